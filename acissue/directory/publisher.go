package directory

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/rbac/admin"
)

const (
	// The wait before a directory is dialled again doubles from the first to the longest.
	firstRedial   = 250 * time.Millisecond
	longestRedial = 15 * time.Second
	// poll is how often an idle publisher looks for retries and for another process's work.
	poll = time.Second
	// heartbeat is how often it makes sure that the directory is still there, and still has its list.
	heartbeat = time.Minute
)

// Options configures a Publisher. The zero Options follows the settings page.
type Options struct {
	// Fixed, if set, names the directory, and the settings page cannot change it.
	Fixed *Settings
	// Timeout bounds each request to the directory. The default is DefaultTimeout.
	Timeout time.Duration
	Logger  *slog.Logger
}

// Publisher keeps a directory's copy of the certificates current. Its queue is
// in the data folder, so it may be killed at any point or run in two processes.
type Publisher struct {
	issuer  *acissue.Issuer
	door    *admin.Door
	fixed   *target
	timeout time.Duration
	log     *slog.Logger
	wake    chan struct{}

	mu sync.Mutex
	// interrupt ends Run's work on the present settings.
	interrupt context.CancelFunc
	drift     *driftSearch
}

// NewPublisher does no I/O. It fails, as model.Invalid, only on faulty fixed settings.
func NewPublisher(issuer *acissue.Issuer, door *admin.Door, options Options) (*Publisher, error) {
	p := &Publisher{
		issuer:  issuer,
		door:    door,
		timeout: cmp.Or(options.Timeout, DefaultTimeout),
		log:     cmp.Or(options.Logger, slog.New(slog.DiscardHandler)),
		wake:    make(chan struct{}, 1),
	}
	if options.Fixed != nil {
		var err error
		if p.fixed, err = options.Fixed.parse(true); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Run publishes changes as they come, until ctx ends. It outlasts any failure,
// which Status then shows, and it idles while no directory is set.
func (p *Publisher) Run(ctx context.Context) {
	defer p.stopDriftSearch()
	for ctx.Err() == nil {
		term, interrupt := context.WithCancel(ctx)
		p.mu.Lock()
		p.interrupt = interrupt
		p.mu.Unlock()
		if err := p.serve(term); err != nil && term.Err() == nil {
			p.log.Error("cannot start publishing", "error", err)
			p.pause(term, longestRedial, nil)
		}
		interrupt()
	}
}

// serve publishes to one directory until ctx ends.
func (p *Publisher) serve(ctx context.Context) error {
	t, err := p.target(ctx)
	if err != nil {
		return err
	}
	if t == nil {
		<-ctx.Done()
		return nil
	}
	w, err := p.newWorker(ctx, t)
	if err != nil {
		return err
	}
	defer w.disconnect()
	// trouble is "" only while the directory is known to answer.
	failures, trouble, checked := 0, "not tried yet", time.Now()
	for ctx.Err() == nil {
		changed := p.issuer.Changed()
		recheck := time.Since(checked) > heartbeat
		if recheck {
			checked = time.Now()
		}
		busy, err := w.step(ctx, trouble != "", recheck)
		switch {
		case ctx.Err() != nil:
		case err != nil:
			words := troubleOf(err)
			if unrecorded := w.queue.noteTrouble(ctx, words); words != trouble {
				p.log.Warn("cannot publish; will keep trying", "url", t.URL, "error", errors.Join(err, unrecorded))
			}
			p.pause(ctx, redialAfter(err, failures), nil)
			failures, trouble = failures+1, words
		default:
			if failures > 0 {
				p.log.Info("publishing again", "url", t.URL)
			}
			if failures, trouble = 0, ""; !busy {
				p.pause(ctx, poll, changed)
			}
		}
	}
	return nil
}

// step is a round, after an outage or with the release checked again if asked.
func (w *worker) step(ctx context.Context, resume, recheck bool) (busy bool, err error) {
	if recheck {
		w.release = nil
		err = w.queue.allowForClock(ctx)
	}
	if err == nil && resume {
		err = w.resume(ctx)
	}
	if err != nil {
		return false, err
	}
	return w.round(ctx, w.door.Now())
}

func redialAfter(err error, failures int) time.Duration {
	if resultCode(err) == ldap.LDAPResultInvalidCredentials { // quick tries would lock the account
		return backOff(firstRetry, longestRetry, failures)
	}
	return backOff(firstRedial, longestRedial, failures)
}

// resume connects after an outage. Changes are queued even if it fails, so that
// they show as pending; if it succeeds, what failed before is tried again.
func (w *worker) resume(ctx context.Context) error {
	if err := w.prepare(ctx); err != nil {
		return err
	}
	if err := w.connect(ctx); err != nil {
		return err
	}
	return errors.Join(w.queue.noteTrouble(ctx, ""), w.queue.retryAll(ctx))
}

// troubleOf returns words that are fit for a page.
func troubleOf(err error) string {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.words
	}
	return "publishing failed inside Rolewright; its log has the cause"
}

func (p *Publisher) pause(ctx context.Context, d time.Duration, changed <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-changed:
	case <-p.wake:
	case <-time.After(d):
	}
}

func (p *Publisher) nudge() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}
