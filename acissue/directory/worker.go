package directory

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
)

// workBatch is how many entries are written before newer changes get a look.
const workBatch = 200

// worker works one directory's queue, in rounds. A round
//
//  1. reads the release, and then queues what has changed;
//  2. adds the certificates that replace those which the release revokes;
//  3. writes the release;
//  4. removes the values that the round before found outdated;
//  5. adds further certificates, and notes which values are outdated.
//
// A value found outdated is removed only after a release that was read later
// still, so no reader meets a gap between an old certificate and its successor.
type worker struct {
	*Publisher
	target *target
	queue  *queue
	client *client

	release *release
	// ours tells whether a value is signed by this installation.
	ours func(der []byte) bool
	// outdated holds, by entry, the values to remove in the next round.
	outdated map[string]removal
	written  map[string]bool
}

type removal struct {
	task
	values contents
}

func (p *Publisher) newWorker(ctx context.Context, t *target) (*worker, error) {
	q, err := openQueue(ctx, p.door.Store(), t, p.door.Now)
	if err != nil {
		return nil, err
	}
	return &worker{Publisher: p, target: t, queue: q, outdated: map[string]removal{}}, q.retryAll(ctx)
}

func (w *worker) connect(ctx context.Context) error {
	if w.client != nil {
		return nil
	}
	c, err := dial(ctx, w.target, w.timeout)
	if err != nil {
		return err
	}
	if err := c.requireBase(ctx); err != nil {
		c.close()
		return err
	}
	w.client = c
	return nil
}

func (w *worker) disconnect() {
	if w.client != nil {
		w.client.close()
		w.client = nil
	}
}

// prepare is step 1. It needs no connection.
func (w *worker) prepare(ctx context.Context) error {
	next, err := w.readRelease(ctx, w.queue.layout)
	if err != nil {
		return err
	}
	if !next.equal(w.release) {
		if w.ours, err = w.issuer.Recognizer(ctx); err != nil {
			return err
		}
		if err := w.queue.push(ctx, next.names(), nil); err != nil {
			return err
		}
		w.release = next
	}
	return w.follow(ctx, w.queue)
}

func (p *Publisher) readRelease(ctx context.Context, l layout) (*release, error) {
	return readRelease(ctx, p.issuer, l, func(authority model.DN) []model.DN { return []model.DN{l.authorityEntry(authority)} })
}

// round works the tasks that are due at the given time, and reports whether there were any.
func (w *worker) round(ctx context.Context, at time.Time) (busy bool, err error) {
	removals := w.outdated
	w.outdated = map[string]removal{}
	defer func() {
		if err != nil { // the claims lapse, and the entries are looked at afresh
			w.disconnect()
			w.release, w.outdated = nil, map[string]removal{}
		}
	}()
	if err := w.prepare(ctx); err != nil {
		return false, err
	}
	if err := w.connect(ctx); err != nil {
		return false, err
	}
	released, err := w.publishRelease(ctx, at)
	if err != nil {
		return false, err
	}
	var removing []task
	for _, r := range removals {
		removing = append(removing, r.task)
	}
	err = w.work(ctx, removing, func(t task) (outcome, error) { return w.publishEntry(ctx, t, removals[t.dn.Key()].values) })
	if err != nil {
		return false, err
	}
	added, err := w.addNext(ctx, at)
	return released || added || len(removals) > 0, err
}

// addNext takes one batch from the queue, and reports whether there was any.
func (w *worker) addNext(ctx context.Context, at time.Time) (bool, error) {
	tasks, err := w.queue.due(ctx, at, workBatch+len(w.release.entries))
	if err != nil {
		return false, err
	}
	return w.add(ctx, tasks)
}

func (w *worker) add(ctx context.Context, tasks []task) (bool, error) {
	tasks = slices.DeleteFunc(tasks, func(t task) bool { return w.release.entry(t.dn) != nil })
	return len(tasks) > 0, w.work(ctx, tasks, func(t task) (outcome, error) { return w.publishEntry(ctx, t, contents{}) })
}

// work does tasks and records how they ended. It fails only for a cause that
// would fail every task; one entry's own failure is that entry's outcome.
func (w *worker) work(ctx context.Context, tasks []task, do func(task) (outcome, error)) error {
	for batch := range slices.Chunk(tasks, workBatch) {
		var outcomes []outcome
		var failure error
		for _, t := range batch {
			var o outcome
			if o, failure = w.attempt(ctx, t, do); failure != nil {
				break
			}
			if outcomes = append(outcomes, o); w.client == nil {
				break
			}
		}
		if err := errors.Join(failure, w.queue.settle(ctx, outcomes)); err != nil {
			return err
		}
		// After a lost connection the failure is on record before the rest is tried.
		if err := w.work(ctx, batch[len(outcomes):], do); err != nil {
			return err
		}
	}
	return nil
}

// attempt blames a lost connection on the entry only if a new one is lost over it too.
func (w *worker) attempt(ctx context.Context, t task, do func(task) (outcome, error)) (o outcome, err error) {
	for range 2 {
		if err := w.connect(ctx); err != nil {
			return o, err
		}
		if o, err = do(t); !isLost(err) {
			break
		}
		w.disconnect()
	}
	err = w.target.explain(err)
	r, refused := errors.AsType[*refusal](err)
	if !refused || r.stage < Schema && !isLost(err) {
		return o, err
	}
	if t.attempts == 0 {
		w.log.Warn("cannot publish an entry", "dn", t.dn.String(), "error", r.words)
	}
	return outcome{task: t, problem: r.words}, nil
}
