package rbac

import (
	"slices"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/condition"
)

// Verdict says how a decision depends on the values of a request: its arguments,
// its context and the properties that it gives. A greater one allows more.
type Verdict int

// The verdicts. For one target, Decide allows a request with no values exactly from Unless up.
const (
	// Never is denied whatever the values.
	Never Verdict = iota
	// OnlyIf is denied with no values, but some may allow it.
	OnlyIf
	// Unless is allowed with no values, but some may deny it.
	Unless
	// Always is allowed whatever the values, if they are of their declared types.
	Always
)

// Way is a grant of a permission by which a deed is, or may be, allowed.
type Way struct {
	Right
	Verdict Verdict
	// Conditions are what is left to the request, in CEL or in words. There are none for Always.
	Conditions []string
}

// Inquiry is the question of who may do one deed. In its methods the user zero
// stands for anyone in a subject domain, whether or not they are in the model.
type Inquiry struct {
	survey *Survey
	deed   Deed
	action *action
	// wide is set when the deed is on many targets.
	wide  bool
	leads []lead
}

// lead is a permission that holds the deed, if its provisos are met.
type lead struct {
	*permission
	provisos []string
}

func (q *Inquiry) add(p *permission, provisos []string) {
	if !slices.ContainsFunc(q.leads, func(l lead) bool { return l.permission == p }) {
		q.leads = append(q.leads, lead{p, provisos})
	}
}

// Verdict returns the greatest verdict of a user's ways.
func (q *Inquiry) Verdict(user model.Key) (best Verdict) {
	q.eachWay(user, func(_ *grant, way Way) bool {
		best = max(best, way.Verdict)
		return best < Always
	})
	return best
}

// Ways returns a user's ways, those that allow most first.
func (q *Inquiry) Ways(user model.Key) (ways []Way) {
	s := q.survey.snapshot
	holdings := s.Holdings(user, q.survey.at)
	q.eachWay(user, func(g *grant, way Way) bool {
		for _, role := range g.roles {
			way.Needs = append(way.Needs, s.policy.need(role, holdings, true))
		}
		ways = append(ways, way)
		return true
	})
	slices.SortStableFunc(ways, func(a, b Way) int { return int(b.Verdict - a.Verdict) })
	return ways
}

func (q *Inquiry) eachWay(user model.Key, more func(*grant, Way) bool) {
	s := q.survey.snapshot
	p, g := q.survey.member(user)
	var buffer [32]roleID
	held := s.appendHeld(buffer[:0], p, q.survey.at)
	var sc *scope
	for _, l := range q.leads {
		if l.intricate == nil && !anyIn(held, &l.holders) {
			continue
		}
		for _, grant := range l.grants {
			if !s.policy.meets(grant, held, g) {
				continue
			}
			way := Way{Right: Right{Permission: l.item, Grant: grant.item}, Verdict: Always}
			if len(l.provisos) > 0 {
				way.Verdict, way.Conditions = OnlyIf, slices.Clone(l.provisos)
			}
			for _, when := range [...]*condition.Condition{grant.when, l.when} {
				if when == nil {
					continue
				} else if sc == nil {
					sc = q.scopeOf(p)
				}
				verdict := q.weigh(when, sc, p)
				if way.Verdict = min(way.Verdict, verdict); verdict < Always && !slices.Contains(way.Conditions, when.Text()) {
					way.Conditions = append(way.Conditions, when.Text())
				}
			}
			if way.Verdict > Never && !more(grant, way) {
				return
			}
		}
	}
}

func (q *Inquiry) scopeOf(p *person) *scope {
	r := Request{Action: q.deed.Action, Target: q.deed.Target, At: q.survey.at}
	if p != nil {
		r.Subject = p.user.ID
	}
	return q.survey.snapshot.newScope(r, q.action)
}

func (q *Inquiry) weigh(when *condition.Condition, sc *scope, p *person) Verdict {
	outline := q.survey.outlines[when]
	if outline == nil {
		outline = when.Outline()
		q.survey.outlines[when] = outline
	}
	// Where the deed is on many targets, or the subject is anyone, not even a request with no values is known.
	vague := func(variable, _ string) bool {
		return variable == condition.Resource && q.wide || variable == condition.Subject && p == nil
	}
	unknown := func(variable, field string) bool { return vague(variable, field) || requestSets(p, variable, field) }
	switch can, must := outline.Settle(sc, unknown); {
	case !can:
		return Never
	case must && !outline.Depends(unknown):
		return Always
	case outline.Depends(vague):
		if must {
			return Always
		}
		return OnlyIf
	case !sc.satisfies(when):
		return OnlyIf
	case must:
		return Always
	}
	return Unless
}

// requestSets reports whether a request can give a value that conditions read. It mirrors scope.Values.
func requestSets(p *person, variable, field string) bool {
	switch variable {
	case condition.Action:
		return false
	case condition.Resource:
		return field != "type" && field != "id"
	case condition.Subject:
		_, stored := p.user.Attributes[field]
		return !stored && field != "id" && field != "dn" && field != "credentials" &&
			(field != "name" || p.user.Name == "") && (field != "email" || p.user.Email == "")
	}
	return true
}
