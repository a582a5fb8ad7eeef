package permis

import (
	"maps"
	"slices"

	"github.com/rolewright/rolewright/model"
)

// Guards close two gaps between the evaluators. Here, an argument that is not of
// its declared type denies the whole request, while PERMIS minds only the values
// that it compares. And CEL lets a later operand settle an OR after a missing
// value, where PERMIS stops with an error.

// typeGuard holds when an argument is absent or of its type, and is an error otherwise.
func typeGuard(arg model.Arg) *term {
	value := operand{fromArg, typeOfArg(arg.Type), arg.Name}
	if arg.Type == model.ArgDN {
		return or(not(present(value)), not(test("Subordinate", value, value)))
	}
	return or(not(present(value)), test("EQ", value, value))
}

// withTypeGuards makes t fail on the arguments that the model would deny.
func withTypeGuards(t *term, args []model.Arg) *term {
	t = withoutTypeGuards(t, args)
	var guards, dnGuards []*term
	for _, arg := range args {
		switch {
		case arg.Type == model.ArgString || t.checks(arg, true):
		case arg.Type == model.ArgDN:
			dnGuards = append(dnGuards, typeGuard(arg))
		default:
			guards = append(guards, typeGuard(arg))
		}
	}
	return and(slices.Concat(guards, dnGuards, []*term{t})...)
}

// withoutTypeGuards drops the guards that the declarations make needless.
func withoutTypeGuards(t *term, args []model.Arg) *term {
	parts := slices.Clone(t.partsUnder("AND"))
	for _, arg := range args {
		if arg.Type != model.ArgString && arg.Type != model.ArgDN {
			parts = slices.DeleteFunc(parts, typeGuard(arg).equal)
		}
	}
	return and(parts...)
}

// checks reports whether t can come to outcome only if the argument is absent or of its type.
func (t *term) checks(arg model.Arg, outcome bool) bool {
	value := operand{fromArg, typeOfArg(arg.Type), arg.Name}
	switch {
	case t.op == "NOT":
		return t.terms[0].checks(arg, !outcome)
	case t.op == "PRESENT":
		return !outcome && t.operands[0] == value.untyped()
	case t.operands != nil:
		return slices.Contains(t.operands, value) && !isSetOperator(t.op) && (arg.Type != model.ArgDN || t.op == "Subordinate")
	case t.needsAll(outcome):
		return slices.ContainsFunc(t.terms, func(inner *term) bool { return inner.checks(arg, outcome) })
	}
	return !slices.ContainsFunc(t.terms, func(inner *term) bool { return !inner.checks(arg, outcome) })
}

// variableSet holds untyped operands.
type variableSet map[operand]bool

// withPresenceGuards puts PRESENT before a variable wherever its absence would
// stop PERMIS short of an operand that could still grant.
func withPresenceGuards(t *term) *term { return guard(t, true, variableSet{}, variableSet{}) }

// withoutPresenceGuards undoes withPresenceGuards, so that an export reads back as
// it was written. A term that it would not have made is left as its author had it.
func withoutPresenceGuards(t *term) *term {
	if bare := unguard(t, true); !bare.equal(t) && withPresenceGuards(bare).equal(t) {
		return bare
	}
	return t
}

func unguard(t *term, outcome bool) *term {
	var terms []*term
	for i, inner := range t.terms {
		demand := inner
		if !outcome {
			demand = not(inner)
		}
		needless := t.needsAll(outcome) && demand.op == "PRESENT" &&
			slices.ContainsFunc(t.terms[i+1:], func(later *term) bool { return !later.canBe(outcome, demand.operands[0]) })
		if !needless {
			terms = append(terms, unguard(inner, outcome != (t.op == "NOT")))
		}
	}
	return t.with(terms)
}

// guard rewrites t, which helps to grant when it comes to outcome. The variables
// in spare must not raise an error by their absence; those in known are present.
func guard(t *term, outcome bool, spare, known variableSet) *term {
	if t.op == "NOT" {
		return not(guard(t.terms[0], !outcome, spare, known))
	}
	known = maps.Clone(known)
	variables := t.variables()
	var guards []*term
	for _, v := range variables {
		if !t.needsAll(outcome) && spare[v] && !known[v] && !t.canBe(outcome, v) {
			known[v] = true
			guards = append(guards, present(v))
		}
	}
	spares := make([]variableSet, len(t.terms))
	for i, inner := range slices.Backward(t.terms) {
		if spares[i] = spare; !t.needsAll(outcome) {
			spare = maps.Clone(spare)
			for _, v := range variables {
				spare[v] = spare[v] || inner.canBe(outcome, v)
			}
		}
	}
	terms := make([]*term, len(t.terms))
	for i, inner := range t.terms {
		terms[i] = guard(inner, outcome, spares[i], known)
		// AND goes on only after a true operand, and OR only after a false one.
		for _, passed := range terms[i].partsUnder(t.op) {
			if t.op == "OR" {
				passed = not(passed)
			}
			if passed.op == "PRESENT" {
				known[passed.operands[0]] = true
			}
		}
	}
	if outcome {
		return and(append(guards, t.with(terms))...)
	}
	for i := range guards {
		guards[i] = not(guards[i])
	}
	return or(append(guards, t.with(terms))...)
}

// variables lists those whose absence is an error somewhere in t.
func (t *term) variables() []operand {
	var variables []operand
	for _, test := range t.tests() {
		for _, o := range test.operands {
			if o.optional() && test.op != "PRESENT" {
				variables = append(variables, o.untyped())
			}
		}
	}
	return unique(variables)
}

// canBe reports whether CEL could bring t to outcome while a variable is missing.
func (t *term) canBe(outcome bool, missing operand) bool {
	switch {
	case t.op == "NOT":
		return t.terms[0].canBe(!outcome, missing)
	case t.op == "PRESENT":
		return !outcome || t.operands[0] != missing
	case t.operands != nil:
		return !slices.ContainsFunc(t.operands, func(o operand) bool { return o.optional() && o.untyped() == missing })
	case t.needsAll(outcome):
		return !slices.ContainsFunc(t.terms, func(inner *term) bool { return !inner.canBe(outcome, missing) })
	}
	return slices.ContainsFunc(t.terms, func(inner *term) bool { return inner.canBe(outcome, missing) })
}
