package directory

import (
	"context"
	"database/sql"
	"time"

	"github.com/rolewright/rolewright/model/store"
)

// Status is how publishing stands.
type Status struct {
	// Settings is the directory in force, without its password, or nil if there is none.
	Settings *Settings
	// Fixed is set when flags name the directory.
	Fixed bool
	// Trouble says why the directory cannot be used at all, and has not been since TroubleSince.
	Trouble      string
	TroubleSince time.Time
	// Reached is when it last answered. It is zero if it never has.
	Reached time.Time
	// Pending entries wait their turn. Failed ones were refused, and are tried
	// again. Those Outside the base cannot be published until their DN changes.
	Pending, Failed, Outside int
}

// Current reports whether the directory has everything.
func (s Status) Current() bool {
	return s.Trouble == "" && !s.Reached.IsZero() && s.Pending+s.Failed+s.Outside == 0
}

// Entry is an entry that the directory has yet to get.
type Entry struct {
	DN       string
	QueuedAt time.Time
	// Problem is empty while the entry has not failed.
	Problem  string
	Attempts int
	// RetryAt is zero if the entry is due now, or is Outside the base.
	RetryAt time.Time
	Outside bool
}

// Status does not contact the directory.
func (p *Publisher) Status(ctx context.Context) (Status, error) {
	t, q, err := p.queueInForce(ctx)
	if t == nil || err != nil {
		return Status{}, err
	}
	shown := t.Settings
	shown.Password = ""
	s := Status{Settings: &shown, Fixed: p.fixed != nil}
	issued, err := p.issuer.LastChange(ctx)
	if err != nil {
		return Status{}, err
	}
	var queued int64
	if q != nil {
		var troubleAt, reachedAt sql.NullInt64
		var all, failed int
		err = q.store.DB().QueryRowContext(ctx, `SELECT last_change, trouble, trouble_at, reached_at,
				(SELECT count(*) FROM directory_queue WHERE directory = ?1),
				(SELECT count(*) FROM directory_queue INDEXED BY directory_queue_failed WHERE directory = ?1 AND problem <> ''),
				(SELECT count(*) FROM directory_queue WHERE directory = ?1 AND due_at IS NULL)
			FROM directories WHERE id = ?1`, q.id).Scan(&queued, &s.Trouble, &troubleAt, &reachedAt, &all, &failed, &s.Outside)
		s.TroubleSince, s.Reached = timeOf(troubleAt), timeOf(reachedAt)
		s.Pending, s.Failed = all-failed, failed-s.Outside
	}
	s.Pending += int(max(issued-queued, 0))
	return s, wrapQueue(err)
}

// Entries returns a part of the queue: the failed entries, then those outside
// the base, then the pending.
func (p *Publisher) Entries(ctx context.Context, offset, limit int) ([]Entry, error) {
	_, q, err := p.queueInForce(ctx)
	if q == nil || err != nil {
		return nil, err
	}
	var entries []Entry
	err = store.EachRow(ctx, q.store.DB(), func(rows *sql.Rows) error {
		var e Entry
		var queuedAt, dueAt sql.NullInt64
		err := rows.Scan(&e.DN, &queuedAt, &dueAt, &e.Attempts, &e.Problem)
		e.QueuedAt, e.RetryAt, e.Outside = timeOf(queuedAt), timeOf(dueAt), !dueAt.Valid
		entries = append(entries, e)
		return err
	}, `SELECT dn, queued_at, due_at, attempts, problem FROM directory_queue WHERE directory = ?
		ORDER BY problem = '', due_at IS NULL, dn_key LIMIT ? OFFSET ?`, q.id, limit, offset)
	return entries, wrapQueue(err)
}

// Retry has Run try the directory, and every failed entry, without waiting any longer.
func (p *Publisher) Retry(ctx context.Context) error {
	defer p.nudge()
	_, q, err := p.queueInForce(ctx)
	if q == nil || err != nil {
		return err
	}
	return q.retryAll(ctx)
}

func (p *Publisher) queueInForce(ctx context.Context) (*target, *queue, error) {
	t, err := p.target(ctx)
	if t == nil || err != nil {
		return nil, nil, err
	}
	q, err := findQueue(ctx, p.door.Store(), t, p.door.Now)
	return t, q, err
}

func timeOf(unix sql.NullInt64) time.Time {
	if unix.Int64 == 0 {
		return time.Time{}
	}
	return time.Unix(unix.Int64, 0).UTC()
}
