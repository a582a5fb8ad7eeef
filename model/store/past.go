package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/model"
)

// RevisionAt returns the revision that was in force at a time, or zero if the model is younger.
func (s *Store) RevisionAt(ctx context.Context, at time.Time) (revision int64, err error) {
	err = s.reader.QueryRowContext(ctx, `SELECT ifnull((SELECT revision FROM audit WHERE revision IS NOT NULL AND at <= ? ORDER BY revision DESC LIMIT 1), 0)`,
		at.Unix()).Scan(&revision)
	if err != nil {
		return 0, fmt.Errorf("finding the revision of %s: %w", at, err)
	}
	return revision, nil
}

// EntryOf returns the audit entry that made a revision.
func (s *Store) EntryOf(ctx context.Context, revision int64) (Entry, error) {
	var id int64
	if err := s.reader.QueryRowContext(ctx, `SELECT ifnull((SELECT id FROM audit WHERE revision = ?), 0)`, revision).Scan(&id); err != nil {
		return Entry{}, fmt.Errorf("finding revision %d: %w", revision, err)
	} else if id == 0 {
		return Entry{}, model.Errorf(model.NotFound, "there is no revision %d", revision)
	}
	return s.Entry(ctx, id)
}

// ReadBack returns the updates that take the model from one revision back to an
// earlier one, in the order that Read has. It reads them from the audit trail.
func (s *Store) ReadBack(ctx context.Context, from, to int64) (model.Updates, error) {
	var keys []model.Key
	var items []model.Item
	// With min(), SQLite takes the other columns from that row: the item as the first later change found it.
	err := EachRow(ctx, s.reader, func(rows *sql.Rows) error {
		var kind model.Kind
		var meta model.Meta
		var body sql.NullString
		var item model.Item
		err := rows.Scan(&meta.Key, &kind, &body, &meta.Revision)
		if err == nil && body.Valid {
			item, err = DecodeItem(kind, meta, body.String)
		}
		keys, items = append(keys, meta.Key), append(items, item)
		return err
	}, `WITH first AS (SELECT key, kind, before, min(entry) AS entry FROM audit_items
			WHERE entry IN (SELECT id FROM audit WHERE revision > ?2 AND revision <= ?1) GROUP BY key)
		SELECT key, kind, before,
			ifnull((SELECT revision FROM audit WHERE id = (SELECT max(entry) FROM audit_items i WHERE i.key = first.key AND i.entry < first.entry)), 0)
		FROM first ORDER BY before IS NULL, kind = 'assignments', kind = 'users', key`, from, to)
	if err != nil {
		return nil, fmt.Errorf("reading the model back to revision %d: %w", to, err)
	}
	return func(yield func(model.Key, model.Item) bool) {
		for i, key := range keys {
			if !yield(key, items[i]) {
				return
			}
		}
	}, nil
}
