package ac

import (
	"cmp"
	"fmt"
	"slices"
)

// Findings lists the ways in which a parsed certificate departs from RFC 5755.
// It is not a verdict on whether to believe it.
func (c *Certificate) Findings() []string {
	findings := append(slices.Compact(slices.Clone(c.departures)), c.faults()...)
	if c.Version != 2 {
		findings = append(findings, fmt.Sprintf("the version is %d, not 2", c.Version))
	}
	if len(c.Issuer) != 1 || !isNonEmptyDN(c.Issuer[0]) {
		findings = append(findings, "the issuer is not exactly one directory name")
	}
	if !c.algorithmsAgree {
		findings = append(findings, "the signature algorithms inside and outside the signed part differ")
	}
	if algorithms[c.SignatureAlgorithm].weak() {
		findings = append(findings, fmt.Sprintf("it is signed with %s, which can be forged", c.SignatureAlgorithm))
	}
	if slices.ContainsFunc(c.Values(OIDRole), isBadRole) {
		findings = append(findings, "a role is not named by a URI")
	}
	for _, e := range c.Extensions {
		name := cmp.Or(e.ID.Name(), string(e.ID))
		switch must := e.ID == OIDTargetInformation || e.ID == oidAuditIdentity; {
		case must && !e.Critical:
			findings = append(findings, "the extension "+name+" must be critical")
		case !must && e.Critical:
			findings = append(findings, "the extension "+name+" is critical, so most verifiers will refuse the certificate")
		}
		if members, ok := elements(e.Value); !ok || len(members) != 1 {
			findings = append(findings, "the extension "+name+" is not valid DER")
		}
	}
	return findings
}

// faults lists what is wrong with the fields that a template has too.
func (c *Certificate) faults() []string {
	var faults []string
	if c.Serial == nil || c.Serial.Sign() <= 0 || c.Serial.BitLen() >= 20*8 {
		faults = append(faults, "the serial number must be positive and at most 20 octets long")
	}
	if h := c.Holder; len(h.Names) == 0 && h.Digest == nil && h.BaseCertificate == nil {
		faults = append(faults, "there is no holder")
	} else if base := h.BaseCertificate; base != nil && (base.Serial == nil || len(base.Issuer) == 0) {
		faults = append(faults, "the holder's certificate lacks its issuer or serial number")
	}
	if c.NotAfter.Before(c.NotBefore) {
		faults = append(faults, "the validity ends before it starts")
	}
	if len(c.Attributes) == 0 {
		faults = append(faults, "there are no attributes")
	}
	seen := map[OID]bool{}
	for _, a := range c.Attributes {
		if len(a.Values) == 0 {
			faults = append(faults, fmt.Sprintf("the attribute %s has no value", a.Type))
		}
		if seen[a.Type] {
			faults = append(faults, fmt.Sprintf("the attribute %s occurs twice", a.Type))
		}
		seen[a.Type] = true
	}
	clear(seen)
	for _, e := range c.Extensions {
		if seen[e.ID] {
			faults = append(faults, fmt.Sprintf("the extension %s occurs twice", e.ID))
		}
		seen[e.ID] = true
	}
	return faults
}

func isNonEmptyDN(name Name) bool {
	text, ok := name.directory()
	return ok && text != ""
}

func isBadRole(value []byte) bool {
	role, _ := readRole(value)
	uri, _ := role.URI()
	return !IsURI(uri)
}
