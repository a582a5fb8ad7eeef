package checkpoint

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// ActionBreak is the action of the entry that Resume writes.
const ActionBreak = "trail break"

// Sign makes a checkpoint if there are entries since the last, and returns the
// newest. It refuses a trail that has parted from its checkpoints, since a new
// one would vouch for that and overwrite the evidence.
func Sign(ctx context.Context, st *store.Store, key *acissue.StatementKey, now time.Time) (*Checkpoint, error) {
	return sign(ctx, st, key, now, func(_ *sql.Tx, trouble string) error { return refusal(trouble) })
}

// Resume is Sign for a trail that has parted from its checkpoints for a known
// reason, such as a restored backup. It first records the break, and who accepted it.
func Resume(ctx context.Context, st *store.Store, key *acissue.StatementKey, now time.Time, actor, reason string) (*Checkpoint, error) {
	return sign(ctx, st, key, now, func(tx *sql.Tx, trouble string) error {
		return store.RecordIn(ctx, tx, store.Event{At: now, Actor: actor, Action: ActionBreak, Reason: reason, Summary: "accepted a break in the audit trail: " + trouble})
	})
}

func refusal(trouble string) error {
	return model.Errorf(model.Refused, `the audit trail is not being signed: %s; run "rolewright audit verify"`, trouble)
}

// Blocked returns the error with which Sign would refuse, if any, at a cost that does not grow with the trail.
func Blocked(ctx context.Context, st *store.Store) error {
	file, err := readFile(st.Dir()) // first, since the database is never behind it
	if err != nil {
		return err
	}
	return st.View(ctx, func(tx *sql.Tx) error {
		_, trouble, err := examine(ctx, tx, st.Dir(), file)
		if err == nil && trouble != "" {
			return refusal(trouble)
		}
		return err
	})
}

func sign(ctx context.Context, st *store.Store, key *acissue.StatementKey, now time.Time, onBreak func(*sql.Tx, string) error) (*Checkpoint, error) {
	var c *Checkpoint
	err := st.Update(ctx, func(tx *sql.Tx) error {
		file, err := readFile(st.Dir())
		if err != nil {
			return err
		}
		newest, trouble, err := examine(ctx, tx, st.Dir(), file)
		if err == nil && trouble != "" {
			err = onBreak(tx, trouble)
		}
		if err == nil && (trouble != "" || file.missing) {
			err = writeFile(st.Dir(), []byte(noneYet))
		}
		if err == nil {
			c, err = extend(ctx, tx, newest, key, now, trouble != "")
		}
		return err
	})
	if err != nil || c == nil {
		return nil, err
	}
	// Only now that the database has it, and under its lock, so that the file never goes back.
	return c, st.Update(ctx, func(*sql.Tx) error {
		file, err := readFile(st.Dir())
		if err != nil || file.checkpoint != nil && file.checkpoint.Number >= c.Number {
			return err
		}
		return writeFile(st.Dir(), c.File())
	})
}

// examine returns the newest checkpoint, and says why nothing may be built on it.
// Damage further back needs no check here, since a new checkpoint cannot hide it.
func examine(ctx context.Context, tx *sql.Tx, dir string, file folderFile) (newest row, trouble string, err error) {
	if newest, err = newestRow(ctx, tx); err != nil {
		return newest, "", err
	}
	if trouble := file.trouble(newest.number); trouble != "" {
		return newest, trouble, nil
	}
	filed := file.checkpoint
	if filed != nil {
		stored := false
		err := eachRow(ctx, tx, func(r row) { stored = bytes.Equal(r.Text, filed.Text) }, `WHERE number = ?`, filed.Number)
		if err != nil || !stored {
			return newest, fmt.Sprintf("the database lacks checkpoint %d, which the file %s holds", filed.Number, FileName), err
		}
	}
	if newest.number == 0 {
		return newest, "", nil
	}
	c, signer, err := newest.open()
	if err != nil || (filed == nil || filed.Number != c.Number) && !acissue.HoldsKey(dir, signer) {
		return newest, fmt.Sprintf("checkpoint %d was not signed by this installation", newest.number), nil //nolint:nilerr // that is the trouble
	}
	var holds bool
	err = tx.QueryRowContext(ctx, `SELECT count(*) FROM audit WHERE id = ? AND hash = unhex(?)`, c.Last, c.Hash).Scan(&holds)
	if !holds {
		trouble = fmt.Sprintf("entry %d is not the one that checkpoint %d signed", c.Last, c.Number)
	}
	return newest, trouble, err
}

// extend stores the checkpoint that follows one, unless there is nothing new to sign.
func extend(ctx context.Context, tx *sql.Tx, newest row, key *acissue.StatementKey, now time.Time, broken bool) (*Checkpoint, error) {
	last, err := store.LastEntry(ctx, tx)
	if err != nil || last == 0 {
		return nil, err
	}
	c, from := &Checkpoint{Number: newest.number + 1, At: now.UTC().Truncate(time.Second), previous: "none"}, int64(1)
	if newest.number != 0 {
		c.previous = digest(newest.Text)
	}
	if before, err := parse(newest.Statement); err == nil {
		if before.Last == last && !broken {
			return before, nil
		}
		from = min(before.Last+1, last)
	}
	var marks []byte
	err = store.EachRow(ctx, tx, func(rows *sql.Rows) error {
		var id int64
		var hash []byte
		err := rows.Scan(&id, &hash)
		if marks == nil || id != c.Last+1 { // a gap shows by itself
			c.First, marks = id, nil
		}
		c.Last, c.Hash = id, hex.EncodeToString(hash)
		marks = append(marks, append(hash, make([]byte, markSize)...)[:markSize]...)
		return err
	}, `SELECT id, hash FROM audit WHERE id >= ? ORDER BY id`, from)
	if err != nil {
		return nil, fmt.Errorf("reading the audit trail: %w", err)
	}
	c.marksDigest = digest(marks)
	if c.Statement, err = key.Sign(c.wording()); err != nil {
		return nil, err
	}
	if _, err = tx.ExecContext(ctx, `INSERT OR IGNORE INTO audit_signers (certificate) VALUES (?)`, c.Certificate); err == nil {
		_, err = tx.ExecContext(ctx, `INSERT INTO audit_checkpoints (number, text, signature, signer, marks)
			SELECT ?, ?, ?, id, ? FROM audit_signers WHERE certificate = ?`, c.Number, string(c.Text), c.Signature, marks, c.Certificate)
	}
	if err != nil {
		return nil, fmt.Errorf("storing checkpoint %d: %w", c.Number, err)
	}
	return c, nil
}
