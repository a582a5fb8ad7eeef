package review

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/internal/party"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// MaxDecisions is the most that are saved at once.
const MaxDecisions = 1000

// Decision is a reviewer's word on one item. Undecided takes an earlier one back.
type Decision struct {
	Item    int
	Verdict Verdict
	Note    string
	// Seen, unless nil, is the verdict that the reviewer was shown. If somebody
	// has given another since, nothing is saved.
	Seen *Verdict
}

// Decide saves decisions, all or none, and counts those that changed something.
func (s *Sheet) Decide(ctx context.Context, decisions []Decision) (changed int, err error) {
	if len(decisions) > MaxDecisions {
		return 0, model.Invalidf("decisions", "save at most %s decisions at once", phrase.Number(MaxDecisions))
	}
	v := s.Viewer
	err = v.door.Store().Update(ctx, func(tx *sql.Tx) error {
		if _, err := s.stillOpen(ctx, tx); err != nil {
			return err
		}
		for _, d := range decisions {
			saved, err := s.decide(ctx, tx, d)
			if err != nil {
				return err
			} else if saved {
				changed++
			}
		}
		_, err := tx.ExecContext(ctx, `UPDATE reviews SET version = version + ? WHERE id = ?`, changed, s.ID)
		return err
	})
	if err != nil {
		return 0, v.RecordRefusal(ctx, v.door, "a decision in "+s.title(), err)
	}
	return changed, nil
}

func (s *Sheet) stillOpen(ctx context.Context, tx *sql.Tx) (*Review, error) {
	stored, err := readReview(ctx, tx, s.ID)
	if err != nil {
		return nil, err
	}
	return stored, stored.mustBeOpen()
}

var decisionWords = map[Verdict]string{Keep: "decided to keep", End: "decided to end", Undecided: "took back the decision on"}

func (s *Sheet) decide(ctx context.Context, tx *sql.Tx, d Decision) (saved bool, err error) {
	v := s.Viewer
	if decisionWords[d.Verdict] == "" {
		return false, model.Invalidf("verdict", "item %d: the verdict is keep or end", d.Item)
	}
	note, err := party.Remark("note", d.Note)
	if err != nil {
		return false, model.Invalidf("note", "item %d: %v", d.Item, err)
	}
	items, err := readItems(ctx, tx, v.Snapshot, `review_id = ? AND number = ?`, s.ID, d.Item)
	if err != nil {
		return false, err
	} else if items == nil {
		return false, model.Invalidf("item", "this review has no item %d", d.Item)
	}
	item := items[0]
	// The refusal gives no names, since the item may not be the viewer's to see.
	if why := s.WhyNotDecide(item); why != "" {
		return false, model.Errorf(model.Forbidden, "item %d: %s", d.Item, why)
	}
	what := fmt.Sprintf("the role %s for %s", item.Assignment.Role, item.Assignment.User)
	switch {
	case d.Verdict == Undecided && note != "":
		return false, model.Invalidf("verdict", "choose Keep or End to go with your note on %s", what)
	case d.Verdict == item.Verdict && note == item.Note:
		return false, nil
	case d.Seen != nil && *d.Seen != item.Verdict && item.Verdict != Undecided && d.Verdict != item.Verdict:
		return false, model.Errorf(model.Conflict, "%s has meanwhile decided to %s %s; save again to overrule that", item.DecidedBy, item.Verdict, what)
	}
	at, by, decider := sql.NullInt64{Int64: v.now().Unix(), Valid: true}, v.Actor, v.Account.ID
	if d.Verdict == Undecided {
		at, by, decider = sql.NullInt64{}, "", 0
	}
	_, err = tx.ExecContext(ctx, `UPDATE review_items SET verdict = ?, note = ?, decided_at = ?, decided_by = ?, decider_account = ? WHERE review_id = ? AND number = ?`,
		string(d.Verdict), note, at, by, decider, s.ID, d.Item)
	if err != nil {
		return false, fmt.Errorf("storing a decision: %w", err)
	}
	return true, v.record(ctx, tx, note, decisionWords[d.Verdict], what+", in", s.title())
}

// Cancel ends a review without applying any of it.
func (s *Sheet) Cancel(ctx context.Context, reason string) error {
	reason, err := party.Remark("reason", reason)
	if err == nil {
		err = s.Viewer.mustManage()
	}
	if err != nil {
		return err
	} else if reason == "" {
		return model.Invalidf("reason", "say why the review is cancelled")
	}
	return s.Viewer.door.Store().Update(ctx, func(tx *sql.Tx) error {
		if _, err := s.stillOpen(ctx, tx); err != nil {
			return err
		}
		if err := s.end(ctx, tx, Cancelled, s.Viewer.now(), reason); err != nil {
			return err
		}
		return s.Viewer.record(ctx, tx, reason, "cancelled", s.title())
	})
}

func (s *Sheet) end(ctx context.Context, tx *sql.Tx, state State, at time.Time, note string) error {
	_, err := tx.ExecContext(ctx, `UPDATE reviews SET state = ?, ended_at = ?, ended_by = ?, note = ? WHERE id = ?`, string(state), at.Unix(), s.Viewer.Actor, note, s.ID)
	if err != nil {
		return fmt.Errorf("ending review %d: %w", s.ID, err)
	}
	return nil
}
