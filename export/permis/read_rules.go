package permis

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
)

func (r *reader) rules(policy *element) {
	ids := r.declareOptionalIDs(policy.children)
	for _, e := range policy.children {
		shared := model.IssuingRule{
			SubjectDomain: e.child("SubjectDomain").get("ID"), Authority: e.child("SOA").get("ID"), DelegationDepth: model.Unlimited,
		}
		r.refer(r.subjectDomains, e.child("SubjectDomain"), "subject domain", shared.SubjectDomain)
		r.refer(r.authorities, e.child("SOA"), "SOA", shared.Authority)
		if depth := r.count(e.child("Delegate"), "Depth"); depth != nil {
			shared.DelegationDepth = model.Depth(*depth)
		}
		unusable := r.validity(e.child("Validity"), &shared)
		roles := e.all("Role")
		if list := e.child("RoleList"); list != nil {
			roles = list.children
		}
		if len(roles) == 0 {
			r.leaveOut(e, "its RoleList is empty, so it assigns nothing")
		} else if unusable != "" {
			r.leaveOut(e, "%s", unusable)
		}
		for _, role := range roles {
			rule := shared
			what := r.assignable(role, &rule)
			switch id := e.get("ID"); {
			case id == "":
				rule.ID = ids.claim(fmt.Sprintf("%s for %s from %s (%s)", what, rule.SubjectDomain, rule.Authority, r.policyName), " ")
			case len(roles) > 1:
				rule.ID = ids.claim(id+": "+what, " ")
			default:
				rule.ID = id
			}
			if unusable == "" {
				r.add(e, &rule)
			}
		}
	}
}

// assignable sets the roles that a rule covers, and returns words for them.
func (r *reader) assignable(e *element, rule *model.IssuingRule) string {
	switch {
	case e.has("Value") && !e.has("Type"):
		r.fail(e, "it has a Value but no Type")
	case e.has("Value"):
		rule.Role = r.role(e)
		return e.get("Value")
	case e.has("Type"):
		rule.RoleType = e.get("Type")
		r.refer(r.roleTypes, e, "role type", rule.RoleType)
	}
	return "any " + cmp.Or(rule.RoleType, "role")
}

// validity sets a rule's times. If no certificate could meet them, it says why.
func (r *reader) validity(e *element, rule *model.IssuingRule) (unusable string) {
	if absolute := e.child("Absolute"); absolute != nil {
		start, end := r.instant(absolute, "Start"), r.instant(absolute, "End")
		// The model's times begin in 1900, and no request is older.
		earliest := time.Date(1900, 1, 1, 0, 0, 0, 0, time.UTC)
		if start.After(earliest) {
			rule.Start = start
		}
		if rule.End = end; absolute.has("End") && (!end.After(start) || !end.After(earliest)) {
			unusable = "its validity ends before it starts, so it assigns nothing"
		}
	}
	limits := map[string]*model.Duration{"Age": &rule.MaxAge, "Maximum": &rule.MaxRemaining, "Minimum": &rule.MinRemaining}
	for _, limit := range e.children {
		if limits[limit.name] == nil {
			continue
		}
		length, err := parseRelative(limit.get("Time"))
		if err != nil {
			r.fail(limit, "%v", err)
		}
		// In the model a length of zero is no limit at all.
		if *limits[limit.name] = length; length.IsZero() && limit.name != "Minimum" {
			unusable = fmt.Sprintf("its %s is zero, which a certificate could meet for an instant at most", limit.name)
		}
	}
	for _, problem := range model.Tidy(&model.IssuingRule{MaxRemaining: rule.MaxRemaining, MinRemaining: rule.MinRemaining}) {
		if strings.Contains(problem.Message, "max_remaining") {
			unusable = "its Minimum is no shorter than its Maximum, which a certificate could meet for an instant at most"
		}
	}
	return unusable
}

// instant reads an attribute that holds one time. It is zero if left out.
func (r *reader) instant(e *element, attribute string) time.Time {
	if !e.has(attribute) {
		return time.Time{}
	}
	m, err := parseMoment(e.get(attribute))
	if err != nil {
		r.fail(e, "%s: %v", attribute, err)
		return time.Time{}
	}
	t, ok := m.instant()
	if !ok {
		r.fail(e, "%s must be one instant; %q has a wildcard, or falls where the clocks change", attribute, e.get(attribute))
	}
	return t
}
