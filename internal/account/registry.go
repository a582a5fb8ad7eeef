// Package account keeps who may use the console and the APIs: accounts with
// their passwords, codes and sign-ins, one-time links, and bearer tokens. Every
// change goes into the audit trail in the same transaction.
package account

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// The actions that this package writes to the audit trail.
const (
	actionAccount       = "account"
	actionToken         = "token"
	actionSignIn        = "sign-in"
	actionSignInFailure = "sign-in failure"
	actionSignInMethod  = "sign-in method"
	actionSignOut       = "sign-out"
)

// Registry is the accounts and tokens of a data folder.
type Registry struct {
	store    *store.Store
	now      func() time.Time
	failures throttle
	entries  allowances
	waiting  sync.Map // account ID → *waiting

	tokens sync.Map // digest → *checkedToken
	// changes counts this process's writes, each of which outdates the checked tokens.
	changes atomic.Int64
	noting  sync.Mutex
}

// NewRegistry returns the registry that a store holds.
func NewRegistry(st *store.Store, now func() time.Time) *Registry {
	return &Registry{store: st, now: now}
}

// change runs a write and records its summary, unless that is empty.
func (r *Registry) change(ctx context.Context, actor, action string, write func(*sql.Tx) (summary string, err error)) error {
	defer r.changes.Add(1)
	err := r.store.Update(ctx, func(tx *sql.Tx) error {
		summary, err := write(tx)
		if err != nil || summary == "" {
			return err
		}
		return store.RecordIn(ctx, tx, store.Event{At: r.now(), Actor: actor, Action: action, Summary: summary})
	})
	if err != nil && model.FaultOf(err) == 0 {
		return fmt.Errorf("storing the %s: %w", action, err)
	}
	return err
}

// noteUse writes a time of last use if it can. A long import holds the writer,
// and no page or decision may wait for that; a lost note is made again later.
func (r *Registry) noteUse(ctx context.Context, query string, args ...any) {
	if !r.noting.TryLock() {
		return
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer r.noting.Unlock()
		ctx := context.WithoutCancel(ctx)
		_ = r.store.Update(ctx, func(tx *sql.Tx) error { return exec(ctx, tx, query, args...) })
	}()
	select {
	case <-done:
	case <-time.After(100 * time.Millisecond):
	}
}

func exec(ctx context.Context, tx *sql.Tx, query string, args ...any) error {
	_, err := tx.ExecContext(ctx, query, args...)
	return err
}

// newSecret returns 256 random bits and more, as text. With so many, a fast hash protects it.
func newSecret() string { return strings.ToLower(rand.Text() + rand.Text()) }

func digest(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

func refusal(fault model.Fault, field, format string, args ...any) error {
	return &model.Error{Fault: fault, Problems: []model.Problem{{Field: field, Message: fmt.Sprintf(format, args...)}}}
}

func tidyName(name string) (string, error) {
	name = strings.TrimSpace(name)
	unseen := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) }
	switch {
	case name == "":
		return "", refusal(model.Invalid, "name", "a name is required")
	case utf8.RuneCountInString(name) > model.MaxNameLength:
		return "", refusal(model.Invalid, "name", "a name has at most %d characters", model.MaxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unseen):
		return "", refusal(model.Invalid, "name", "a name must be one line of text, with no control characters")
	}
	return name, nil
}
