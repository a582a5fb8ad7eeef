package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/model"
)

// Former is an item as some revision found it.
type Former struct {
	Revision int64
	At       time.Time
	Key      model.Key
	// Before is nil for an item that the revision made.
	Before model.Item
}

// FormerAssignments returns what the revisions up to one did to a user's assignments, oldest first.
func (s *Store) FormerAssignments(ctx context.Context, user model.Key, upTo int64) ([]Former, error) {
	return s.formers(ctx, `audit_items i CROSS JOIN audit a ON a.id = i.entry WHERE i.user_key = ? AND i.kind = ? AND a.revision <= ?`,
		user, model.KindAssignment, upTo)
}

// FormerRolesAndConstraints returns what the revisions above after, up to and including upTo, did to those, oldest first.
func (s *Store) FormerRolesAndConstraints(ctx context.Context, after, upTo int64) ([]Former, error) {
	return s.formers(ctx, `audit a CROSS JOIN audit_items i ON a.id = i.entry WHERE a.revision > ? AND a.revision <= ? AND i.kind IN (?, ?)`,
		after, upTo, model.KindRole, model.KindConstraint)
}

func (s *Store) formers(ctx context.Context, from string, args ...any) (formers []Former, err error) {
	err = EachRow(ctx, s.reader, func(rows *sql.Rows) error {
		var f Former
		var at sql.NullInt64
		var kind model.Kind
		var body sql.NullString
		err := rows.Scan(&f.Revision, &at, &f.Key, &kind, &body)
		if f.At = Time(at); err == nil && body.Valid {
			f.Before, err = DecodeItem(kind, model.Meta{Key: f.Key}, body.String)
		}
		formers = append(formers, f)
		return err
	}, `SELECT a.revision, a.at, i.key, i.kind, i.before FROM `+from+` ORDER BY a.revision`, args...)
	if err != nil {
		return nil, fmt.Errorf("reading earlier versions from the audit trail: %w", err)
	}
	return formers, nil
}
