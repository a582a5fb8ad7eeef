package itempage

import (
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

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
	e.err = model.Errorf(model.NotFound, "This %s is no longer in the model; somebody may have deleted it after you opened it. "+
		"Nothing was saved. You can add it again with what you typed.", e.kind.Noun())
}
