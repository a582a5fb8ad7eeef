package account

import (
	"crypto/sha256"
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// ThrottledError refuses an attempt without looking at the password.
type ThrottledError struct{ Wait time.Duration }

// Seconds is the wait, rounded up.
func (e *ThrottledError) Seconds() int { return int((e.Wait + time.Second - 1) / time.Second) }

func (e *ThrottledError) Error() string {
	return "too many attempts to sign in; try again in " + phrase.Count(e.Seconds(), "second", "seconds")
}

// limit allows a burst of failures, and then one in each interval.
type limit struct {
	key      [sha256.Size]byte
	burst    int
	interval time.Duration
}

// limitsFor returns what an attempt counts against. A name's own limit refills
// faster than one address can use it, so a lone stranger cannot lock its owner
// out. The hash is part of the name, so a new password starts afresh. The
// address's own limit comes last.
func limitsFor(name, passwordHash, address string) []limit {
	if ip, err := netip.ParseAddr(address); err == nil && ip.Unmap().Is6() {
		address = netip.PrefixFrom(ip, 64).Masked().String() // one subscriber has a whole /64
	}
	who := passwordHash + "\x00" + model.FoldName(name)
	return []limit{
		{sha256.Sum256([]byte("both\x00" + address + "\x00" + who)), 5, time.Minute},
		{sha256.Sum256([]byte("name\x00" + who)), 30, 20 * time.Second},
		{sha256.Sum256([]byte("address\x00" + address)), 60, 5 * time.Second},
	}
}

// throttle remembers, for each limit, when its failures will all be forgiven.
type throttle struct {
	mu       sync.Mutex
	forgiven map[[sha256.Size]byte]time.Time
	swept    time.Time
}

func (t *throttle) check(limits []limit, now time.Time) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.checkLocked(limits, now)
}

func (t *throttle) checkLocked(limits []limit, now time.Time) error {
	var wait time.Duration
	for _, l := range limits {
		if until := t.forgiven[l.key]; until.After(now) {
			wait = max(wait, until.Sub(now)-time.Duration(l.burst-1)*l.interval)
		}
	}
	if wait > 0 {
		return &ThrottledError{Wait: wait}
	}
	return nil
}

// take is check and fail as one, for an attempt whose outcome is not known yet.
func (t *throttle) take(limits []limit, now time.Time) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	err := t.checkLocked(limits, now)
	if err == nil {
		t.failLocked(limits, now)
	}
	return err
}

// refund undoes a take that turned out well.
func (t *throttle) refund(limits []limit) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, l := range limits {
		t.forgiven[l.key] = t.forgiven[l.key].Add(-l.interval)
	}
}

// fail counts a failure. Each costs a hash or a bind, which bounds how fast the map can grow.
func (t *throttle) fail(limits []limit, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failLocked(limits, now)
}

func (t *throttle) failLocked(limits []limit, now time.Time) {
	if t.forgiven == nil {
		t.forgiven = map[[sha256.Size]byte]time.Time{}
	}
	if now.Sub(t.swept) > time.Minute {
		maps.DeleteFunc(t.forgiven, func(_ [sha256.Size]byte, until time.Time) bool { return until.Before(now) })
		t.swept = now
	}
	for _, l := range limits {
		from := t.forgiven[l.key]
		if from.Before(now) {
			from = now
		}
		t.forgiven[l.key] = from.Add(l.interval)
	}
}

func (t *throttle) forget(l limit) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.forgiven, l.key)
}
