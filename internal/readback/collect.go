package readback

import (
	"context"
	"errors"

	"github.com/rolewright/rolewright/acissue"
)

// Collect gathers what an issuer would publish now, and each user's
// certificates by the key of their DN.
func Collect(ctx context.Context, issuer *acissue.Issuer) (published Published, raacs map[string][][]byte, err error) {
	signers, err := issuer.Signers(ctx)
	if err != nil {
		return published, nil, err
	}
	if len(signers) == 0 || signers[0].List == nil {
		return published, nil, errors.New("nothing has been issued")
	}
	published.Authority, published.List = signers[0].Certificate.Raw, signers[0].List.DER
	current, err := issuer.AllCurrent(ctx, 0, 0)
	raacs = map[string][][]byte{}
	for _, c := range current {
		switch c.Kind {
		case acissue.RAAC:
			raacs[c.Holder.Key()] = append(raacs[c.Holder.Key()], c.DER)
		case acissue.RSAC:
			published.Specifications = append(published.Specifications, c.DER)
		case acissue.PolicyAC:
			published.Policy = c.DER
		}
	}
	return published, raacs, err
}
