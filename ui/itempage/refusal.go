package itempage

import (
	"cmp"
	"errors"
	"strings"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// Refuse puts on the form why it was not saved.
func (e *Editor) Refuse(err error) {
	refusal, ok := errors.AsType[*model.Error](err)
	if e.err = err; !ok {
		return
	}
	worded := &model.Error{Fault: refusal.Fault, More: refusal.More}
	fields := e.fields(e.kind.New())
	for _, problem := range refusal.Problems {
		worded.Problems = append(worded.Problems, e.reword(problem, fields))
	}
	e.err = worded
}

// reword puts a problem in the form's terms, and keeps one about another item from marking a field of this one.
func (e *Editor) reword(problem model.Problem, fields []field) model.Problem {
	own := problem.Kind == e.kind && (problem.Key == 0 || e.stored != nil && problem.Key == e.stored.Stored().Key)
	switch {
	case e.kind == model.KindPermission && problem.Kind == model.KindGrant && problem.Key == 0 && problem.Field == "roles":
		problem.Field = grantedToInput
	case problem.Kind != "" && !own:
		problem.Field = ""
		return problem
	}
	problem.Label = ""
	for _, f := range fields {
		if f.Name != "" && cmp.Or(f.stores, f.Name) == problem.Field {
			if rest, ok := strings.CutPrefix(problem.Message, problem.Field+" "); ok {
				problem.Message = "“" + f.Label + "” " + rest
			}
			problem.Field = f.Name
		}
	}
	return problem
}

// conflict is what somebody else did to an item while its form was open.
type conflict struct {
	diff model.Diff
	// entry is the latest change in the audit trail, if it was found.
	entry *store.Entry
}

// Rebase moves the form on to the item as somebody else has left it. What was
// typed stays, and the other fields take their new values, so that saving again
// undoes nothing unseen. The entry of their change may be nil.
func (e *Editor) Rebase(v *View, current model.Item, entry *store.Entry) {
	opened, fresh := e.opened(), OpenEditor(v, current)
	e.view, e.stored = v, current
	refusal := &model.Error{Fault: model.Conflict, Problems: []model.Problem{{
		Message: "Somebody else changed this " + e.kind.Noun() + " after you opened it, so nothing was saved. " +
			"What you typed is still here, together with their changes to the other fields. Check it, and save again.",
	}}}
	for _, f := range e.fields(model.Clone(current)) {
		switch was, mine, theirs := f.state(opened), f.state(e.values), f.state(fresh.values); {
		case f.read == nil:
		case mine == was:
			f.copyInputs(e.values, fresh.values)
		case theirs != was && theirs != mine:
			refusal.Problems = append(refusal.Problems, model.Problem{
				Field: f.Name, Message: "You both changed “" + f.Label + "”. Saving replaces theirs with yours.",
			})
		}
	}
	if before, changed, err := e.read(opened, fresh.values); err == nil && len(changed) > 0 {
		model.Tidy(before)
		e.conflict = &conflict{model.Diff{Before: before, After: current}, entry}
	}
	e.values[openedInput], e.values[revisionInput] = fresh.values[openedInput], fresh.values[revisionInput]
	e.err = refusal
}

// Orphan turns the form of an item that has been deleted into that of a new one, keeping what was typed.
func (e *Editor) Orphan() {
	e.stored = nil
	if given := e.values.Get(givenForInput); given != "" {
		e.values.Set(reasonInput, given)
	}
	e.err = model.Errorf(model.NotFound, "This %s is no longer in the model; somebody may have deleted it after you opened it. "+
		"Nothing was saved. You can add it again with what you typed.", e.kind.Noun())
}

// problemsIn returns the words of an error that are meant for people.
func problemsIn(err error) []model.Problem {
	if refusal, ok := errors.AsType[*model.Error](err); ok && len(refusal.Problems) > 0 {
		return refusal.Problems
	}
	return []model.Problem{{Message: "this could not be worked out"}}
}
