package directory

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"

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

// comparison is the state of one search for drift.
type comparison struct {
	*worker
	search *driftSearch
	seen   map[string]bool
}

func (p *Publisher) compare(ctx context.Context, t *target, search *driftSearch) error {
	q, err := openQueue(ctx, p.door.Store(), t, p.door.Now)
	if err != nil {
		return err
	}
	c := comparison{worker: &worker{Publisher: p, target: t, queue: q}, search: search, seen: map[string]bool{}}
	defer c.disconnect()
	if err := c.connect(ctx); err != nil {
		return err
	}
	if err := c.refresh(ctx); err != nil {
		return err
	}
	err = c.client.search(ctx, ldap.SearchRequest{
		BaseDN:     t.base.String(),
		Scope:      ldap.ScopeWholeSubtree,
		Filter:     fmt.Sprintf("(|(%s=*)(%s=*))", t.certificates(), t.revocations()),
		Attributes: c.client.storedAttributes(),
	}, func(found *ldap.Entry) error {
		entry := c.client.storedOf(found)
		return c.visit(ctx, entry.dn, entry)
	})
	switch resultCode(err) {
	case ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded, ldap.LDAPResultTimeLimitExceeded:
		search.update(func(d *Drift) { d.Partial = true })
		err = nil
	}
	for entries, last := c.release.names(), int64(0); err == nil && len(entries) > 0; {
		for _, dn := range entries {
			if err := c.visit(ctx, dn, nil); err != nil {
				return err
			}
		}
		entries, last, err = p.changedEntries(ctx, q.layout, last)
	}
	return err
}

func (c comparison) refresh(ctx context.Context) (err error) {
	if c.release, err = c.readRelease(ctx, c.queue.layout); err == nil {
		c.ours, err = c.issuer.Recognizer(ctx)
	}
	return err
}

// visit compares one entry; listed is the entry if a search has returned it.
func (c comparison) visit(ctx context.Context, dn model.DN, listed *stored) error {
	if c.seen[dn.Key()] || !dn.Within(c.target.base) {
		return nil
	}
	c.seen[dn.Key()] = true
	c.search.update(func(d *Drift) { d.Checked++ })
	if listed != nil {
		if difference, err := c.differenceOf(ctx, dn, listed); err != nil || difference == nil {
			return err
		}
	}
	// An entry may differ only because it is being published, so look at the queue, and then at it again.
	if err := c.follow(ctx, c.queue); err != nil {
		return err
	}
	if queued, err := c.queue.tasks(ctx, `dn_key = ?2`, dn.Key()); err != nil || len(queued) > 0 {
		return err
	}
	if c.release.entry(dn) != nil {
		if err := c.refresh(ctx); err != nil {
			return err
		}
	}
	entry, err := c.client.read(ctx, dn)
	if err != nil {
		return err
	}
	difference, err := c.differenceOf(ctx, dn, entry)
	if difference != nil {
		c.search.update(func(d *Drift) { d.Differences = append(d.Differences, *difference) })
	}
	return err
}

func (c comparison) differenceOf(ctx context.Context, dn model.DN, entry *stored) (*Difference, error) {
	certificates, err := c.queue.layout.certificatesAt(ctx, c.issuer, dn)
	if err != nil {
		return nil, err
	}
	want := contentsOf(certificates)
	if authority := c.release.entry(dn); authority != nil {
		want = authority.contents
	}
	outdated, err := c.outdatedAmong(ctx, entry.held().without(want), c.ours)
	missing := want.without(entry.held()).size()
	if err != nil || missing+outdated.size() == 0 {
		return nil, err
	}
	return &Difference{DN: dn, Absent: entry == nil, Missing: missing, Outdated: outdated.size()}, nil
}
