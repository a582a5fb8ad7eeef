package directory

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/rolewright/rolewright/model"
)

// followBatch is how many entries are queued in one transaction.
const followBatch = 2000

// follow queues the entries that have changed since the queue last looked.
func (p *Publisher) follow(ctx context.Context, q *queue) error {
	for {
		at, err := q.position(ctx)
		if err != nil {
			return err
		}
		entries, last, err := p.changedEntries(ctx, q.layout, at.lastChange)
		if err != nil {
			return err
		}
		if len(entries) == 0 {
			return p.followUsers(ctx, q, at.revision)
		}
		err = q.push(ctx, entries, func(tx *sql.Tx) error {
			// If another process has moved the cursor, or rewound it, its word stands.
			_, err := tx.ExecContext(ctx, `UPDATE directories SET last_change = ? WHERE id = ? AND last_change = ?`, last, q.id, at.lastChange)
			return err
		})
		if err != nil {
			return err
		}
	}
}

// changedEntries returns the entries of the issuer's next changes, and the number of the last.
func (p *Publisher) changedEntries(ctx context.Context, l layout, after int64) (entries []model.DN, last int64, err error) {
	changes, err := p.issuer.Changes(ctx, after, followBatch)
	if err != nil {
		return nil, 0, err
	}
	for _, change := range changes {
		dn, err := l.entryOf(change.Holder)
		if err != nil {
			return nil, 0, fmt.Errorf("naming the entry of %q: %w", change.Holder.Name, err)
		}
		entries, last = append(entries, dn), change.Seq
	}
	return entries, last, nil
}

// followUsers catches the one change that no certificate shows: a new id for
// a user whose DN stays, and whose entry then needs the new uid.
func (p *Publisher) followUsers(ctx context.Context, q *queue, after int64) error {
	snapshot := p.door.Snapshot()
	if snapshot.Revision() <= after {
		return nil
	}
	touched, err := p.door.Store().Touched(ctx, after, snapshot.Revision())
	if err != nil {
		return err
	}
	var entries []model.DN
	for _, key := range touched.Users {
		if user, ok := snapshot.Get(key).(*model.User); ok && user.DN != "" {
			entries = append(entries, snapshot.Catalog().UserDN(user))
		}
	}
	for batch := range slices.Chunk(entries, followBatch) {
		if err := q.push(ctx, batch, nil); err != nil {
			return err
		}
	}
	_, err = q.exec(ctx, `UPDATE directories SET revision = max(revision, ?2) WHERE id = ?1`, snapshot.Revision())
	return err
}
