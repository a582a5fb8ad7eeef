// Package certfacts puts what an attribute certificate says into the one form
// that certs show --json and the API both give.
package certfacts

import (
	"strings"
	"time"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/internal/envelope"
)

// DecodedCertificate has no nil list, so that each is a list in JSON.
type DecodedCertificate struct {
	Serial     string             `json:"serial"`
	Holder     string             `json:"holder"`
	Issuer     string             `json:"issuer"`
	NotBefore  time.Time          `json:"not_before"`
	NotAfter   time.Time          `json:"not_after"`
	Roles      []string           `json:"roles"`
	RoleNames  []string           `json:"role_names"`
	Attributes []DecodedAttribute `json:"attributes"`
	Extensions []DecodedAttribute `json:"extensions"`
	Algorithm  string             `json:"signature_algorithm"`
	Findings   []string           `json:"findings" doc:"Where it departs from RFC 5755."`
}

// DecodedAttribute is an attribute or an extension.
type DecodedAttribute struct {
	OID      ac.OID   `json:"oid"`
	Name     string   `json:"name,omitempty"`
	Critical bool     `json:"critical,omitempty"`
	Values   []string `json:"values"`
}

// Of decodes a certificate. It does not check the signature.
func Of(c *ac.Certificate) DecodedCertificate {
	d := DecodedCertificate{
		Serial: c.Serial.Text(16), Holder: c.Holder.String(), NotBefore: c.NotBefore, NotAfter: c.NotAfter,
		Roles: []string{}, RoleNames: []string{}, Attributes: []DecodedAttribute{}, Extensions: []DecodedAttribute{},
		Algorithm: c.AlgorithmName(), Findings: append([]string{}, c.Findings()...),
	}
	var issuers []string
	for _, name := range c.Issuer {
		issuers = append(issuers, name.Text())
	}
	d.Issuer = strings.Join(issuers, " | ")
	for _, role := range c.Roles() {
		d.Roles, d.RoleNames = append(d.Roles, role.Text()), append(d.RoleNames, envelope.RoleName(role.Text()))
	}
	for _, a := range c.Attributes {
		d.Attributes = append(d.Attributes, DecodedAttribute{OID: a.Type, Name: a.Type.Name(), Values: a.Describe()})
	}
	for _, e := range c.Extensions {
		d.Extensions = append(d.Extensions, DecodedAttribute{e.ID, e.ID.Name(), e.Critical, []string{e.Describe()}})
	}
	return d
}
