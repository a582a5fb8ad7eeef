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

// Entry is one entry of the audit trail.
type Entry struct {
	Event
	ID int64
	// Revision is the one that the entry made, or zero if it did not change the model.
	Revision int64
	// Items counts the items that it changed.
	Items int
}

// AuditQuery selects entries. Fields left out select all.
type AuditQuery struct {
	// Search is looked for in the actor, the summary and the reason.
	Search        string
	Actor, Action string
	// About is an item. A user's or a role's history includes its assignments.
	About  model.Key
	Period model.Period
	// ChangesOnly leaves out what did not change the model.
	ChangesOnly   bool
	Offset, Limit int
}

const entryColumns = `id, at, actor, action, reason, summary, ifnull(revision, 0),
	ifnull((SELECT max(position) + 1 FROM audit_items WHERE entry = audit.id), 0)`

func scanEntry(scan func(...any) error) (Entry, error) {
	var e Entry
	var at int64
	err := scan(&e.ID, &at, &e.Actor, &e.Action, &e.Reason, &e.Summary, &e.Revision, &e.Items)
	e.At = time.Unix(at, 0).UTC()
	return e, err
}

// Audit returns a page of entries, newest first, and how many match in all.
func (s *Store) Audit(ctx context.Context, q AuditQuery) (entries []Entry, total int, err error) {
	var f filter
	for word := range strings.FieldsSeq(q.Search) {
		f.add(true, `instr(lower(actor || ' ' || summary || ' ' || reason), lower(?))`, word)
	}
	f.add(q.Actor != "", `actor = ?`, q.Actor)
	f.add(q.Action != "", `action = ?`, q.Action)
	f.add(q.About != 0, `id IN (SELECT entry FROM audit_items WHERE key = ? OR user_key = ? OR role_key = ?)`, q.About, q.About, q.About)
	f.add(!q.Period.Start.IsZero(), `at >= ?`, q.Period.Start.Unix())
	f.add(!q.Period.End.IsZero(), `at < ?`, q.Period.End.Unix())
	f.add(q.ChangesOnly, `revision IS NOT NULL`)
	total, err = s.page(ctx, f, page{entryColumns, `audit`, `id DESC`, q.Offset, q.Limit}, func(rows *sql.Rows) error {
		entry, err := scanEntry(rows.Scan)
		entries = append(entries, entry)
		return err
	})
	return entries, total, err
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
		entry, offset, sqlLimit(limit))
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
