package approval

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/rolewright/rolewright/internal/party"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

// maxTries bounds how often an approval starts over because other changes got in first.
const maxTries = 5

// Approve gives what a request asks for and marks it, in one transaction. If
// seen is not empty, the outcome must still have that fingerprint.
func (v *Viewer) Approve(ctx context.Context, id int64, note, seen string) (r *Request, err error) {
	if note, err = party.Remark("note", note); err != nil {
		return nil, err
	}
	// Everything is judged on one snapshot, and the commit holds only on that one.
	for tries := 1; ; tries++ {
		var outcome *Outcome
		if r, outcome, err = v.checkApproval(ctx, id, seen); err != nil {
			return nil, v.RecordRefusal(ctx, v.queue.door, fmt.Sprintf("the approval of request %d", id), err)
		}
		change := outcome.change
		change.Reason = fmt.Sprintf("Request %d by %s: %s", r.ID, r.AskedBy, r.Reason)
		_, err = v.queue.door.Commit(ctx, change, admin.Hook{Also: func(tx *sql.Tx, plan *admin.Plan) error {
			r.Revision = plan.After.Revision()
			return settle(ctx, tx, r, Approved, v.Party, note, v.queue.door.Now())
		}})
		if model.FaultOf(err) != model.Conflict || tries == maxTries {
			return r, err
		}
		if v, err = v.queue.As(ctx, v.Party); err != nil {
			return nil, err
		}
	}
}

func (v *Viewer) checkApproval(ctx context.Context, id int64, seen string) (*Request, *Outcome, error) {
	r, err := v.decidable(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	outcome, err := v.Outcome(ctx, r)
	if err == nil && seen != "" && seen != outcome.Fingerprint() {
		err = model.Errorf(model.Conflict, "what %s would gain has changed since you looked; read it again before you approve", r.User.Name)
	}
	return r, outcome, err
}

func (v *Viewer) decidable(ctx context.Context, id int64) (*Request, error) {
	r, err := v.Get(ctx, id)
	if err != nil {
		return nil, err
	}
	if why := v.WhyNotDecide(r); why != "" && r.State == Pending {
		return nil, model.Errorf(model.Forbidden, "%s", why)
	}
	return r, r.mustBePending()
}

// Reject turns a request down, with a reason for the requester.
func (v *Viewer) Reject(ctx context.Context, id int64, note string) (*Request, error) {
	r, err := v.decidable(ctx, id)
	if err != nil {
		return nil, v.RecordRefusal(ctx, v.queue.door, fmt.Sprintf("the rejection of request %d", id), err)
	}
	if strings.TrimSpace(note) == "" {
		return nil, model.Invalidf("note", "say why you reject it, so that %s knows what to do next", r.AskedBy)
	}
	return r, v.end(ctx, r, Rejected, note)
}

// Withdraw takes a request back.
func (v *Viewer) Withdraw(ctx context.Context, id int64, note string) (*Request, error) {
	r, err := v.Get(ctx, id)
	if err == nil && !v.MayWithdraw(r) {
		err = model.Errorf(model.Forbidden, "only %s, who asked, or an administrator may withdraw this", r.AskedBy)
	}
	if err != nil {
		return nil, v.RecordRefusal(ctx, v.queue.door, fmt.Sprintf("the withdrawal of request %d", id), err)
	}
	return r, v.end(ctx, r, Withdrawn, note)
}

func (v *Viewer) end(ctx context.Context, r *Request, state State, note string) error {
	note, err := party.Remark("note", note)
	if err != nil {
		return err
	}
	return v.queue.door.Store().Update(ctx, func(tx *sql.Tx) error { return settle(ctx, tx, r, state, v.Party, note, v.queue.door.Now()) })
}
