package permis

import (
	"slices"
	"strings"
)

// CEL reads a time one field at a time, and PERMIS compares all the fields of a
// constant at once. splitFields and mergeFields are each other's reverse.

// splitFields rewrites every comparison with a time until its constant is one
// instant or one field.
func splitFields(t *term) *term {
	m, ok := t.moment()
	if !ok {
		return t.rewritten(splitFields)
	}
	variable, stated := t.operands[0], m.stated()
	if instant, ok := m.instant(); ok {
		return compareTime(t.op, variable, momentAt(instant, ""))
	}
	if len(stated) == 0 {
		return regardless(variable, related(t.op, 0, 0))
	}
	// From 09:00:00 on is from hour 9 on.
	for last := len(stated) - 1; (t.op == "GE" || t.op == "LT") && last > 0 && endsInZero(m, stated[:last+1]); last-- {
		stated = stated[:last]
	}
	return compareFields(t.op, variable, m, stated)
}

func endsInZero(m moment, stated []int) bool {
	last := stated[len(stated)-1]
	return last > hour && m.fields[last] == 0 && stated[len(stated)-2] == last-1
}

func compareFields(op string, variable operand, m moment, fields []int) *term {
	first := moment{wildcards, m.zone}
	first.fields[fields[0]] = m.fields[fields[0]]
	if len(fields) == 1 {
		return compareTime(op, variable, first)
	}
	tied := and(compareTime("EQ", variable, first), compareFields(op, variable, m, fields[1:]))
	if op == "EQ" {
		return tied
	}
	return or(compareTime(op[:1]+"T", variable, first), tied)
}

// mergeFields joins neighbouring comparisons of single fields.
func mergeFields(t *term) *term { return completeFields(mergeNeighbours(t)) }

func mergeNeighbours(t *term) *term {
	var terms []*term
	for _, inner := range t.terms {
		inner = mergeNeighbours(inner)
		if last := len(terms) - 1; last >= 0 {
			if merged := mergePair(t.op, terms[last], inner); merged != nil {
				terms[last] = merged
				continue
			}
		}
		terms = append(terms, inner)
	}
	return t.with(terms)
}

func mergePair(op string, a, b *term) *term {
	if op == "AND" && a.op == "EQ" && b.op == "EQ" {
		return appendFields(a, b)
	}
	// hour > 9, or hour = 9 and minute >= 30
	if op == "OR" && strings.HasSuffix(a.op, "T") && b.op == "AND" && len(b.terms) == 2 {
		tie, rest := b.terms[0], b.terms[1]
		if tie.op == "EQ" && slices.Equal(tie.operands, a.operands) && rest.op[0] == a.op[0] {
			return appendFields(a, rest)
		}
	}
	return nil
}

// appendFields returns b with the fields of a in front, or nil if they do not fit there.
func appendFields(a, b *term) *term {
	front, aIsTime := a.moment()
	back, bIsTime := b.moment()
	if !aIsTime || !bIsTime || a.operands[0] != b.operands[0] || front.zone != back.zone {
		return nil
	}
	start := back.stated()[0]
	if slices.Max(front.stated()) >= start {
		return nil
	}
	if copy(front.fields[start:], back.fields[start:]); !front.exists() {
		return nil
	}
	return compareTime(b.op, b.operands[0], front)
}

// completeFields writes constants as people do: 09:00:00 for 09:*:* where both
// mean the same, and an instant in UTC.
func completeFields(t *term) *term {
	m, ok := t.moment()
	if !ok {
		return t.rewritten(completeFields)
	}
	if last := slices.Max(m.stated()); last >= hour && (t.op == "GE" || t.op == "LT") {
		copy(m.fields[last+1:], lowest[last+1:])
	}
	if instant, ok := m.instant(); ok {
		m = momentAt(instant, "")
	}
	return compareTime(t.op, t.operands[0], m)
}
