package admin

import (
	"context"
	"errors"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
)

// At returns the model as it stood at a revision. Its cost follows what has changed since.
func (d *Door) At(ctx context.Context, revision int64) (*rbac.Snapshot, error) {
	if err := d.Refresh(ctx); err != nil {
		return nil, err
	}
	return d.rewind(ctx, d.Snapshot(), revision)
}

func (d *Door) rewind(ctx context.Context, s *rbac.Snapshot, revision int64) (*rbac.Snapshot, error) {
	if revision == s.Revision() {
		return s, nil
	}
	if revision < startingRevision || revision > s.Revision() {
		return nil, model.Errorf(model.NotFound, "there is no revision %d; they run from %d to %d", revision, startingRevision, s.Revision())
	}
	updates, err := d.store.ReadBack(ctx, s.Revision(), revision)
	if err != nil {
		return nil, err
	}
	past, err := s.Apply(model.Version{Revision: revision, LastKey: s.Version().LastKey}, updates, d.now())
	if err != nil {
		// Not wrapped: the fault is the trail's, not that of whoever is asking.
		return nil, errors.New("the audit trail does not give a whole model: " + err.Error())
	}
	return past, nil
}

// Undo returns the change that takes back what a revision did, and leaves later
// changes alone. It is a change like any other, so a rule may refuse it. The
// caller sets the Actor.
func (d *Door) Undo(ctx context.Context, revision int64) (model.Change, error) {
	if revision == startingRevision {
		return model.Change{}, model.Errorf(model.Refused, "revision %d started the model, and cannot be undone", revision)
	}
	after, err := d.At(ctx, revision)
	if err != nil {
		return model.Change{}, err
	}
	before, err := d.rewind(ctx, after, revision-1)
	if err != nil {
		return model.Change{}, err
	}
	change, err := Replay(d.Snapshot(), after, before)
	change.Reason = store.UndoReason(revision, "")
	return change, err
}
