package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/model"
)

// Entry is one entry of the audit trail.
type Entry struct {
	Event
	ID int64
	// Revision is the one that the entry made, or zero if it did not change the model.
	Revision int64
	// Items counts the items that it changed.
	Items int
	// Hash is the entry's and Previous that of the entry before it, as stored, in hex.
	Hash, Previous string
}

const entryColumns = `id, at, actor, action, reason, summary, ifnull(revision, 0),
	ifnull((SELECT max(position) + 1 FROM audit_items WHERE entry = audit.id), 0),
	lower(hex(hash)), lower(hex((SELECT hash FROM audit earlier WHERE earlier.id = audit.id - 1)))`

func scanEntry(scan func(...any) error) (Entry, error) {
	var e Entry
	var at int64
	err := scan(&e.ID, &at, &e.Actor, &e.Action, &e.Reason, &e.Summary, &e.Revision, &e.Items, &e.Hash, &e.Previous)
	e.At = time.Unix(at, 0).UTC()
	return e, err
}

// Audit returns a page of entries, newest first, and how many match in all.
func (s *Store) Audit(ctx context.Context, q AuditQuery) (entries []Entry, total int, err error) {
	total, err = s.page(ctx, q.filter(), page{entryColumns, `audit`, `id DESC`, q.Offset, q.Limit}, func(rows *sql.Rows) error {
		entry, err := scanEntry(rows.Scan)
		entries = append(entries, entry)
		return err
	})
	return entries, total, err
}

// EachEntry visits the entries that a query selects, oldest first, whatever its offset and limit.
func EachEntry(ctx context.Context, db Querier, q AuditQuery, visit func(Entry) error) error {
	f := q.filter()
	return EachRow(ctx, db, func(rows *sql.Rows) error {
		entry, err := scanEntry(rows.Scan)
		if err != nil {
			return err
		}
		return visit(entry)
	}, `SELECT `+entryColumns+` FROM audit`+f.where()+` ORDER BY id`, f.args...)
}

// LastEntry returns the ID of the newest entry, or zero.
func LastEntry(ctx context.Context, q Querier) (id int64, err error) {
	if err = q.QueryRowContext(ctx, `SELECT ifnull(max(id), 0) FROM audit`).Scan(&id); err != nil {
		err = fmt.Errorf("reading the audit trail: %w", err)
	}
	return id, err
}

// LastLabel returns the kind and the name that an item last had, even if it is
// deleted. They are empty for a key that nothing ever had.
func (s *Store) LastLabel(ctx context.Context, key model.Key) (kind model.Kind, label string, err error) {
	err = EachRow(ctx, s.reader, func(rows *sql.Rows) error { return rows.Scan(&kind, &label) },
		`SELECT kind, label FROM audit_items WHERE key = ? ORDER BY entry DESC LIMIT 1`, key)
	return kind, label, err
}

// Entry returns one entry.
func (s *Store) Entry(ctx context.Context, id int64) (Entry, error) {
	entry, err := scanEntry(s.reader.QueryRowContext(ctx, `SELECT `+entryColumns+` FROM audit WHERE id = ?`, id).Scan)
	if errors.Is(err, sql.ErrNoRows) {
		return Entry{}, model.Errorf(model.NotFound, "the audit trail has no entry %d", id)
	} else if err != nil {
		return Entry{}, fmt.Errorf("reading audit entry %d: %w", id, err)
	}
	return entry, nil
}

// Diffs returns what an entry changed, from an offset on. A limit of zero is none.
func (s *Store) Diffs(ctx context.Context, entry int64, offset, limit int) ([]model.Diff, error) {
	var diffs []model.Diff
	err := EachRow(ctx, s.reader, func(rows *sql.Rows) error {
		var diff model.Diff
		var kind model.Kind
		var meta model.Meta
		var before, after sql.NullString
		err := rows.Scan(&kind, &meta.Key, &diff.Label, &before, &after)
		if err == nil && before.Valid {
			diff.Before, err = DecodeItem(kind, meta, before.String)
		}
		if err == nil && after.Valid {
			diff.After, err = DecodeItem(kind, meta, after.String)
		}
		diffs = append(diffs, diff)
		return err
	}, `SELECT kind, key, label, before, after FROM audit_items WHERE entry = ? AND position >= ? ORDER BY position LIMIT ?`,
		entry, offset, Limit(limit))
	if err != nil {
		return nil, fmt.Errorf("reading audit entry %d: %w", entry, err)
	}
	return diffs, nil
}

// AuditActions lists the actions that occur in the trail.
func (s *Store) AuditActions(ctx context.Context) (actions []string, err error) {
	err = EachRow(ctx, s.reader, func(rows *sql.Rows) error {
		actions = append(actions, "")
		return rows.Scan(&actions[len(actions)-1])
	}, `SELECT DISTINCT action FROM audit ORDER BY action`)
	return actions, err
}
