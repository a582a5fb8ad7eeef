package directory

import (
	"context"
	"fmt"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/model"
)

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
