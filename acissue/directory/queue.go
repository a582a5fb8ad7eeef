package directory

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// The wait before an entry is tried again doubles from the first to the longest.
const (
	firstRetry   = 5 * time.Second
	longestRetry = 15 * time.Minute
	// claimFor is how long an entry that waits for its second step stays out of the way.
	claimFor = time.Minute
)

// queue is the durable list of the entries that one directory has yet to get.
// Several processes may work it at once: a task ends only by its own turn, so
// an entry that was queued again meanwhile stays.
type queue struct {
	store  *store.Store
	id     int64
	layout layout
	now    func() time.Time
}

type task struct {
	dn       model.DN
	turn     int64
	attempts int
}

// position is how far a directory has got.
type position struct{ lastChange, revision, listNumber int64 }

// outcome is how a task ended. With no problem and no claim, it is done.
type outcome struct {
	task
	problem string
	// hopeless is set when trying again cannot help until the holder changes.
	hopeless bool
	claimed  bool
}

// findQueue returns nil if nothing has been queued for the directory yet.
func findQueue(ctx context.Context, st *store.Store, t *target, now func() time.Time) (*queue, error) {
	q := &queue{store: st, layout: layoutOf(t.base), now: now}
	err := st.DB().QueryRowContext(ctx, `SELECT id FROM directories WHERE identity = ?`, t.identity()).Scan(&q.id)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return q, wrapQueue(err)
}

func openQueue(ctx context.Context, st *store.Store, t *target, now func() time.Time) (*queue, error) {
	q := &queue{store: st, layout: layoutOf(t.base), now: now}
	return q, wrapQueue(st.Update(ctx, func(tx *sql.Tx) error {
		revision, err := store.Revision(ctx, tx)
		if err != nil {
			return err
		}
		return tx.QueryRowContext(ctx, `INSERT INTO directories (identity, revision) VALUES (?, ?)
			ON CONFLICT DO UPDATE SET identity = identity RETURNING id`, t.identity(), revision).Scan(&q.id)
	}))
}

func wrapQueue(err error) error {
	if err != nil {
		return fmt.Errorf("the publishing queue: %w", err)
	}
	return nil
}

// exec runs one statement, in which ?1 is the directory.
func (q *queue) exec(ctx context.Context, statement string, args ...any) (rows int64, err error) {
	err = q.store.Update(ctx, func(tx *sql.Tx) error {
		result, err := tx.ExecContext(ctx, statement, append([]any{q.id}, args...)...)
		if err == nil {
			rows, err = result.RowsAffected()
		}
		return err
	})
	return rows, wrapQueue(err)
}

func (q *queue) position(ctx context.Context) (p position, err error) {
	row := q.store.DB().QueryRowContext(ctx, `SELECT last_change, revision, list_number FROM directories WHERE id = ?`, q.id)
	return p, wrapQueue(row.Scan(&p.lastChange, &p.revision, &p.listNumber))
}

// push queues entries, and in the same transaction runs advance, if given.
func (q *queue) push(ctx context.Context, entries []model.DN, advance func(*sql.Tx) error) error {
	return wrapQueue(q.store.Update(ctx, func(tx *sql.Tx) error {
		var turn int64
		err := tx.QueryRowContext(ctx, `UPDATE directories SET last_turn = last_turn + 1 WHERE id = ? RETURNING last_turn`, q.id).Scan(&turn)
		if err != nil {
			return err
		}
		insert, err := tx.PrepareContext(ctx, `INSERT INTO directory_queue (directory, dn_key, dn, is_role, turn, queued_at, due_at)
			VALUES (?, ?, ?, ?, ?, ?, 0) ON CONFLICT DO UPDATE SET dn = excluded.dn, turn = excluded.turn, due_at = 0`)
		if err != nil {
			return err
		}
		defer insert.Close()
		for _, dn := range entries {
			_, isRole := q.layout.roleAt(dn)
			if _, err := insert.ExecContext(ctx, q.id, dn.Key(), dn.String(), isRole, turn, q.now().Unix()); err != nil {
				return err
			}
		}
		if advance == nil {
			return nil
		}
		return advance(tx)
	}))
}

