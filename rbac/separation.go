package rbac

import (
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
)

type constraint struct {
	item    *model.Constraint
	members []roleID
	// exceptions holds, by user id, the one that expires last.
	exceptions map[string]*model.Exception
}

func (c *compiler) compileConstraints() {
	exceptions := map[string]map[string]*model.Exception{}
	for _, e := range c.catalog.Exceptions {
		if exceptions[e.Constraint] == nil {
			exceptions[e.Constraint] = map[string]*model.Exception{}
		}
		if other := exceptions[e.Constraint][e.User]; other == nil || e.Until.After(other.Until) {
			exceptions[e.Constraint][e.User] = e
		}
	}
	for _, item := range c.catalog.Constraints {
		k := &constraint{item: item, members: c.namedRoles(item.Roles), exceptions: exceptions[item.ID]}
		c.constraints = append(c.constraints, k)
		for _, member := range k.members {
			for id := range c.roles[member].above.EachSet() {
				if known := c.roles[id].constraints; len(known) == 0 || known[len(known)-1] != k {
					c.roles[id].constraints = append(known, k)
				}
			}
		}
	}
}

// reached appends the members that some roles are or inherit under a policy, which may be an earlier one.
func (k *constraint) reached(p *policy, members, roles []roleID) []roleID {
	for _, member := range k.members {
		if int(member) < len(p.roles) && p.reach(roles, member) {
			members = append(members, member)
		}
	}
	return members
}

// appendAssigned appends the roles whose dates cover a second. Constraints
// ignore all else, since a schedule, a rule or a disabled flag is easily lifted.
func appendAssigned(roles []roleID, p *person, second int64) []roleID {
	for i := 0; p != nil && i < len(p.holdings); i++ {
		if p.holdings[i].span.covers(second) {
			roles = append(roles, p.holdings[i].role)
		}
	}
	return roles
}

// Violation is a user who holds, or a role that inherits, more of a constraint's roles than it allows.
type Violation struct {
	Constraint *model.Constraint
	// One of User and Role is set.
	User *model.User
	Role *model.Role
	// Needs has an entry for each of the constraint's roles that is had, with the way to it.
	Needs []Need
	// Period is when the assignments on those ways are in force together.
	Period model.Period
	// Exception is the user's exception from the constraint, unless it has expired.
	// Excused is set when it lasts for as long as the violation does.
	Exception *model.Exception
	Excused   bool
}

// Violations returns every violation at or after now, of roles first and then of users.
func (s *Snapshot) Violations(now time.Time) []Violation { return s.ViolationsSince(Empty(), now) }

// UserViolations returns one user's violations at or after now.
func (s *Snapshot) UserViolations(user model.Key, now time.Time) []Violation {
	return s.appendViolations(nil, s.person(user), nil, nil, now.Unix())
}

// ViolationsSince returns the violations that are new or worse since before, a
// snapshot that s was made from. The earlier data is held to today's
// constraints, so a new constraint over old violators gives none.
func (s *Snapshot) ViolationsSince(before *Snapshot, now time.Time) (violations []Violation) {
	if len(s.policy.constraints) == 0 {
		return nil
	}
	people := s.people.Unshared(&before.people)
	if s.policy != before.policy {
		var widened bool
		if violations, widened = s.policy.roleViolations(before.policy); widened {
			people = s.people.All()
		}
	}
	for p := range people {
		if p != nil {
			violations = s.appendViolations(violations, p, before.policy, before.person(p.user.Key), now.Unix())
		}
	}
	return violations
}

// roleViolations also reports whether any earlier role has come to inherit a
// constrained one, which can affect people whom the change did not touch.
func (p *policy) roleViolations(before *policy) (violations []Violation, widened bool) {
	for id := range p.roles {
		role := []roleID{roleID(id)}
		for _, k := range p.roles[id].constraints {
			members := k.reached(p, nil, role)
			if subset(members, k.reached(before, nil, role)) {
				continue
			}
			if widened = widened || id < len(before.roles); len(members) > k.item.Max {
				v := Violation{Constraint: k.item, Role: p.roles[id].item}
				for _, member := range members {
					v.Needs = append(v.Needs, p.need(member, []Holding{{Role: v.Role, Counts: true}}, true))
				}
				violations = append(violations, v)
			}
		}
	}
	return violations, widened
}

func subset(some, all []roleID) bool {
	return !slices.ContainsFunc(some, func(id roleID) bool { return !slices.Contains(all, id) })
}

// appendViolations appends, for each constraint, the first time from now on at
// which p breaks it with a role that the earlier copy of them did not have then.
// A time that no exception covers goes before one that does.
func (s *Snapshot) appendViolations(violations []Violation, p *person, before *policy, was *person, now int64) []Violation {
	var constraintBuffer [8]*constraint
	constraints := constraintBuffer[:0]
	for i := 0; p != nil && i < len(p.holdings); i++ {
		for _, k := range s.policy.roles[p.holdings[i].role].constraints {
			if p.holdings[i].span.end > now && !slices.Contains(constraints, k) {
				constraints = append(constraints, k)
			}
		}
	}
	if len(constraints) == 0 {
		return violations
	}
	var secondBuffer [8]int64
	seconds := appendTurns(append(secondBuffer[:0], now), p, was, now)
	for _, k := range constraints {
		breaks := func(second int64) bool {
			var roleBuffer, memberBuffer [16]roleID
			members := k.reached(s.policy, memberBuffer[:0], appendAssigned(roleBuffer[:0], p, second))
			return len(members) > k.item.Max && (was == nil || !subset(members, k.reached(before, nil, appendAssigned(nil, was, second))))
		}
		first := slices.IndexFunc(seconds, breaks)
		if first < 0 {
			continue
		}
		second, excused := seconds[first], false
		exception := k.exceptions[p.user.ID]
		if exception == nil || exception.Until.Unix() <= now {
			exception = nil
		} else if expiry := exception.Until.Unix(); breaks(expiry) {
			second = expiry
		} else if late := slices.IndexFunc(seconds, func(t int64) bool { return t > expiry && breaks(t) }); late >= 0 {
			second = seconds[late]
		} else {
			excused = true
		}
		v := s.userViolation(k, p, second)
		v.Exception, v.Excused = exception, excused
		violations = append(violations, v)
	}
	return violations
}

// appendTurns adds, in order, the later times at which p gains a role or its earlier copy lost one.
func appendTurns(seconds []int64, p, was *person, now int64) []int64 {
	for i := range p.holdings {
		if start := p.holdings[i].span.start; start > now {
			seconds = append(seconds, start)
		}
	}
	for i := 0; was != nil && i < len(was.holdings); i++ {
		if end := was.holdings[i].span.end; end > now && end != forever.end {
			seconds = append(seconds, end)
		}
	}
	slices.Sort(seconds)
	return slices.Compact(seconds)
}

func (s *Snapshot) userViolation(k *constraint, p *person, second int64) Violation {
	var holdings []Holding
	for i := range p.holdings {
		if h := &p.holdings[i]; h.span.covers(second) {
			holdings = append(holdings, Holding{Role: s.policy.roles[h.role].item, Assignment: s.assignment(p, h), Counts: true})
		}
	}
	v := Violation{Constraint: k.item, User: p.user}
	for _, member := range k.reached(s.policy, nil, appendAssigned(nil, p, second)) {
		need := s.policy.need(member, holdings, true)
		v.Needs = append(v.Needs, need)
		v.Period, _ = v.Period.Intersect(need.Holding.Assignment.Period())
	}
	return v
}
