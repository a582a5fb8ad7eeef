// Package review answers a security officer's questions about a snapshot: who
// breaks separation of duty, since when and how to mend it, which roles conflict
// or can never be held, and who may do what. It does no I/O, and is not a stable API.
package review

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bits-and-blooms/bitset"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// limit is a constraint with the hierarchy worked in.
type limit struct {
	max int
	// members holds, for each role that is or inherits any of the constraint's, which ones.
	members map[model.Key]*bitset.BitSet
}

// newLimit climbs from each of a constraint's roles, by a function that gives direct seniors.
func newLimit(catalog *model.Catalog, k *model.Constraint, seniors func(model.Key) []*model.Role) *limit {
	l := &limit{max: k.Max, members: map[model.Key]*bitset.BitSet{}}
	for i, name := range k.Roles {
		for climbing := []*model.Role{model.Lookup[*model.Role](catalog, name)}; len(climbing) > 0; climbing = climbing[1:] {
			role := climbing[0]
			if role == nil {
				continue
			} else if l.members[role.Key] == nil {
				l.members[role.Key] = new(bitset.BitSet)
			}
			if set := l.members[role.Key]; !set.Test(uint(i)) {
				set.Set(uint(i))
				climbing = append(climbing, seniors(role.Key)...)
			}
		}
	}
	return l
}

// brokenBy reports whether some roles are too many together. A nil limit is a constraint that does not exist.
func (l *limit) brokenBy(roles ...model.Key) bool {
	if l == nil {
		return false
	}
	var had bitset.BitSet
	for _, role := range roles {
		if set := l.members[role]; set != nil {
			had.InPlaceUnion(set)
		}
	}
	return int(had.Count()) > l.max
}

// sortByName sorts without regard to case or accents, working out each name once.
func sortByName[T any](all []T, name func(T) string) {
	type named struct {
		key  string
		item T
	}
	keyed := make([]named, len(all))
	for i, item := range all {
		keyed[i] = named{namekey.Searchable(name(item)), item}
	}
	slices.SortFunc(keyed, func(a, b named) int {
		if order := strings.Compare(a.key, b.key); order != 0 {
			return order
		}
		return cmp.Compare(name(a.item), name(b.item))
	})
	for i := range keyed {
		all[i] = keyed[i].item
	}
}

func sortRoles(s *rbac.Snapshot, roles []*model.Role) {
	sortByName(roles, func(role *model.Role) string { return s.Catalog().Label(role) })
}
