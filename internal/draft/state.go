package draft

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

// State is a draft on top of the model as it stands. It does not change.
type State struct {
	Draft
	Steps []Step
	// Today is the committed model, and Model the same after the steps that still fit.
	Today, Model *rbac.Snapshot
}

// Step is one change in a draft.
type Step struct {
	ID                     int64
	Actor, Reason, Summary string
	At                     time.Time
	// Diffs is what it did when it was made.
	Diffs []model.Diff
	// Conflict says why it no longer fits, if it does not. It is then left out of the model.
	Conflict error

	adoptAuthority       bool
	revision, keysBefore int64
	earlier, items       []byte
}

// Each draft numbers its new items and its revisions in a range of its own, far
// above the model's. An address or an open form then means the same item whatever
// is committed meanwhile, and never one of the model's or of another draft's.
const (
	firstKey     = 1 << 32
	keysPerDraft = 1 << 18
)

// numbered returns s with its next key and revision in the draft's range.
func (d Draft) numbered(s *rbac.Snapshot, used int64, now time.Time) (*rbac.Snapshot, error) {
	n := firstKey + d.ID*keysPerDraft + used
	return s.Apply(model.Version{Revision: n, LastKey: model.Key(n)}, func(func(model.Key, model.Item) bool) {}, now)
}

// Open replays a draft on the model as it stands.
func (s *Shelf) Open(ctx context.Context, id int64) (*State, error) {
	if err := s.door.Refresh(ctx); err != nil {
		return nil, err
	}
	d, err := s.Get(ctx, id)
	if err != nil {
		return nil, err
	}
	state := &State{Draft: d, Today: s.door.Snapshot()}
	s.mu.Lock()
	known := s.opened[id]
	s.mu.Unlock()
	if known != nil && known.Draft == d && known.Today == state.Today {
		return known, nil
	}
	if state.Steps, err = s.readSteps(ctx, id); err != nil {
		return nil, err
	}
	state.Model = state.Today
	past := map[int64]*rbac.Snapshot{}
	for i := range state.Steps {
		step := &state.Steps[i]
		if past[step.revision] == nil {
			if past[step.revision], err = s.door.At(ctx, step.revision); err != nil {
				return nil, err
			}
		}
		if err := state.replay(step, past[step.revision], s.door.Now()); err != nil {
			return nil, fmt.Errorf("replaying step %d of draft %d: %w", i+1, id, err)
		}
	}
	if state.Model, err = d.numbered(state.Model, d.keysUsed, s.door.Now()); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.opened, func(_ int64, other *State) bool { return other.Today != state.Today })
	s.opened[id] = state
	return state, nil
}

func (s *Shelf) readSteps(ctx context.Context, id int64) (steps []Step, err error) {
	rows, err := s.door.Store().DB().QueryContext(ctx, `SELECT id, actor, at, reason, summary, adopt_authority, revision, keys_before, earlier, items
		FROM draft_steps WHERE draft_id = ? ORDER BY id`, id)
	if err != nil {
		return nil, fmt.Errorf("reading a draft's steps: %w", err)
	}
	defer rows.Close()
	for rows.Next() {
		var step Step
		var at sql.NullInt64
		err := rows.Scan(&step.ID, &step.Actor, &at, &step.Reason, &step.Summary, &step.adoptAuthority, &step.revision, &step.keysBefore, &step.earlier, &step.items)
		if err != nil {
			return nil, fmt.Errorf("reading a draft's step: %w", err)
		}
		step.At = store.Time(at)
		steps = append(steps, step)
	}
	return steps, rows.Err()
}

// replay takes the model past one step, or notes why that cannot be done.
func (st *State) replay(step *Step, past *rbac.Snapshot, now time.Time) error {
	from, err := withItems(past, step.earlier, now)
	if err != nil {
		return err
	}
	to, err := withItems(from, step.items, now)
	if err != nil {
		return err
	}
	step.Diffs = admin.Compare(from, to)
	base, err := st.numbered(st.Model, step.keysBefore, now)
	if err != nil {
		return err
	}
	switch plan, err := replan(base, from, to, step.adoptAuthority, now); {
	case err == nil:
		st.Model = plan.After
	case model.FaultOf(err) != 0:
		step.Conflict = err
	default:
		return err
	}
	return nil
}

func replan(base, from, to *rbac.Snapshot, adoptAuthority bool, now time.Time) (*admin.Plan, error) {
	change, err := admin.Replay(base, from, to)
	if err != nil {
		return nil, err
	}
	change.AdoptAuthority = adoptAuthority
	return admin.NewPlan(base, change, now)
}

// Conflicts counts the steps that no longer fit.
func (st *State) Conflicts() (n int) {
	for _, step := range st.Steps {
		if step.Conflict != nil {
			n++
		}
	}
	return n
}

// Change returns all the steps as one change to today's model. The caller sets its Actor.
func (st *State) Change() (model.Change, error) {
	if i := slices.IndexFunc(st.Steps, func(step Step) bool { return step.Conflict != nil }); i >= 0 {
		return model.Change{}, model.Errorf(model.Conflict, "step %d no longer fits the model; remove it, and make that change again if it is still wanted", i+1)
	}
	change, err := admin.Replay(st.Today, st.Today, st.Model)
	change.Reason = "Draft: " + st.Name
	change.AdoptAuthority = slices.ContainsFunc(st.Steps, func(step Step) bool { return step.adoptAuthority })
	return change, err
}
