package permis

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// reader holds the state of one import. It carries on after a fault, so that a
// person can mend several at once.
type reader struct {
	file    string
	options format.Options
	result  format.Import
	refusal model.Error
	// policyName sets the ids that are made up here apart from another policy's.
	policyName string
	warned     map[string]bool

	subjectDomains, authorities, roleTypes, roles, targetDomains, actionIDs, actionNames registry

	domains map[string]*targetDomain
	actions map[string]*action
	// actionOrder keeps the file's order.
	actionOrder []*action
	// roots finds the target domains' subtrees by rootKey.
	roots map[string][]rootedSubtree
	// expansion counts towards maxExpansion.
	expansion int
}

func (r *reader) problem(line int, message string, args ...any) model.Problem {
	return model.Problem{Origin: model.Origin{File: r.file, Line: line}, Message: fmt.Sprintf(message, args...)}
}

func (r *reader) about(e *element, message string, args ...any) model.Problem {
	return r.problem(e.line, "<%s>: %s", e.name, fmt.Sprintf(message, args...))
}

func (r *reader) refuse(problem model.Problem) {
	if len(r.refusal.Problems) == maxProblems {
		r.refusal.More++
		return
	}
	r.refusal.Problems = append(r.refusal.Problems, problem)
}

func (r *reader) failAt(line int, message string, args ...any) {
	r.refuse(r.problem(line, message, args...))
}

func (r *reader) fail(e *element, message string, args ...any) {
	r.refuse(r.about(e, message, args...))
}

func (r *reader) failed() bool { return len(r.refusal.Problems) > 0 }

func (r *reader) err() error {
	r.refusal.Fault = model.Invalid
	slices.SortStableFunc(r.refusal.Problems, func(a, b model.Problem) int { return cmp.Compare(a.Origin.Line, b.Origin.Line) })
	return &r.refusal
}

func (r *reader) leaveOut(e *element, message string, args ...any) {
	r.result.LeftOut = append(r.result.LeftOut, r.about(e, message, args...))
}

// warn says each thing once, where it first occurs.
func (r *reader) warn(e *element, message string, args ...any) {
	if cause := fmt.Sprintf(message, args...); !r.warned[cause] {
		r.warned[cause] = true
		r.result.Warnings = append(r.result.Warnings, r.about(e, "%s", cause))
	}
}

// afford counts work towards the limit, and reports whether it is still within it.
func (r *reader) afford(e *element, work int) bool {
	before := r.expansion
	if r.expansion += work; before <= maxExpansion && r.expansion > maxExpansion {
		r.fail(e, "spelled out for each action, the clauses come to more than %s parts; split the policy", phrase.Number(maxExpansion))
	}
	return r.expansion <= maxExpansion
}

// add puts an item into the change. Only the fields that PERMIS knows are given,
// so that a description or a certificate added here outlives the next import.
func (r *reader) add(e *element, item model.Item, fields ...string) {
	if !r.failed() { // after a fault, the model would mostly repeat it
		for _, problem := range model.Tidy(item) {
			r.fail(e, "%s", problem.Message)
		}
	}
	edit := model.Edit{Op: model.Merge, Item: item, Fields: fields, Origin: model.Origin{File: r.file, Line: e.line}}
	r.result.Change.Edits = append(r.result.Change.Edits, edit)
}

// registry holds the elements of one kind by their names.
type registry map[string]*element

// declare notes the name in an attribute, and refuses an empty or repeated one.
func (r *reader) declare(in *registry, e *element, attribute string) string {
	name := e.get(attribute)
	switch earlier := (*in)[name]; {
	case name == "":
		r.fail(e, "%s is empty", attribute)
	case earlier != nil:
		r.fail(e, "the %s %q is already declared on line %d", attribute, name, earlier.line)
	case *in == nil:
		*in = registry{name: e}
	default:
		(*in)[name] = e
	}
	return name
}

// refer returns the declaration of a name, or refuses the name and returns nil.
func (r *reader) refer(in registry, e *element, noun, name string) *element {
	if in[name] == nil {
		hint := ""
		if len(r.refusal.Problems) < maxProblems {
			hint = phrase.DidYouMean(name, slices.Sorted(maps.Keys(in)))
		}
		r.fail(e, "the file declares no %s %q%s", noun, name, hint)
	}
	return in[name]
}

// declareOptionalIDs checks the IDs that elements have, and keeps made-up ones clear of them.
func (r *reader) declareOptionalIDs(elements []*element) idSet {
	var declared registry
	ids := newIDSet()
	for _, e := range elements {
		if e.has("ID") {
			ids.taken[r.declare(&declared, e, "ID")] = true
		}
	}
	return ids
}
