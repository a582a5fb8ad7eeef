package directory

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// Drift is how the directory differs from what was published to it.
type Drift struct {
	Started time.Time
	// Finished is zero while the search runs.
	Finished time.Time
	// Checked counts the entries compared so far.
	Checked int
	// Differences leaves out the entries that are queued anyway.
	Differences []Difference
	// Partial is set if the directory would not list all its entries. Every
	// holder, past or present, was still checked, but no other entry.
	Partial bool
	// Trouble says why the search stopped early.
	Trouble string
}

// Difference is one entry that is not as it should be.
type Difference struct {
	DN model.DN
	// Absent is set if the whole entry is gone.
	Absent bool
	// Missing counts values that should be there, and Outdated those of ours that should not.
	Missing, Outdated int
}

type driftSearch struct {
	stop context.CancelFunc
	done chan struct{}

	mu     sync.Mutex
	result Drift
}

func (s *driftSearch) update(change func(*Drift)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.result)
}

// FindDrift starts comparing the directory with the issuer, unless that is
// under way, and returns a channel that is closed at the end. It writes nothing.
func (p *Publisher) FindDrift(ctx context.Context) (done <-chan struct{}, err error) {
	t, err := p.requireTarget(ctx)
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.drift != nil {
		select {
		case <-p.drift.done:
		default:
			return p.drift.done, nil
		}
	}
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	search := &driftSearch{stop: stop, done: make(chan struct{}), result: Drift{Started: p.door.Now()}}
	p.drift = search
	go func() {
		defer close(search.done)
		defer stop()
		err := t.explain(p.compare(ctx, t, search))
		search.update(func(d *Drift) {
			if d.Finished = p.door.Now(); err != nil && ctx.Err() == nil {
				d.Trouble = troubleOf(err)
				p.log.Warn("cannot compare the directory", "url", t.URL, "error", err)
			}
		})
	}()
	return search.done, nil
}

// Drift returns the latest search as it stands, or nil. It is kept in memory only.
func (p *Publisher) Drift() *Drift {
	p.mu.Lock()
	defer p.mu.Unlock()
	var result *Drift
	if p.drift != nil {
		p.drift.update(func(d *Drift) { result = new(*d) })
	}
	return result
}

// Repair queues the entries that the latest search found to differ, and returns how many.
func (p *Publisher) Repair(ctx context.Context, actor string) (int, error) {
	drift := p.Drift()
	if drift == nil || drift.Finished.IsZero() {
		return 0, model.Errorf(model.Conflict, "there is no finished comparison to repair from; compare the directory first")
	}
	t, err := p.requireTarget(ctx)
	if err != nil || len(drift.Differences) == 0 {
		return 0, err
	}
	q, err := openQueue(ctx, p.door.Store(), t, p.door.Now)
	if err != nil {
		return 0, err
	}
	summary := fmt.Sprintf("queued %s of %s for repair", phrase.Count(len(drift.Differences), "entry", "entries"), t.URL)
	record := func(tx *sql.Tx) error {
		return store.RecordIn(ctx, tx, store.Event{At: p.door.Now(), Actor: actor, Action: auditAction, Summary: summary})
	}
	for batch := range slices.Chunk(drift.Differences, followBatch) {
		var entries []model.DN
		for _, difference := range batch {
			entries = append(entries, difference.DN)
		}
		if err := q.push(ctx, entries, record); err != nil {
			return 0, err
		}
		record = nil
	}
	p.stopDriftSearch()
	p.nudge()
	return len(drift.Differences), nil
}

// stopDriftSearch ends the search, if any, and forgets its result.
func (p *Publisher) stopDriftSearch() {
	p.mu.Lock()
	search := p.drift
	p.drift = nil
	p.mu.Unlock()
	if search != nil {
		search.stop()
		<-search.done
	}
}
