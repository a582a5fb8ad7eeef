package directory

import (
	"bytes"
	"context"
	"crypto/x509"
	"slices"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model"
)

// release is what the authority's entries should hold at one moment: the
// policy certificate and the revocation lists, which are written together.
type release struct {
	// entries[0] is that of the name in use; the rest are those of former names.
	entries []authorityEntry
	// list is the revocation list of the key in use, and number its number.
	list   string
	number int64
}

type authorityEntry struct {
	dn model.DN
	contents
	// newest is the highest ID among the certificates.
	newest int64
}

// readRelease returns a release without entries if nothing has been issued yet.
// homes says which entries stand for an authority.
func readRelease(ctx context.Context, issuer *acissue.Issuer, l layout, homes func(authority model.DN) []model.DN) (*release, error) {
	signers, err := issuer.Signers(ctx)
	if err != nil || len(signers) == 0 || signers[0].List == nil {
		return &release{}, err
	}
	r := &release{list: string(signers[0].List.DER), number: signers[0].List.Number}
	for _, signer := range signers {
		policies, err := issuer.Current(ctx, acissue.Holder{Kind: acissue.PolicyAC, Name: signer.DN.String()})
		if err != nil {
			return nil, err
		}
		policies = slices.DeleteFunc(policies, func(c acissue.Certificate) bool { return c.Kind != acissue.PolicyAC })
		for _, dn := range homes(signer.DN) {
			if r.entry(dn) == nil {
				r.entries = append(r.entries, authorityEntry{dn: dn})
			}
			others, err := l.certificatesAt(ctx, issuer, dn)
			if err != nil {
				return nil, err
			}
			entry := r.entry(dn)
			entry.include(policies)
			entry.include(slices.DeleteFunc(others, func(c acissue.Certificate) bool { return c.Kind == acissue.PolicyAC }))
			if signer.List != nil {
				entry.lists = append(entry.lists, string(signer.List.DER))
			}
		}
	}
	return r, nil
}

func (e *authorityEntry) include(certificates []acissue.Certificate) {
	e.contents = e.with(contentsOf(certificates))
	for _, certificate := range certificates {
		e.newest = max(e.newest, certificate.ID)
	}
}

func (r *release) entry(dn model.DN) *authorityEntry {
	for i := range r.entries {
		if r.entries[i].dn.Equal(dn) {
			return &r.entries[i]
		}
	}
	return nil
}

func (r *release) names() []model.DN {
	var names []model.DN
	for _, entry := range r.entries {
		names = append(names, entry.dn)
	}
	return names
}

func (r *release) equal(other *release) bool {
	return other != nil && slices.EqualFunc(r.entries, other.entries, func(a, b authorityEntry) bool {
		return a.dn.Equal(b.dn) && a.equal(b.contents)
	})
}

// counterpart returns, of the candidates that ours accepts, the newest
// revocation list with the same name and key as list.
func counterpart(list *x509.RevocationList, candidates []string, ours func([]byte) bool) *x509.RevocationList {
	var newest *x509.RevocationList
	for _, candidate := range candidates {
		if candidate == string(list.Raw) && len(candidates) == 1 {
			return list
		}
		other, err := x509.ParseRevocationList([]byte(candidate))
		if err != nil || other.Number == nil || !bytes.Equal(other.RawIssuer, list.RawIssuer) || !bytes.Equal(other.AuthorityKeyId, list.AuthorityKeyId) {
			continue
		}
		if (newest == nil || other.Number.Cmp(newest.Number) > 0) && ours(other.Raw) {
			newest = other
		}
	}
	return newest
}

// newlyRevoked returns the serials that are on list and not on before.
func newlyRevoked(list, before *x509.RevocationList) []string {
	listed := make(map[string]bool, len(before.RevokedCertificateEntries))
	for _, entry := range before.RevokedCertificateEntries {
		listed[entry.SerialNumber.Text(16)] = true
	}
	var serials []string
	for _, entry := range list.RevokedCertificateEntries {
		if serial := entry.SerialNumber.Text(16); !listed[serial] {
			serials = append(serials, serial)
		}
	}
	return serials
}
