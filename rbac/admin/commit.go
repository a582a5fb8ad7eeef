package admin

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// Hook takes part in a commit. Neither function may call the door's Commit,
// Plan or Refresh, nor the store's Update.
type Hook struct {
	// Check may refuse a plan. It sees the very plan that is stored.
	Check func(*Plan) error
	// Also writes runtime state in the commit's transaction, even if the model
	// does not change. If it fails, nothing is stored.
	Also func(*sql.Tx, *Plan) error
}

// Commit plans a change and stores it with its audit entry. If another commit
// gets in first it is planned again, unless it names its Base. A change that
// alters nothing makes no revision, and one that a rule refuses is recorded.
func (d *Door) Commit(ctx context.Context, change model.Change, hooks ...Hook) (*Plan, error) {
	if change.Actor == "" {
		return nil, errors.New("a change must name who makes it")
	}
	plan, err := d.commit(ctx, change, hooks...)
	if model.FaultOf(err) == model.Refused {
		if failure := d.RecordRefusal(ctx, change, err); failure != nil {
			return nil, failure
		}
	}
	return plan, err
}

// RecordRefusal puts in the audit trail that a change was refused, and why.
func (d *Door) RecordRefusal(ctx context.Context, change model.Change, refusal error) error {
	first, _, more := strings.Cut(refusal.Error(), "\n")
	if more {
		first += " (and more)"
	}
	return d.store.Record(ctx, store.Event{
		At: d.now(), Actor: change.Actor, Action: store.ActionRefusal, Reason: reasonOf(change), Summary: "was refused a change: " + first,
	})
}

func reasonOf(change model.Change) string {
	return strings.ToValidUTF8(strings.TrimSpace(change.Reason), "\uFFFD")
}

func (d *Door) commit(ctx context.Context, change model.Change, hooks ...Hook) (*Plan, error) {
	d.advancing.Lock()
	defer d.advancing.Unlock()
	if err := d.refresh(ctx); err != nil {
		return nil, err
	}
	s := d.Snapshot()
	var plan *Plan
	prepare := func() (err error) {
		plan, err = NewPlan(s, change, d.now())
		for _, hook := range hooks {
			if err == nil && hook.Check != nil {
				err = hook.Check(plan)
			}
		}
		return err
	}
	// Planning before the lock is taken keeps other writers waiting only for the write.
	if err := prepare(); err != nil {
		return nil, err
	}
	err := d.writer.Commit(ctx, s.Revision(), d.catchUp(&s), func() (*store.Commit, error) {
		if d.publish(s); s != plan.Before {
			if err := prepare(); err != nil {
				return nil, err
			}
		}
		return d.commitOf(change, plan, hooks), nil
	})
	if err != nil {
		if model.FaultOf(err) == 0 {
			err = fmt.Errorf("the change was not stored: %w", err)
		}
		return nil, err
	}
	d.publish(plan.After)
	return plan, nil
}

func (d *Door) commitOf(change model.Change, plan *Plan, hooks []Hook) *store.Commit {
	event := store.Event{At: d.now(), Actor: change.Actor, Action: store.ActionChange, Reason: reasonOf(change), Summary: plan.Summary()}
	if change.Import {
		event.Action = store.ActionImport
	}
	if change.ApprovedBy != "" {
		event.Summary += ", approved by " + change.ApprovedBy
	}
	also := func(tx *sql.Tx) error {
		for _, hook := range hooks {
			if hook.Also != nil {
				if err := hook.Also(tx, plan); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return &store.Commit{Event: event, Version: plan.After.Version(), Diffs: plan.Diffs, Catalog: plan.After.Catalog(), Also: also}
}
