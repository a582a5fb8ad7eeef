// Package checkpoint signs the audit trail and verifies it.
//
// Each entry's hash covers the one before, so whoever alters an entry must
// recompute all that follow. A checkpoint signs the newest hash, which rules that
// out, and names the checkpoint before it. The newest is also kept in a file, so
// that the database cannot be cut back to an earlier one unnoticed.
package checkpoint

import (
	"bytes"
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model/store"
)

// Checkpoint is a signed statement of what the trail was at one time.
type Checkpoint struct {
	Number int64
	At     time.Time
	// First and Last are the entries that it has marks for. Hash, the last one's, covers all before it.
	First, Last int64
	Hash        string
	// marksDigest and previous are SHA-256 digests: of the marks, and of the text of the checkpoint before.
	marksDigest, previous string

	acissue.Statement
}

// markSize is how many bytes of each entry's hash a checkpoint keeps. Marks only
// say where a recomputed chain starts; that it was recomputed follows from Hash.
const markSize = 8

const layout = "Rolewright audit checkpoint %d\nTime: %s\nEntries: %d to %d\nHash: %s\nMarks: %s\nPrevious: %s\n"

func (c *Checkpoint) wording() []byte {
	return fmt.Appendf(nil, layout, c.Number, c.At.UTC().Format(time.RFC3339), c.First, c.Last, c.Hash, c.marksDigest, c.previous)
}

// parse takes only the exact wording, so no other statement can pass for a checkpoint.
func parse(statement acissue.Statement) (*Checkpoint, error) {
	c := &Checkpoint{Statement: statement}
	var at string
	_, err := fmt.Sscanf(string(statement.Text), layout, &c.Number, &at, &c.First, &c.Last, &c.Hash, &c.marksDigest, &c.previous)
	if err == nil {
		c.At, err = time.Parse(time.RFC3339, at)
	}
	if err != nil || !bytes.Equal(c.wording(), statement.Text) {
		return nil, errors.New("its text is not that of a checkpoint")
	}
	return c, nil
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// row is a checkpoint as the database has it, and may be anything.
type row struct {
	number int64
	acissue.Statement
	marks []byte
}

func eachRow(ctx context.Context, q store.Querier, visit func(row), rest string, args ...any) error {
	err := store.EachRow(ctx, q, func(rows *sql.Rows) error {
		var r row
		err := rows.Scan(&r.number, &r.Text, &r.Signature, &r.Certificate, &r.marks)
		if err == nil {
			visit(r)
		}
		return err
	}, `SELECT number, text, signature, certificate, marks FROM audit_checkpoints LEFT JOIN audit_signers ON signer = id `+rest, args...)
	if err != nil {
		return fmt.Errorf("reading the audit trail's checkpoints: %w", err)
	}
	return nil
}

// newestRow returns the zero row if there is none.
func newestRow(ctx context.Context, q store.Querier) (newest row, err error) {
	err = eachRow(ctx, q, func(r row) { newest = r }, `ORDER BY number DESC LIMIT 1`)
	return newest, err
}

// Newest returns the database's newest checkpoint without verifying it. It is
// nil if there is none, or if that one cannot be read.
func Newest(ctx context.Context, st *store.Store) (*Checkpoint, error) {
	newest, err := newestRow(ctx, st.DB())
	c, _ := parse(newest.Statement)
	return c, err
}
