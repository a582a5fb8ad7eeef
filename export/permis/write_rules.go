package permis

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/rolewright/rolewright/model"
)

func (w *writer) rules(hierarchy *element) *element {
	policy := newElement("RoleAssignmentPolicy")
	own := w.catalog.Authorities[0]
	reach := w.constraintReach()
	for _, rule := range w.catalog.IssuingRules {
		role := newElement("Role")
		covered := w.catalog.Roles
		if rule.Role != "" {
			covered = w.roles([]string{rule.Role})
			role = roleElement(covered[0])
		} else if rule.RoleType != "" {
			if !slices.ContainsFunc(hierarchy.children, func(spec *element) bool { return spec.get("Type") == rule.RoleType }) {
				continue // the type has no roles to assign
			}
			covered = slices.DeleteFunc(slices.Clone(covered), func(r *model.Role) bool { return r.Type != rule.RoleType })
			role.set("Type", rule.RoleType)
		}
		authority, depth := cmp.Or(model.Lookup[*model.Authority](w.catalog, rule.Authority), own), rule.DelegationDepth
		outside := !w.catalog.AuthorityDN(authority).Equal(w.catalog.IssuerDN())
		if senior := w.outlastingSenior(rule); senior != nil {
			w.leaveOut(rule, "PERMIS would use it to lower a certificate for a senior role that the rule %q no longer accepts for its min_remaining; the rule is left out",
				w.catalog.Label(senior))
			continue
		}
		// PERMIS trusts every certificate that a rule covers, so a constraint holds
		// there only among the certificates that were checked and issued here.
		if at := slices.IndexFunc(covered, func(r *model.Role) bool { return reach(r) != nil }); at >= 0 && outside {
			w.leaveOut(rule, "it lets %s give the role %q, which the constraint %q limits, and PERMIS would not check that; the rule is left out",
				authority.ID, covered[at].Name, reach(covered[at]).ID)
			continue
		} else if at >= 0 && depth != 0 {
			w.leaveOut(rule, "it lets holders hand on the role %q, which the constraint %q limits, and PERMIS would not check that; the rule is written without delegation",
				covered[at].Name, reach(covered[at]).ID)
			depth = 0
		}
		domains := w.catalog.SubjectDomains
		if rule.SubjectDomain != "" {
			domains = []*model.SubjectDomain{model.Lookup[*model.SubjectDomain](w.catalog, rule.SubjectDomain)}
		}
		for _, domain := range domains {
			id := w.catalog.Label(rule)
			if len(domains) > 1 {
				id += ": " + domain.ID
			}
			policy.add(w.assignment(id, w.idOf[domain], role, depth, authority).add(validity(rule)))
		}
	}
	if policy.children == nil {
		id := w.claim("SubjectDomainSpec", nobody)
		w.subjects.add(w.domain("SubjectDomainSpec", id, nil))
		policy.add(w.assignment(nobody, id, newElement("Role"), 0, own).add(newElement("Validity")))
	}
	return policy
}

// outlastingSenior returns another rule of this installation whose certificates,
// for a role above the one that rule names, stay valid after they stop counting.
func (w *writer) outlastingSenior(rule *model.IssuingRule) *model.IssuingRule {
	isOwn := func(r *model.IssuingRule) bool {
		return r.Authority == "" || r.Authority == w.catalog.Authorities[0].ID
	}
	junior := model.Lookup[*model.Role](w.catalog, rule.Role)
	if junior == nil || !isOwn(rule) {
		return nil
	}
	for _, other := range w.catalog.IssuingRules {
		if other.MinRemaining.IsZero() || !isOwn(other) || other.RoleType != "" && other.RoleType != junior.Type {
			continue
		}
		top := model.Lookup[*model.Role](w.catalog, other.Role)
		if slices.ContainsFunc(w.snapshot.AllSeniors(junior.Key), func(senior *model.Role) bool { return top == nil || top == senior }) {
			return other
		}
	}
	return nil
}

// assignment returns a RoleAssignment up to its Validity.
func (w *writer) assignment(id, domainID string, role *element, depth model.Depth, authority *model.Authority) *element {
	if !w.dtd7 {
		role = newElement("RoleList").add(role)
	}
	delegate := newElement("Delegate")
	if depth != model.Unlimited {
		delegate.set("Depth", strconv.Itoa(int(depth)))
	}
	return w.identified("RoleAssignment", id).
		add(newElement("SubjectDomain", "ID", domainID), role, delegate, newElement("SOA", "ID", w.idOf[authority]))
}

func validity(rule *model.IssuingRule) *element {
	e, absolute := newElement("Validity"), newElement("Absolute")
	for i, bound := range []time.Time{rule.Start, rule.End} {
		if !bound.IsZero() {
			absolute.set([]string{"Start", "End"}[i], momentAt(bound.UTC(), "").String())
		}
	}
	if absolute.attributes != nil {
		e.add(absolute)
	}
	for i, length := range []model.Duration{rule.MaxAge, rule.MaxRemaining, rule.MinRemaining} {
		if !length.IsZero() {
			e.add(newElement([]string{"Age", "Maximum", "Minimum"}[i], "Time", formatRelative(length)))
		}
	}
	return e
}

// constraintReach returns a function that finds an enforced constraint on a role
// or on one that it inherits.
func (w *writer) constraintReach() func(*model.Role) *model.Constraint {
	found := map[*model.Role]*model.Constraint{}
	for _, k := range slices.Backward(w.catalog.Constraints) {
		if k.Mode == model.Enforce {
			for _, role := range w.roles(k.Roles) {
				found[role] = k
			}
		}
	}
	var reach func(*model.Role) *model.Constraint
	reach = func(role *model.Role) *model.Constraint {
		k, settled := found[role]
		if !settled {
			for _, junior := range w.roles(role.Juniors) {
				k = cmp.Or(k, reach(junior))
			}
			found[role] = k
		}
		return k
	}
	return reach
}
