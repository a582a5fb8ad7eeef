package impact

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
)

// outcome is how an atom that reads the subject comes out for one person.
type outcome byte

const (
	// unsettled leaves it to the request. So does unsettledAnew, but the values
	// that it reads of the person are not what they were.
	unsettled outcome = iota
	unsettledAnew
	isTrue
	isFalse
	isError
)

// known is all that an atom which is not open can read.
type known map[string]map[string]any

var errOpen = errors.New("it depends on the request")

func (k known) Values(variable string) map[string]any { return k[variable] }
func (known) Now() time.Time                          { return time.Time{} }
func (known) During(string) (bool, error)             { return false, errOpen }
func (known) Holds(string) (bool, error)              { return false, errOpen }

func (known) TargetType(variable, _ string) string {
	if variable == condition.Subject {
		return model.TargetDN
	}
	return ""
}

func (a *atom) eval(k known) outcome {
	switch result, err := a.compiled.Eval(k); {
	case err != nil:
		return isError
	case result:
		return isTrue
	}
	return isFalse
}

// appendOutcomes appends those of both sides' personal atoms.
func (c *comparison) appendOutcomes(outcomes []outcome, who *subject) []outcome {
	count := len(c.sides[before].personal) + len(c.sides[after].personal)
	if count == 0 || who.user() == nil {
		return append(outcomes, make([]outcome, count)...)
	}
	var fields [2]map[string]any
	for i, s := range c.sides {
		fields[i] = s.describe(who.users[i], who.user().ID)
	}
	for i, s := range c.sides {
		for _, a := range s.personal {
			// A request may fill in what the model does not hold.
			lacking := slices.ContainsFunc(a.subject.fields, func(field string) bool { return fields[i][field] == nil })
			switch {
			case !a.open && !a.action.any() && !a.subject.whole && !lacking:
				outcomes = append(outcomes, a.eval(known{condition.Subject: fields[i]}))
			case i == after && !reflect.DeepEqual(a.subject.of(fields[before]), a.subject.of(fields[after])):
				outcomes = append(outcomes, unsettledAnew)
			default:
				outcomes = append(outcomes, unsettled)
			}
		}
	}
	return outcomes
}

// describe returns a person as conditions see them.
func (s *side) describe(user *model.User, id string) map[string]any {
	if user == nil {
		dn, _ := model.ParseDN(id) // an id that is not a DN has the empty DN
		return map[string]any{"id": id, "dn": dn.String()}
	}
	fields := map[string]any{"id": user.ID}
	maps.Copy(fields, user.Attributes)
	if user.Name != "" {
		fields["name"] = user.Name
	}
	if user.Email != "" {
		fields["email"] = user.Email
	}
	readsDN := func(a *atom) bool { return a.subject.whole || slices.Contains(a.subject.fields, "dn") }
	if slices.ContainsFunc(s.personal, readsDN) || slices.ContainsFunc(s.other.personal, readsDN) {
		fields["dn"] = s.catalog.UserDN(user).String()
	}
	return fields
}

// of returns the values that are read.
func (r reading) of(values map[string]any) map[string]any {
	read := map[string]any{}
	for name, value := range values {
		if r.whole || slices.Contains(r.fields, name) {
			read[name] = value
		}
	}
	return read
}

// standing is how a class stands on one side during one stretch of time.
type standing struct {
	*comparison
	index    int
	held     map[model.Key]formula
	outcomes []outcome
}

func (st *standing) allows(rt *route, in *region) formula {
	allowed := always
	for _, role := range rt.roles {
		if allowed = st.literals.and(allowed, st.held[role]); allowed == nil {
			return never
		}
	}
	for _, l := range rt.conditions {
		allowed = st.literals.and(allowed, st.satisfies(l, in))
	}
	return allowed
}

func (st *standing) satisfies(l *logic, in *region) formula {
	if l.atom != nil {
		return st.settle(l.atom, l.negated, in)
	}
	f := st.satisfies(l.parts[0], in)
	for _, part := range l.parts[1:] {
		if l.all {
			f = st.literals.and(f, st.satisfies(part, in))
		} else {
			f = st.literals.or(f, st.satisfies(part, in))
		}
	}
	return f
}

// settle returns when an atom is true or, if negated, false.
func (st *standing) settle(a *atom, negated bool, in *region) formula {
	if a.role != 0 || a.schedule != 0 {
		f := st.held[a.role]
		if a.schedule != 0 {
			f = never
			if while, ever := st.during(st.sides[st.index], a.schedule); ever {
				f = formula{{while}}
			}
		}
		if negated {
			return st.literals.not(f)
		}
		return f
	}
	result := unsettled
	if a.slot > 0 {
		result = st.outcomes[a.slot-1]
	} else if !a.open {
		result = a.eval(known{condition.Action: {"name": in.actions[st.index].Name}})
	}
	switch {
	case result == isTrue && !negated, result == isFalse && negated:
		return always
	case result >= isTrue:
		return never
	}
	stamp := st.stamp(a, result, in)
	l := literal{text: a.text}
	if a.bound != nil {
		l.bound = &bound{a.bound.value + stamp, a.bound.upper, a.bound.strict, a.bound.limit}
	}
	test := st.literals.of(a.meaning+stamp, l)
	if negated {
		test = test.opposite
	}
	return formula{{test}}
}

// stamp holds what an atom reads of the model, since the same text means
// something else once that has changed.
func (st *standing) stamp(a *atom, result outcome, in *region) string {
	s, action := st.sides[st.index], in.actions[st.index]
	stamp := fmt.Appendf(nil, "\x00%d", result)
	if a.action.any() {
		stamp = fmt.Appendf(stamp, " %q", action.Name)
	}
	for _, arg := range action.Args {
		if a.args.whole || slices.Contains(a.args.fields, arg.Name) {
			if stamp = fmt.Appendf(stamp, " %q", arg); arg.Type == model.ArgTime {
				stamp = append(stamp, s.catalog.Zone().String()...)
			}
		}
	}
	if stored := in.resources[st.index]; stored != nil && len(a.resource.of(stored.Attributes)) > 0 {
		stamp = fmt.Appendf(stamp, " %#v", a.resource.of(stored.Attributes))
	}
	for _, role := range a.roles {
		stamp = append(stamp, " holds"...)
		for _, t := range st.held[role] {
			stamp = append(stamp, '|')
			for _, l := range t {
				stamp = fmt.Appendf(stamp, " %d", l.id)
			}
		}
	}
	for _, schedule := range a.schedules {
		stamp = append(stamp, " during"...)
		if while, ever := st.during(s, schedule); ever {
			stamp = fmt.Appendf(stamp, " %d", while.id)
		}
	}
	return string(stamp)
}
