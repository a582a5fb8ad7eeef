package account

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rolewright/rolewright/model"
)

func isThrottled(err error) bool {
	_, ok := errors.AsType[*ThrottledError](err)
	return ok
}

func TestEveryFailureGetsTheSameAnswer(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	f.account("ada", Member)
	f.must(f.set(f.account("off", Member), Settings{Role: Member, Disabled: true}))
	_, err := f.CreateWithLink(ctx, "test", "linked", Settings{Role: Member})
	f.must(err)
	for _, c := range [][2]string{{"ada", "wrong"}, {"ada", ""}, {"nobody", password}, {"", ""}, {"off", password}, {"linked", ""}} {
		if a, err := f.Authenticate(ctx, c[0], c[1], "192.0.2.1"); !errors.Is(err, ErrCredentials) || a.ID != 0 {
			t.Errorf("%q: got %v, %v", c, a, err)
		}
	}
}

func TestNameAndPasswordSurviveAnotherKeyboard(t *testing.T) {
	f := newFixture(t)
	_, err := f.Create(t.Context(), "test", "Prüfer", "grüne Äpfel im Korb", Settings{Role: Auditor})
	f.must(err)
	_, err = f.Authenticate(t.Context(), " pru\u0308fer", "gru\u0308ne A\u0308pfel im Korb", "192.0.2.1")
	f.must(err)
}

func TestFailuresAreThrottled(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	f.account("ada", Member)
	for _, name := range []string{"ada", "nobody"} {
		for range 5 {
			if _, err := f.Authenticate(ctx, name, "wrong", "2001:db8::1"); !errors.Is(err, ErrCredentials) {
				t.Fatal(err)
			}
		}
		if a, err := f.Authenticate(ctx, name, password, "2001:db8::2"); !isThrottled(err) || a.ID != 0 {
			t.Errorf("%s from the same network: %v, %v", name, a, err)
		}
	}
	_, err := f.Authenticate(ctx, "ada", password, "192.0.2.1")
	f.must(err) // the owner, elsewhere, is not locked out
	f.clock = f.clock.Add(time.Minute)
	_, err = f.Authenticate(ctx, "ada", password, "2001:db8::1")
	f.must(err)
}

func TestGuessesSentTogetherAreThrottled(t *testing.T) {
	f := newFixture(t)
	var tried atomic.Int64
	var wg sync.WaitGroup
	for range 30 {
		wg.Go(func() {
			if _, err := f.Authenticate(t.Context(), "ada", "wrong", "192.0.2.1"); !isThrottled(err) {
				tried.Add(1)
			}
		})
	}
	wg.Wait()
	if n := int(tried.Load()); n < 5 || n >= 5+cap(hashers) {
		t.Errorf("%d guesses were tried", n)
	}
}

func TestThrottleCountsAcrossNamesAndAddresses(t *testing.T) {
	now := time.Now()
	for want, attempt := range map[int]func(int) []limit{
		30: func(i int) []limit { return limitsFor("ada", "", fmt.Sprint("192.0.2.", i)) },
		60: func(i int) []limit { return limitsFor(fmt.Sprint("name", i), "", "192.0.2.1") },
	} {
		var failures throttle
		allowed := 0
		for ; allowed < 200 && failures.check(attempt(allowed), now) == nil; allowed++ {
			failures.fail(attempt(allowed), now)
		}
		if allowed != want {
			t.Errorf("%d failures were allowed, want %d", allowed, want)
		}
		if failures.fail(attempt(0), now.Add(time.Hour)); len(failures.forgiven) != 3 {
			t.Errorf("%d counts outlived an hour", len(failures.forgiven))
		}
	}
}

func TestResetLetsALockedOutAdministratorIn(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	secret := f.signIn(f.account("ada", Administrator))
	for range 6 {
		_, _ = f.Authenticate(ctx, "ada", "wrong", "192.0.2.1")
	}
	existed, err := f.CreateOrReset(ctx, "test", "ADA", "a second password", Settings{Role: Administrator})
	if f.must(err); !existed || f.isSignedIn(secret) {
		t.Errorf("existed %v, still signed in %v", existed, f.isSignedIn(secret))
	}
	_, err = f.Authenticate(ctx, "ada", "a second password", "192.0.2.1")
	f.must(err)
}

func TestSignInsTimeOut(t *testing.T) {
	f := newFixture(t)
	a, start := f.account("ada", Member), f.clock
	idle, busy := f.signIn(a), f.signIn(a)
	for passed := time.Hour; passed <= AbsoluteTimeout; passed += time.Hour {
		f.clock = start.Add(passed)
		if got := f.isSignedIn(busy); got != (passed < AbsoluteTimeout) {
			t.Fatalf("in use, after %v: signed in %v", passed, got)
		}
		f.awaitNote()
		if passed >= IdleTimeout && f.isSignedIn(idle) {
			t.Fatalf("still signed in after %v idle", passed)
		}
	}
}

func TestDisablingEndsSignInsForGood(t *testing.T) {
	f := newFixture(t)
	a := f.account("ada", Member)
	secret := f.signIn(a)
	f.must(f.set(a, Settings{Role: Member, Disabled: true}))
	_, err := f.SignIn(t.Context(), a, "192.0.2.1")
	f.wantFault(err, model.Conflict, "just been changed")
	if f.must(f.set(a, Settings{Role: Member})); f.isSignedIn(secret) {
		t.Error("enabling the account revived its sign-in")
	}
}

func TestAnOldPasswordCheckedJustBeforeAResetSignsNobodyIn(t *testing.T) {
	f := newFixture(t)
	a := f.account("ada", Member)
	_, err := f.SetPassword(t.Context(), "test", a, "a second password")
	f.must(err)
	_, err = f.SignIn(t.Context(), a, "192.0.2.1")
	f.wantFault(err, model.Conflict, "just been changed")
}
