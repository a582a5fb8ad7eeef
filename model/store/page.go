package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
)

// filter gathers the terms of a WHERE clause. Users' text goes only into args.
type filter struct {
	terms []string
	args  []any
}

func (f *filter) add(wanted bool, term string, args ...any) {
	if wanted {
		f.terms, f.args = append(f.terms, "("+term+")"), append(f.args, args...)
	}
}

func (f *filter) where() string {
	if f.terms == nil {
		return ""
	}
	return " WHERE " + strings.Join(f.terms, " AND ")
}

type page struct {
	columns, from, order string
	offset, limit        int
}

// page scans one page of the rows that pass a filter, and counts them all.
func (s *Store) page(ctx context.Context, f filter, p page, scan func(*sql.Rows) error) (total int, err error) {
	err = s.View(ctx, func(tx *sql.Tx) error {
		if err := tx.QueryRowContext(ctx, `SELECT count(*) FROM `+p.from+f.where(), f.args...).Scan(&total); err != nil || total == 0 {
			return err
		}
		return EachRow(ctx, tx, scan, `SELECT `+p.columns+` FROM `+p.from+f.where()+` ORDER BY `+p.order+` LIMIT ? OFFSET ?`,
			append(f.args, Limit(p.limit), max(p.offset, 0))...)
	})
	if err != nil {
		return 0, fmt.Errorf("reading a list: %w", err)
	}
	return total, nil
}

// Limit turns "none" from zero into what SQLite takes for it.
func Limit(limit int) int {
	if limit <= 0 {
		return -1
	}
	return limit
}
