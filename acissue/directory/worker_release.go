package directory

import (
	"context"
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"github.com/rolewright/rolewright/model"
)

// publishRelease is steps 2 and 3 of a round. It reports whether the release was due.
func (w *worker) publishRelease(ctx context.Context, at time.Time) (bool, error) {
	tasks, err := w.queue.dueAmong(ctx, at, w.release.names())
	if err != nil || len(tasks) == 0 {
		return false, err
	}
	return true, w.work(ctx, tasks, func(t task) (outcome, error) {
		entry := w.release.entry(t.dn)
		inUse := entry == &w.release.entries[0]
		if inUse {
			if err := w.addReplacements(ctx, at); err != nil {
				return outcome{}, err
			}
		}
		if err := w.connect(ctx); err != nil {
			return outcome{}, err
		}
		err := w.publishAuthority(ctx, entry)
		if err == nil && inUse {
			err = w.queue.noteList(ctx, w.release.number)
		}
		return outcome{task: t}, err
	})
}

// addReplacements adds what must be there before the release is: the roles that
// its policy names, and the successors of what its list revokes. The rest of a
// backlog does not delay a revocation.
func (w *worker) addReplacements(ctx context.Context, at time.Time) error {
	before, err := w.queue.position(ctx)
	if err != nil {
		return err
	}
	entry, err := w.client.read(ctx, w.release.entries[0].dn)
	if err != nil {
		return err
	}
	list, err := x509.ParseRevocationList([]byte(w.release.list))
	if err != nil {
		return fmt.Errorf("reading the revocation list: %w", err)
	}
	published := counterpart(list, entry.held().lists, w.ours)
	if published == nil || published.Number.Int64() < before.listNumber {
		return w.addEverything(ctx, at, before)
	}
	var holders []model.DN
	snapshot := w.door.Snapshot()
	for _, serial := range newlyRevoked(list, published) {
		revoked, err := w.issuer.Get(ctx, serial)
		if err != nil && model.FaultOf(err) != model.NotFound {
			return err
		}
		if user, ok := snapshot.Get(revoked.UserKey).(*model.User); ok {
			holders = append(holders, snapshot.Catalog().UserDN(user))
		}
	}
	users, err := w.queue.dueAmong(ctx, at, holders)
	if err != nil {
		return err
	}
	roles, err := w.queue.dueRoles(ctx, at)
	if err == nil {
		_, err = w.add(ctx, slices.Concat(roles, users))
	}
	return err
}

// addEverything serves a directory that has no usable list yet. If it has had
// one, it was emptied or restored from a backup, and nothing in it can be relied on.
func (w *worker) addEverything(ctx context.Context, at time.Time, before position) error {
	if before.listNumber > 0 {
		w.log.Info("the directory lacks the last revocation list; checking every entry", "url", w.target.URL)
		if err := w.queue.rewind(ctx); err != nil {
			return err
		}
		if err := w.follow(ctx, w.queue); err != nil {
			return err
		}
	}
	for {
		if more, err := w.addNext(ctx, at); err != nil || !more {
			return err
		}
	}
}

// publishAuthority swaps the policy and the lists in one write, and never for
// older ones: another process may be further along.
func (w *worker) publishAuthority(ctx context.Context, entry *authorityEntry) error {
	var newer *x509.RevocationList
	changed, err := w.client.update(ctx, entry.dn, w.subjectOf(entry.dn), func(have contents) (contents, error) {
		surplus := have.without(entry.contents)
		outdated, err := w.outdatedAmong(ctx, surplus, w.ours)
		if err != nil {
			return contents{}, err
		}
		want := have.without(outdated).with(entry.contents)
		for _, value := range surplus.certificates {
			record, err := w.recordOf(ctx, value)
			if err != nil {
				return contents{}, err
			}
			if entry.newest > 0 && record.ID > entry.newest {
				want.certificates = have.certificates
			}
		}
		newer = nil
		for _, value := range without(entry.lists, have.lists) {
			list, err := x509.ParseRevocationList([]byte(value))
			if err != nil {
				return contents{}, fmt.Errorf("reading the revocation list: %w", err)
			}
			if other := counterpart(list, outdated.lists, w.ours); other != nil && other.Number.Cmp(list.Number) > 0 {
				want.lists, newer = have.lists, other
			}
		}
		return want, nil
	})
	if changed {
		w.wrote(entry.dn)
	}
	if err != nil || newer == nil {
		return err
	}
	return w.requireKnown(ctx, newer)
}

// requireKnown fails if a list signed with our key is newer than any that was signed here.
func (w *worker) requireKnown(ctx context.Context, list *x509.RevocationList) error {
	signers, err := w.issuer.Signers(ctx)
	if err != nil {
		return err
	}
	for _, signer := range signers {
		if signer.List != nil && signer.List.Number >= list.Number.Int64() {
			return nil
		}
	}
	return refuse(Write, nil, "the directory holds revocation list number %d, which is newer than any in this data folder, and replacing it "+
		"could undo revocations; the folder may be an old copy, or a second one may be publishing with the same key", list.Number)
}
