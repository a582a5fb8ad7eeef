package impact

import (
	"fmt"
	"slices"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// violations returns those that are new or worse, and those that are gone.
func (c *comparison) violations() (added, resolved []Finding) {
	added, resolved = []Finding{}, []Finding{}
	was, is := c.sides[before], c.sides[after]
	type identity struct{ constraint, culprit model.Key }
	// Keys are those of the later side, where it has the item.
	keyOf := func(s *side, item model.Item) model.Key {
		if s == was {
			if later := was.counterpart(item); later != nil {
				item = later
			}
		}
		return item.Stored().Key
	}
	identify := func(s *side, v rbac.Violation) identity {
		if v.User != nil {
			return identity{keyOf(s, v.Constraint), keyOf(s, v.User)}
		}
		return identity{keyOf(s, v.Constraint), keyOf(s, v.Role)}
	}
	earlier, open := c.violationsOf(was), map[identity]rbac.Violation{}
	for _, v := range earlier {
		open[identify(was, v)] = v
	}
	for _, v := range c.violationsOf(is) {
		old, known := open[identify(is, v)]
		delete(open, identify(is, v))
		addsRole := slices.ContainsFunc(v.Needs, func(need rbac.Need) bool {
			return !slices.ContainsFunc(old.Needs, func(had rbac.Need) bool { return keyOf(was, had.Role) == need.Role.Key })
		})
		if !known || addsRole || old.Excused && !v.Excused {
			added = append(added, Finding{v.Constraint.Key, v.Constraint.ID, v.Describe(is.catalog, true)})
		}
	}
	for _, v := range earlier {
		if _, gone := open[identify(was, v)]; gone {
			resolved = append(resolved, Finding{v.Constraint.Key, v.Constraint.ID, v.Describe(was.catalog, false)})
		}
	}
	return added, resolved
}

// violationsOf returns those of one side that may not be on the other.
func (c *comparison) violationsOf(s *side) (violations []rbac.Violation) {
	if c.anyChanged(model.KindConstraint, model.KindException, model.KindRole) {
		return s.Violations(c.now)
	}
	for _, user := range c.changedUsers {
		violations = append(violations, s.UserViolations(user, c.now)...)
	}
	return violations
}

// expectations returns those that both sides have, and that only one meets.
func (c *comparison) expectations() (broken, mended []Finding) {
	broken, mended = []Finding{}, []Finding{}
	was, is := c.sides[before], c.sides[after]
	for _, e := range is.catalog.Expectations {
		earlier, kept := is.counterpart(e).(*model.Expectation)
		if !kept {
			continue
		}
		met, meets := was.Meets(earlier, c.now), is.Meets(e, c.now)
		if met == meets {
			continue
		}
		verdict := "not be"
		if meets == (e.Expect == model.Allow) {
			verdict = "be"
		}
		finding := Finding{e.Key, is.catalog.Label(e), fmt.Sprintf("%s would %s allowed to %s %s", e.User, verdict, e.Action, e.Target)}
		if meets {
			mended = append(mended, finding)
		} else {
			broken = append(broken, finding)
		}
	}
	return broken, mended
}
