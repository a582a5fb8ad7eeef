package ac

import "strconv"

// Reason is the code with which a revocation list says why (RFC 5280).
type Reason int

// The reasons that apply to attribute certificates.
const (
	Unspecified          Reason = 0
	KeyCompromise        Reason = 1
	AffiliationChanged   Reason = 3
	Superseded           Reason = 4
	CessationOfOperation Reason = 5
	PrivilegeWithdrawn   Reason = 9
)

var reasonNames = map[Reason]string{
	Unspecified: "unspecified", KeyCompromise: "keyCompromise", 2: "cACompromise", AffiliationChanged: "affiliationChanged",
	Superseded: "superseded", CessationOfOperation: "cessationOfOperation", 6: "certificateHold", 8: "removeFromCRL",
	PrivilegeWithdrawn: "privilegeWithdrawn", 10: "aACompromise",
}

// String returns the standard's name for the reason.
func (r Reason) String() string {
	if name, ok := reasonNames[r]; ok {
		return name
	}
	return "reason " + strconv.Itoa(int(r))
}
