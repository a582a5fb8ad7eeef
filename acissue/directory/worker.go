package directory

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/ac"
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

// publishEntry gives an entry the certificates that it lacks, and takes away the given values.
func (w *worker) publishEntry(ctx context.Context, t task, remove contents) (outcome, error) {
	var current, outdated contents
	readCurrent := func() (contents, error) {
		certificates, err := w.queue.layout.certificatesAt(ctx, w.issuer, t.dn)
		return contentsOf(certificates), err
	}
	if !t.dn.Within(w.target.base) {
		current, err := readCurrent()
		if err != nil || current.size() == 0 {
			return outcome{task: t}, err
		}
		return outcome{task: t, hopeless: true, problem: fmt.Sprintf("the holder is outside the base DN %s; change the user's DN or the base", w.target.base)}, nil
	}
	changed, err := w.client.update(ctx, t.dn, w.subjectOf(t.dn), func(have contents) (want contents, err error) {
		if current, err = readCurrent(); err != nil {
			return want, err
		}
		want = have.without(remove).with(current)
		outdated, err = w.outdatedAmong(ctx, want.without(current), w.ours)
		return want, err
	})
	if err == nil && changed {
		w.wrote(t.dn)
		// What was just added may have been revoked meanwhile, and another process have found nothing to remove.
		var latest contents
		latest, err = readCurrent()
		outdated = outdated.with(current.without(latest))
	}
	if err != nil || outdated.size() == 0 {
		return outcome{task: t}, err
	}
	w.outdated[t.dn.Key()] = removal{task: t, values: outdated}
	return outcome{task: t, claimed: true}, nil
}

func (w *worker) subjectOf(dn model.DN) subject {
	return subject{user: userAt(w.door.Snapshot(), dn), authority: w.release.entry(dn) != nil}
}

func (w *worker) wrote(dn model.DN) {
	if w.written != nil {
		w.written[dn.Key()] = true
	}
}

// outdatedAmong returns the values that are ours and no longer current. A current
// certificate stays wherever it is, since a directory may take two names for one.
func (p *Publisher) outdatedAmong(ctx context.Context, values contents, ours func([]byte) bool) (contents, error) {
	outdated := contents{lists: slices.DeleteFunc(slices.Clone(values.lists), func(list string) bool { return !ours([]byte(list)) })}
	for _, value := range values.certificates {
		if !ours([]byte(value)) {
			continue
		}
		record, err := p.recordOf(ctx, value)
		if err != nil {
			return contents{}, err
		}
		if record.State != acissue.Current {
			outdated.certificates = append(outdated.certificates, value)
		}
	}
	return outdated, nil
}

// recordOf returns the zero Certificate for one that the issuer does not know.
func (p *Publisher) recordOf(ctx context.Context, der string) (acissue.Certificate, error) {
	parsed, err := ac.Parse([]byte(der))
	if err != nil {
		return acissue.Certificate{}, nil //nolint:nilerr // the issuer knows nothing that is unreadable
	}
	record, err := p.issuer.Get(ctx, parsed.Serial.Text(16))
	if model.FaultOf(err) == model.NotFound {
		return acissue.Certificate{}, nil
	}
	return record, err
}
