package directory

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// skeleton is the embedded directory without its users: the authorities, the
// roles, and every entry above one of those or a user. It is immutable.
type skeleton struct {
	byKey map[string]bone
	// ordered has parents before their children.
	ordered []bone
	// people are the entries that have users directly below them.
	people   []model.DN
	suffixes []string
}

type bone struct {
	dn        model.DN
	authority bool
}

// skeletonCache follows the model at a cost that depends on who has changed,
// not on how many users there are.
type skeletonCache struct {
	mu       sync.Mutex
	snapshot *rbac.Snapshot
	// parents counts users by their parent's DN, and defaulted those who state no DN.
	parents   map[string]int
	defaulted int
	// aliases finds the users whose DN has a uid other than their id.
	aliases map[string][]model.Key

	built      *skeleton
	lastChange int64
}

func (c *skeletonCache) get(ctx context.Context, v *view) (*skeleton, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	lastChange, err := v.issuer.LastChange(ctx)
	if err != nil {
		return nil, err
	}
	if c.snapshot == nil || c.snapshot.Revision() < v.snapshot.Revision() {
		if err := c.advance(ctx, v); err != nil {
			return nil, err
		}
		c.built = nil
	}
	if c.built == nil || c.lastChange != lastChange {
		if c.built, err = c.build(ctx, v); err != nil {
			return nil, err
		}
		c.lastChange = lastChange
	}
	return c.built, nil
}

func (c *skeletonCache) alsoNamed(uid string) []model.Key {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.aliases[uid])
}

func (c *skeletonCache) advance(ctx context.Context, v *view) error {
	if c.snapshot == nil {
		c.parents, c.aliases = map[string]int{}, map[string][]model.Key{}
		for user := range v.snapshot.Users() {
			c.count(user, +1)
		}
	} else {
		touched, err := v.door.Store().Touched(ctx, c.snapshot.Revision(), v.snapshot.Revision())
		if err != nil {
			return err
		}
		for _, key := range touched.Users {
			if before, ok := c.snapshot.Get(key).(*model.User); ok {
				c.count(before, -1)
			}
			if after, ok := v.snapshot.Get(key).(*model.User); ok {
				c.count(after, +1)
			}
		}
	}
	c.snapshot = v.snapshot
	return nil
}

func (c *skeletonCache) count(user *model.User, delta int) {
	if user.DN == "" {
		c.defaulted += delta
		return
	}
	rdn, parent := cutRDN(user.DN)
	if c.parents[parent] += delta; c.parents[parent] == 0 {
		delete(c.parents, parent)
	}
	pairs, _ := namekey.SplitDN(rdn) // a stored DN is valid
	for _, pair := range pairs {
		uid := namekey.Fold(pair.Value)
		switch {
		case namekey.ShortType(pair.Type) != "uid" || uid == namekey.Fold(user.ID):
		case delta > 0:
			c.aliases[uid] = append(c.aliases[uid], user.Key)
		default:
			if c.aliases[uid] = slices.DeleteFunc(c.aliases[uid], func(key model.Key) bool { return key == user.Key }); len(c.aliases[uid]) == 0 {
				delete(c.aliases, uid)
			}
		}
	}
}

// cutRDN splits a DN after its first RDN, far more cheaply than parsing it would.
func cutRDN(dn string) (rdn, parent string) {
	for i := 0; i < len(dn); i++ {
		switch dn[i] {
		case '\\':
			i++
		case ',':
			return dn[:i], dn[i+1:]
		}
	}
	return dn, ""
}

func (c *skeletonCache) build(ctx context.Context, v *view) (*skeleton, error) {
	s := &skeleton{byKey: map[string]bone{}}
	base := v.layout.base
	s.suffixes = []string{base.String()}
	s.include(base, base)
	s.include(v.layout.roles, base)
	if c.defaulted > 0 {
		s.people = append(s.people, v.snapshot.Catalog().UserDN(&model.User{ID: "x"}).Parent())
	}
	for _, parent := range slices.Sorted(maps.Keys(c.parents)) {
		dn, err := model.ParseDN(parent)
		if err != nil {
			return nil, err
		}
		s.people = append(s.people, dn)
	}
	for _, dn := range s.people {
		s.include(dn, base)
	}
	roles, err := certifiedRoles(ctx, v.issuer)
	if err != nil {
		return nil, err
	}
	for _, role := range roles {
		dn, err := v.layout.entryOf(role)
		if err != nil {
			return nil, err
		}
		s.byKey[dn.Key()] = bone{dn: dn}
	}
	signers, err := v.issuer.Signers(ctx)
	if err != nil {
		return nil, err
	}
	for _, signer := range signers {
		if signer.List == nil {
			continue
		}
		for _, dn := range v.homes(signer.DN) {
			s.include(dn, base)
			s.byKey[dn.Key()] = bone{dn: s.byKey[dn.Key()].dn, authority: true}
		}
	}
	s.ordered = slices.SortedFunc(maps.Values(s.byKey), func(a, b bone) int {
		return cmp.Or(cmp.Compare(strings.Count(a.dn.Key(), ","), strings.Count(b.dn.Key(), ",")), cmp.Compare(a.dn.Key(), b.dn.Key()))
	})
	return s, nil
}

// include adds an entry and those above it. Outside the base, the topmost is a suffix.
func (s *skeleton) include(dn, base model.DN) {
	for at := dn; !at.IsZero(); {
		if _, known := s.byKey[at.Key()]; !known {
			s.byKey[at.Key()] = bone{dn: at}
		}
		top, parent := s.byKey[at.Key()].dn.String(), at.Parent()
		if parent.IsZero() && !dn.Within(base) && !slices.Contains(s.suffixes, top) {
			s.suffixes = append(s.suffixes, top)
		}
		at = parent
	}
}

// certifiedRoles relies on the keys of roles sorting together, after their prefix.
func certifiedRoles(ctx context.Context, issuer *acissue.Issuer) ([]acissue.Holder, error) {
	const batch = 256
	var roles []acissue.Holder
	for after := "role:"; ; after = roles[len(roles)-1].Key() {
		holders, err := issuer.Holders(ctx, after, batch)
		if err != nil {
			return nil, err
		}
		holders = slices.DeleteFunc(holders, func(h acissue.Holder) bool { return h.Kind != acissue.RSAC })
		if roles = append(roles, holders...); len(holders) < batch {
			return roles, nil
		}
	}
}
