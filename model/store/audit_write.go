package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
)

// The actions of the entries that change the model.
const (
	ActionChange = "change"
	ActionImport = "import"
)

// ActionRefusal is the action of an entry for a change that a rule refused.
const ActionRefusal = "refusal"

// Event says who did what, when and why.
type Event struct {
	At    time.Time
	Actor string
	// Action is a fixed word or two to filter by, such as "sign-in".
	Action string
	Reason string
	// Summary says what happened, as the rest of a sentence that starts with the actor.
	Summary string
}

// Record adds to the audit trail something that is not a change to the model.
func (s *Store) Record(ctx context.Context, event Event) error {
	return s.Update(ctx, func(tx *sql.Tx) error { return RecordIn(ctx, tx, event) })
}

// RecordIn is Record inside the transaction that does the deed.
func RecordIn(ctx context.Context, tx *sql.Tx, event Event) error {
	if err := appendEntry(ctx, &statements{tx: tx}, event, 0, nil); err != nil {
		return fmt.Errorf("writing the audit trail: %w", err)
	}
	return nil
}

func appendEntry(ctx context.Context, s *statements, e Event, revision int64, diffs []model.Diff) error {
	var id int64
	var previous []byte
	err := s.tx.QueryRowContext(ctx, `SELECT id, hash FROM audit ORDER BY id DESC LIMIT 1`).Scan(&id, &previous)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	id++
	// An export must give back the very bytes that were hashed, and JSON holds only UTF-8.
	for _, text := range []*string{&e.Actor, &e.Reason, &e.Summary} {
		*text = strings.ToValidUTF8(*text, "\uFFFD")
	}
	sum := newChain(previous, id, revision, e)
	s.exec(ctx, `INSERT INTO audit (id, at, actor, action, reason, summary, revision, hash) VALUES (?, ?, ?, ?, ?, ?, ?, x'')`,
		id, e.At.Unix(), e.Actor, e.Action, e.Reason, e.Summary, Nullable(revision))
	for position, diff := range diffs {
		before, errBefore := EncodeItem(diff.Before)
		after, errAfter := EncodeItem(diff.After)
		s.check(errors.Join(errBefore, errAfter))
		item := diff.Item()
		key := item.Stored().Key
		user, role := concerned(item)
		sum.addItem(EntryItem{Kind: item.Kind(), Key: key, Label: diff.Label, User: user, Role: role, Before: before.String, After: after.String})
		s.exec(ctx, `INSERT INTO audit_items (entry, position, kind, key, label, user_key, role_key, before, after) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
			id, position, string(item.Kind()), int64(key), diff.Label, Nullable(user), Nullable(role), before, after)
	}
	s.exec(ctx, `UPDATE audit SET hash = ? WHERE id = ?`, sum.Sum(nil), id)
	return s.err
}

// concerned returns the user and the role in whose history an item's changes show.
func concerned(item model.Item) (user, role model.Key) {
	switch item := item.(type) {
	case *model.User:
		return item.Key, 0
	case *model.Assignment:
		return item.UserKey, item.RoleKey
	}
	return 0, 0
}
