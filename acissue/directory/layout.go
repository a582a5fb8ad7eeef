package directory

import (
	"context"
	"fmt"
	"slices"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// layout says which entry holds what, below one base.
type layout struct {
	base, roles model.DN
	// standIn takes the place of an authority whose own DN is outside the base.
	standIn model.DN
}

func layoutOf(base model.DN) layout {
	roles, _ := base.Child("ou", "roles") // fixed, valid names
	standIn, _ := base.Child("cn", "Rolewright")
	return layout{base: base, roles: roles, standIn: standIn}
}

func (l layout) authorityEntry(authority model.DN) model.DN {
	if authority.Within(l.base) {
		return respelled(authority)
	}
	return l.standIn
}

// respelled writes the types as directories do; a name read from a certificate has them in capitals.
func respelled(dn model.DN) model.DN {
	rdns := dn.RDNs()
	for _, rdn := range rdns {
		for i := range rdn {
			rdn[i].Type = namekey.ShortType(rdn[i].Type)
		}
	}
	same, _ := model.NewDN(rdns...) // as valid as it was
	return same
}

func (l layout) entryOf(holder acissue.Holder) (model.DN, error) {
	if holder.Kind == acissue.RSAC {
		return l.roles.Child("cn", holder.Name)
	}
	dn, err := model.ParseDN(holder.Name)
	if holder.Kind == acissue.PolicyAC {
		dn = l.authorityEntry(dn)
	}
	return dn, err
}

// roleAt returns the name of the role whose entry dn would be.
func (l layout) roleAt(dn model.DN) (name string, ok bool) {
	if depth, below := namekey.Layer(dn.Key(), l.roles.Key()); !below || depth != 1 {
		return "", false
	}
	rdn := dn.RDNs()[0]
	return rdn[0].Value, len(rdn) == 1 && namekey.ShortType(rdn[0].Type) == "cn"
}

// certificatesAt returns what the issuer has for the user, role or authority
// that dn names. One entry can be several of these.
func (l layout) certificatesAt(ctx context.Context, issuer *acissue.Issuer, dn model.DN) ([]acissue.Certificate, error) {
	certificates, err := issuer.Current(ctx, acissue.Holder{Kind: acissue.RAAC, Name: dn.String()})
	if name, isRole := l.roleAt(dn); isRole && err == nil {
		var specifications []acissue.Certificate
		specifications, err = issuer.Current(ctx, acissue.Holder{Kind: acissue.RSAC, Name: name})
		certificates = append(certificates, specifications...)
	}
	if err != nil {
		return nil, fmt.Errorf("looking up the certificates of %s: %w", dn, err)
	}
	return certificates, nil
}

// userAt differs from Snapshot.User in never taking the DN for an id.
func userAt(snapshot *rbac.Snapshot, dn model.DN) *model.User {
	if user := snapshot.User(dn.Key()); user != nil && snapshot.Catalog().UserDN(user).Equal(dn) {
		return user
	}
	return nil
}

// contents is the DER values of an entry's two attributes.
type contents struct{ certificates, lists []string }

func contentsOf(certificates []acissue.Certificate) contents {
	var c contents
	for _, certificate := range certificates {
		c.certificates = append(c.certificates, string(certificate.DER))
	}
	return c
}

func (c contents) size() int { return len(c.certificates) + len(c.lists) }

func (c contents) without(other contents) contents {
	return contents{without(c.certificates, other.certificates), without(c.lists, other.lists)}
}

func (c contents) with(other contents) contents {
	more := other.without(c)
	return contents{slices.Concat(c.certificates, more.certificates), slices.Concat(c.lists, more.lists)}
}

func (c contents) equal(other contents) bool {
	return c.size() == other.size() && c.without(other).size() == 0
}

func without(values, unwanted []string) []string {
	return slices.DeleteFunc(slices.Clone(values), func(value string) bool { return slices.Contains(unwanted, value) })
}
