package admin

import (
	"cmp"
	"slices"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// Compare returns what differs between two states of one model, in the order of
// a plan's diffs.
func Compare(from, to *rbac.Snapshot) (diffs []model.Diff) {
	var keys []model.Key
	for _, s := range []*rbac.Snapshot{from, to} {
		for _, item := range s.Catalog().All() {
			keys = append(keys, item.Stored().Key)
		}
	}
	for _, user := range to.UsersChangedSince(from) {
		keys = append(keys, user)
		for _, a := range append(from.Assignments(user), to.Assignments(user)...) {
			keys = append(keys, a.Key)
		}
	}
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		switch before, after := from.Get(key), to.Get(key); {
		case after == nil:
			diffs = append(diffs, model.Diff{Before: before, Label: from.Catalog().Label(before)})
		case before == nil || before != after && differs(before, after):
			diffs = append(diffs, model.Diff{Before: before, After: after, Label: to.Catalog().Label(after)})
		}
	}
	kinds := model.Kinds()
	slices.SortStableFunc(diffs, func(a, b model.Diff) int {
		return cmp.Compare(slices.Index(kinds, a.Item().Kind()), slices.Index(kinds, b.Item().Kind()))
	})
	return diffs
}
