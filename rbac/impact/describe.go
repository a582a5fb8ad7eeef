package impact

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
)

// accessIn puts regions into words, with the actions together that have the same targets.
func accessIn(regions []*region) (access []Access) {
	byAction := map[string][]*cell{}
	for _, r := range regions {
		byAction[r.actionName()] = append(byAction[r.actionName()], r.cells...)
	}
	for _, action := range slices.Sorted(maps.Keys(byAction)) {
		targets, except := describe(byAction[action])
		same := slices.IndexFunc(access, func(a Access) bool { return slices.Equal(a.Targets, targets) && slices.Equal(a.Except, except) })
		if same < 0 {
			same, access = len(access), append(access, Access{Targets: targets, Except: except})
		}
		access[same].Actions = append(access[same].Actions, action)
	}
	return access
}

// describe names the cells that a wider one does not already stand for, and
// those that it would stand for but that are not among them.
func describe(cells []*cell) (names, except []string) {
	among := map[*cell]bool{}
	for _, c := range cells {
		among[c] = true
	}
	implied := func(c *cell) bool {
		return slices.ContainsFunc(c.parents, func(parent *cell) bool { return among[parent] })
	}
	var named, excepted []*cell
	for _, c := range cells {
		if !implied(c) && !among[c.twin] {
			named = append(named, c)
		}
		for _, other := range c.dependants {
			saidByTwin := other.twin != nil && !among[other.twin] && implied(other.twin)
			// Nobody takes a path to stand for its other spellings.
			respelled := other.twin == c && other.name != c.name
			if !among[other] && !saidByTwin && !respelled {
				excepted = append(excepted, other)
			}
		}
	}
	return inWords(named), inWords(excepted)
}

// inWords joins the layers of one node where they meet.
func inWords(cells []*cell) (words []string) {
	slices.SortFunc(cells, func(a, b *cell) int {
		return cmp.Or(slices.Compare(a.classes, b.classes), strings.Compare(a.name, b.name), a.first-b.first)
	})
	cells = slices.Compact(cells)
	for i := 0; i < len(cells); i++ {
		run := *cells[i]
		for ; i+1 < len(cells) && cells[i+1].name == run.name && cells[i+1].first == run.end && slices.Equal(cells[i+1].classes, run.classes); i++ {
			run.end = cells[i+1].end
		}
		text := run.layers()
		if run.classes != nil {
			text += ", if of the object class " + phrase.And(run.classes)
		}
		words = append(words, text)
	}
	return words
}

func (c *cell) layers() string {
	root := c.name
	if root == anyDN {
		root = "the top of the directory"
	}
	switch {
	case c.name == anyDN && c.first <= 1 && c.end == bottomless:
		return anyDN
	case c.name == anyDN && c.end == 1:
		return "a name that is not a DN"
	case c.end == 1:
		return root
	case c.first == 0 && c.end == bottomless:
		return root + " and below"
	case c.first == 0:
		return fmt.Sprintf("%s and %s below", root, phrase.Count(c.end-1, "layer", "layers"))
	case c.first == 1 && c.end == bottomless:
		return "everything below " + root
	case c.end == bottomless:
		return fmt.Sprintf("layer %d and deeper below %s", c.first, root)
	case c.end == c.first+1:
		return fmt.Sprintf("layer %d below %s", c.first, root)
	}
	return fmt.Sprintf("layers %d to %d below %s", c.first, c.end-1, root)
}
