package account

import (
	"context"
	"crypto/sha256"
	"fmt"
	"sync"
	"time"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model/store"
)

// Failures and refusals cost their sender nothing, so each account has an
// allowance of entries. Strangers share one, and cannot use up anyone else's.
const (
	entriesAtOnce = 20
	entryInterval = 5 * time.Minute
)

// allowances counts, for each source, the entries that were left out.
type allowances struct {
	throttle
	counting sync.Mutex
	omitted  map[string]int
}

// admit reports whether an entry may be written, and what it must say of others.
func (a *allowances) admit(source string, now time.Time) (note string, ok bool) {
	limits := []limit{{sha256.Sum256([]byte(source)), entriesAtOnce, entryInterval}}
	a.counting.Lock()
	defer a.counting.Unlock()
	if a.take(limits, now) != nil {
		if a.omitted == nil {
			a.omitted = map[string]int{}
		}
		a.omitted[source]++
		return "", false
	}
	if n := a.omitted[source]; n > 0 {
		delete(a.omitted, source)
		return " (after " + phrase.Count(n, "more that is", "more that are") + " not listed)", true
	} else if a.check(limits, now) != nil {
		return " (for a while, more of these are only counted)", true
	}
	return "", true
}

func (r *Registry) recordSparingly(ctx context.Context, source string, event store.Event) error {
	event.At = r.now()
	note, ok := r.entries.admit(event.Action+" "+source, event.At)
	if !ok {
		return nil
	}
	event.Summary += note
	return r.store.Record(context.WithoutCancel(ctx), event)
}

// failed records a failed sign-in and returns its answer. The account is zero for
// an unknown name, which is not written down: it is often a password in the wrong field.
func (r *Registry) failed(ctx context.Context, a Account, address, why string, answer error) error {
	summary := "failed to sign in under an unknown name from " + address
	if a.Name != "" {
		summary = fmt.Sprintf("failed to sign in as %q from %s", a.Name, address)
	}
	if why != "" {
		summary += ": " + why
	}
	// Wrong passwords, which anyone can send, must not crowd out what follows a right one.
	source := fmt.Sprint(a.ID, a.Name != "", why != "")
	if err := r.recordSparingly(ctx, source, store.Event{Actor: "somebody", Action: actionSignInFailure, Summary: summary}); err != nil {
		return err
	}
	return answer
}

// RecordDenial notes that a request was forbidden to an account or, if that is
// nil, to a token made on the command line.
func (r *Registry) RecordDenial(ctx context.Context, actor string, a *Account, summary string) error {
	source := actor
	if a != nil {
		source = fmt.Sprint(a.ID) // more tokens give no more entries
	}
	return r.recordSparingly(ctx, source, store.Event{Actor: actor, Action: store.ActionRefusal, Summary: summary})
}
