// Package admin is the one door to a model. Every write is a model.Change that
// is planned here (matched, checked and held to the constraints) and only then
// stored, so no page, importer or command can go round a rule.
//
// Build and NewPlan work without a store, and are for other programs too. Door
// and its store are not a stable API.
package admin

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
)

// followInterval is how often a server looks for other processes' commits.
const followInterval = 200 * time.Millisecond

// Door commits changes to a store, and holds its current snapshot.
type Door struct {
	store  *store.Store
	writer *store.Writer
	now    func() time.Time

	// advancing is held by whoever is making the next snapshot.
	advancing sync.Mutex
	current   atomic.Pointer[published]
	behind    atomic.Pointer[error]
}

type published struct {
	snapshot   *rbac.Snapshot
	superseded chan struct{}
}

// Open loads a store's model, starting one if there is none.
func Open(ctx context.Context, st *store.Store, now func() time.Time) (*Door, error) {
	writer, err := st.ClaimWriter()
	if err != nil {
		return nil, err
	}
	d := &Door{store: st, writer: writer, now: now}
	d.current.Store(&published{rbac.Empty(), make(chan struct{})})
	if err := d.Refresh(ctx); err != nil {
		return nil, err
	}
	if d.Snapshot().Revision() == 0 {
		// A fault means that another process has just started it.
		if _, err := d.commit(ctx, startingChange(), Hook{Check: onlyFirst}); err != nil && model.FaultOf(err) == 0 {
			return nil, err
		}
	}
	return d, nil
}

// Snapshot returns the model as it stands.
func (d *Door) Snapshot() *rbac.Snapshot { return d.current.Load().snapshot }

// Changed returns a channel that is closed once there is a newer snapshot. To
// miss none, call it before Snapshot.
func (d *Door) Changed() <-chan struct{} { return d.current.Load().superseded }

// Store returns the store, for lists and runtime state.
func (d *Door) Store() *store.Store { return d.store }

// Now returns the time on the door's clock.
func (d *Door) Now() time.Time { return d.now() }

// Behind returns why the last Refresh failed, if it did. The snapshot may then
// lack a revocation, so nothing should be allowed from it.
func (d *Door) Behind() error {
	if err := d.behind.Load(); err != nil {
		return *err
	}
	return nil
}

func (d *Door) publish(s *rbac.Snapshot) {
	if old := d.current.Load(); s != old.snapshot {
		d.current.Store(&published{s, make(chan struct{})})
		close(old.superseded)
	}
}

// catchUp returns a reading that moves *s on.
func (d *Door) catchUp(s **rbac.Snapshot) store.Reading {
	return func(version model.Version, updates model.Updates) error {
		next, err := (*s).Apply(version, updates, d.now())
		if err != nil {
			// Not wrapped: the fault is the store's, not that of whoever is asking now.
			return errors.New("the stored model cannot be used: " + err.Error())
		}
		*s = next
		return nil
	}
}

// Refresh takes in what other processes have committed.
func (d *Door) Refresh(ctx context.Context) error {
	d.advancing.Lock()
	defer d.advancing.Unlock()
	return d.refresh(ctx)
}

func (d *Door) refresh(ctx context.Context) error {
	s := d.Snapshot()
	if err := d.store.Read(ctx, s.Revision(), d.catchUp(&s)); err != nil {
		if ctx.Err() == nil {
			d.behind.Store(&err)
		}
		return err
	}
	d.behind.Store(nil)
	d.publish(s)
	return nil
}

// Follow refreshes the snapshot until ctx ends.
func (d *Door) Follow(ctx context.Context, logger *slog.Logger) {
	ticker := time.NewTicker(followInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		known := d.Behind()
		if err := d.Refresh(ctx); err != nil && known == nil && ctx.Err() == nil {
			logger.Error("the model cannot be read; requests are denied until it can", "error", err)
		}
	}
}

// Plan returns what a change would do now, and stores nothing.
func (d *Door) Plan(ctx context.Context, change model.Change) (*Plan, error) {
	if err := d.Refresh(ctx); err != nil {
		return nil, err
	}
	return NewPlan(d.Snapshot(), change, d.now())
}