// tasks returns those that meet a condition, in which ?1 is the directory.
func (q *queue) tasks(ctx context.Context, condition string, args ...any) ([]task, error) {
	var tasks []task
	err := store.EachRow(ctx, q.store.DB(), func(rows *sql.Rows) (err error) {
		var t task
		var dn string
		if err = rows.Scan(&dn, &t.turn, &t.attempts); err == nil {
			t.dn, err = model.ParseDN(dn)
		}
		tasks = append(tasks, t)
		return err
	}, `SELECT dn, turn, attempts FROM directory_queue WHERE directory = ?1 AND `+condition, append([]any{q.id}, args...)...)
	return tasks, wrapQueue(err)
}

// due returns the latest changes first, so that a backlog does not hold up today's work.
func (q *queue) due(ctx context.Context, at time.Time, limit int) ([]task, error) {
	return q.tasks(ctx, `due_at <= ?2 ORDER BY due_at, turn DESC LIMIT ?3`, at.Unix(), limit)
}

func (q *queue) dueRoles(ctx context.Context, at time.Time) ([]task, error) {
	return q.tasks(ctx, `is_role AND due_at <= ?2`, at.Unix())
}

func (q *queue) dueAmong(ctx context.Context, at time.Time, entries []model.DN) ([]task, error) {
	var tasks []task
	seen := map[string]bool{}
	for _, dn := range entries {
		if seen[dn.Key()] {
			continue
		}
		seen[dn.Key()] = true
		found, err := q.tasks(ctx, `dn_key = ?2 AND +due_at <= ?3`, dn.Key(), at.Unix())
		if err != nil {
			return nil, err
		}
		tasks = append(tasks, found...)
	}
	return tasks, nil
}

func (q *queue) settle(ctx context.Context, outcomes []outcome) error {
	if len(outcomes) == 0 {
		return nil
	}
	const row = ` WHERE directory = ?1 AND dn_key = ?2 AND turn = ?3`
	return wrapQueue(q.store.Update(ctx, func(tx *sql.Tx) error {
		for _, o := range outcomes {
			statement, args := `DELETE FROM directory_queue`, []any{q.id, o.dn.Key(), o.turn}
			switch {
			case o.claimed:
				statement, args = `UPDATE directory_queue SET due_at = ?4`, append(args, q.now().Add(claimFor).Unix())
			case o.problem != "":
				due := sql.NullInt64{Int64: q.now().Add(backOff(firstRetry, longestRetry, o.attempts)).Unix(), Valid: !o.hopeless}
				statement, args = `UPDATE directory_queue SET due_at = ?4, problem = ?5, attempts = attempts + 1`, append(args, due, o.problem)
			}
			if _, err := tx.ExecContext(ctx, statement+row, args...); err != nil {
				return err
			}
		}
		return nil
	}))
}

func backOff(first, longest time.Duration, failures int) time.Duration {
	return min(first<<min(failures, 16), longest)
}

// retryAll makes every waiting task due.
func (q *queue) retryAll(ctx context.Context) error {
	_, err := q.exec(ctx, `UPDATE directory_queue SET due_at = 0 WHERE directory = ?1 AND due_at > 0`)
	return err
}

// reclaim makes due the tasks that another process has begun, and counts them.
func (q *queue) reclaim(ctx context.Context) (int64, error) {
	return q.exec(ctx, `UPDATE directory_queue SET due_at = 0 WHERE directory = ?1 AND due_at > 0 AND problem = ''`)
}

// allowForClock frees the tasks that a clock set back would put off for too long.
func (q *queue) allowForClock(ctx context.Context) error {
	_, err := q.exec(ctx, `UPDATE directory_queue SET due_at = 0 WHERE directory = ?1 AND due_at > ?2`, q.now().Add(longestRetry).Unix())
	return err
}

// rewind has every entry that ever held a certificate queued again.
func (q *queue) rewind(ctx context.Context) error {
	_, err := q.exec(ctx, `UPDATE directories SET last_change = 0, list_number = 0 WHERE id = ?1`)
	return err
}

func (q *queue) noteList(ctx context.Context, number int64) error {
	_, err := q.exec(ctx, `UPDATE directories SET list_number = max(list_number, ?2), reached_at = ?3 WHERE id = ?1`, number, q.now().Unix())
	return err
}

// noteTrouble records why the directory cannot be reached; "" means that it can.
func (q *queue) noteTrouble(ctx context.Context, trouble string) error {
	_, err := q.exec(ctx, `UPDATE directories SET trouble = ?2,
		trouble_at = iif(?2 = '', NULL, coalesce(trouble_at, ?3)), reached_at = iif(?2 = '', ?3, reached_at)
		WHERE id = ?1`, trouble, q.now().Unix())
	return err
}
