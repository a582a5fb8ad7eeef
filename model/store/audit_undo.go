package store

import (
	"context"
	"database/sql"
	"fmt"
)

// Undos says which revisions took back which.
type Undos struct{ of, latest map[int64]int64 }

// Of returns the revision that one undid, or zero.
func (u Undos) Of(revision int64) int64 { return u.of[revision] }

// By returns the revision that undid one, or zero. An undo that was itself undone does not count.
func (u Undos) By(revision int64) int64 {
	if undo := u.latest[revision]; undo != 0 && u.By(undo) == 0 {
		return undo
	}
	return 0
}

// UndoReason returns the reason that an undo must have, with any further words.
// The reason is hashed, and so bears out what NoteUndo stores.
func UndoReason(undone int64, words string) string {
	if words == "" {
		return fmt.Sprintf("Undo of revision %d", undone)
	}
	return fmt.Sprintf("Undo of revision %d: %s", undone, words)
}

// NoteUndo stores, in the transaction that makes a revision, that it undoes another.
func NoteUndo(ctx context.Context, tx *sql.Tx, revision, undone int64) error {
	if _, err := tx.ExecContext(ctx, `INSERT INTO audit_undos (revision, undone) VALUES (?, ?)`, revision, undone); err != nil {
		return fmt.Errorf("noting the undo of revision %d: %w", undone, err)
	}
	return nil
}

// Undos reads which revisions took back which.
func (s *Store) Undos(ctx context.Context) (Undos, error) {
	u := Undos{map[int64]int64{}, map[int64]int64{}}
	err := EachRow(ctx, s.reader, func(rows *sql.Rows) error {
		var revision, undone int64
		err := rows.Scan(&revision, &undone)
		u.of[revision], u.latest[undone] = undone, revision
		return err
	}, `SELECT revision, undone FROM audit_undos CROSS JOIN audit USING (revision)
		WHERE undone < revision AND instr(reason || ':', 'Undo of revision ' || undone || ':') = 1 ORDER BY revision`)
	if err != nil {
		return Undos{}, fmt.Errorf("reading what was undone: %w", err)
	}
	return u, nil
}
