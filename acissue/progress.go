package acissue

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/model/store"
)

// progress is how far reconciling has come; the table issuer_state explains the fields.
type progress struct {
	generation, revision int64
	hasBasis             bool
	attributes           []string
	lastNumber           int64
	listedAt, listDueAt  int64
	// nextDue is when some certificate is next to be looked at.
	nextDue sql.NullInt64
}

func readProgress(ctx context.Context, q store.Querier) (progress, error) {
	var p progress
	var attributes []byte
	err := q.QueryRowContext(ctx, `SELECT generation, revision, basis IS NOT NULL, attributes, last_number, listed_at, list_due_at,
		(SELECT min(due_at) FROM certificates WHERE due_at IS NOT NULL) FROM issuer_state`,
	).Scan(&p.generation, &p.revision, &p.hasBasis, &attributes, &p.lastNumber, &p.listedAt, &p.listDueAt, &p.nextDue)
	if err == nil {
		err = json.Unmarshal(attributes, &p.attributes)
	}
	if err != nil {
		return p, fmt.Errorf("reading the state of certificates: %w", err)
	}
	return p, nil
}

// nextNumber returns a number above all given before. Keeping up with the clock
// makes that hold even for a data folder that was restored from a backup.
func (p *progress) nextNumber(now time.Time) int64 {
	p.lastNumber = max(p.lastNumber+1, now.UnixMilli())
	return p.lastNumber
}

// errOvertaken means that another process wrote first, so what was planned may be stale.
var errOvertaken = errors.New("another process changed the certificates")

// anyGeneration is for a write that rests on nothing read outside its transaction.
const anyGeneration = -1

// write runs work in one transaction, provided that the generation is still the
// one given, and returns the next.
func (i *Issuer) write(ctx context.Context, generation int64, work func(*writer)) (next int64, err error) {
	err = i.store.Update(ctx, func(tx *sql.Tx) error {
		if err := tx.QueryRowContext(ctx, `UPDATE issuer_state SET generation = generation + 1 RETURNING generation`).Scan(&next); err != nil {
			return err
		}
		if generation != anyGeneration && next != generation+1 {
			return errOvertaken
		}
		// The transaction ends with ctx; watching it in each statement too would double their cost.
		w := &writer{ctx: context.WithoutCancel(ctx), tx: tx, prepared: map[string]*sql.Stmt{}}
		work(w)
		return w.err
	})
	if err == nil {
		i.announce(next)
	}
	return next, err
}

// writer runs statements until one fails, and keeps that error.
type writer struct {
	ctx      context.Context
	tx       *sql.Tx
	prepared map[string]*sql.Stmt
	err      error
}

func (w *writer) ok(err error) bool {
	if w.err == nil {
		w.err = err
	}
	return w.err == nil
}

func (w *writer) exec(query string, args ...any) {
	var err error
	if w.err == nil && w.prepared[query] == nil {
		w.prepared[query], err = w.tx.PrepareContext(w.ctx, query)
	}
	if w.err == nil && err == nil {
		_, err = w.prepared[query].ExecContext(w.ctx, args...)
	}
	if err != nil {
		w.ok(fmt.Errorf("storing certificates: %w", err))
	}
}
