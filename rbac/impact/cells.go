package impact

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// cell is a set of targets that no domain and no listed target tells apart: some
// layers below a node, leaving out what lies at or below any deeper node.
type cell struct {
	// target is one of them, which presents the classes.
	target  model.Target
	classes []string
	// name is the node's, and the layers run from first up to end.
	name       string
	first, end int
	// parents are the cells that would hold these targets but for this node, and
	// twin is the one that differs only in letter case or in presenting no class.
	parents    []*cell
	twin       *cell
	dependants []*cell
}

const (
	bottomless = math.MaxInt
	// deepest bounds the layers that are told apart, since each needs a name that deep.
	deepest = 1000
	anyDN   = "any DN"
	anyURL  = "any URL"
)

func (c *cell) below(parent *cell) {
	c.parents, parent.dependants = append(c.parents, parent), append(parent.dependants, c)
}

func (c *cell) beside(twin *cell) { c.twin, twin.dependants = twin, append(twin.dependants, c) }

// node is the root of a subtree, or a listed target.
type node struct {
	depth int
	cells []*cell
}

// newNode cuts what lies below a node at the depths where some subtree starts or ends.
func newNode(name string, depth int, cuts []int, targetAt func(layer int) model.Target) *node {
	n, layers := &node{depth: depth}, []int{0, 1}
	for _, cut := range cuts {
		if cut > depth+1 {
			layers = append(layers, cut-depth)
		}
	}
	for i, layer := range layers {
		n.cells = append(n.cells, &cell{target: targetAt(layer), name: name, first: layer, end: bottomless})
		if i > 0 {
			n.cells[i-1].end = layer
		}
	}
	return n
}

func (n *node) at(depth int) *cell {
	return n.cells[slices.IndexFunc(n.cells, func(c *cell) bool { return depth-n.depth < c.end })]
}

func (n *node) below(parent *node) {
	for _, c := range n.cells {
		c.below(parent.at(n.depth + c.first))
	}
}

func appendSubtrees(all, includes []model.Subtree) []model.Subtree {
	for _, include := range includes {
		all = append(append(all, include), include.Exclude...)
	}
	return all
}

func appendCuts(cuts []int, depth int, t model.Subtree) []int {
	if t.Min > 0 {
		cuts = append(cuts, depth+min(t.Min, deepest))
	}
	if t.Max != nil {
		cuts = append(cuts, depth+min(*t.Max, deepest)+1)
	}
	return cuts
}

func distinct[T cmp.Ordered](list []T) []T {
	slices.Sort(list)
	return slices.Compact(list)
}

// unusedWord returns a word for made-up names that is in none of some names.
func unusedWord(names []string) string {
	all, word := namekey.Fold(strings.Join(names, ",")), "other"
	for strings.Contains(all, word) {
		word = "yet-" + word
	}
	return word
}

// dnCells splits all DNs. The empty one is a subject's name, but never a target.
func dnCells(subtrees []model.Subtree, withEmpty bool) (cells []*cell) {
	roots := map[string]model.DN{"": {}}
	depthOf := func(key string) int {
		depth, _ := namekey.Layer(key, "")
		return depth
	}
	var cuts []int
	for _, t := range subtrees {
		if dn, err := model.ParseDN(t.DN); err == nil && t.URL == "" {
			roots[dn.Key()], cuts = dn, appendCuts(cuts, depthOf(dn.Key()), t)
		}
	}
	cuts = distinct(cuts)
	keys := slices.SortedFunc(maps.Keys(roots), func(a, b string) int { return cmp.Or(depthOf(a)-depthOf(b), strings.Compare(a, b)) })
	step, nodes := "cn="+unusedWord(keys)+",", map[string]*node{}
	for _, key := range keys {
		text := roots[key].String()
		n := newNode(cmp.Or(text, anyDN), depthOf(key), cuts, func(layer int) model.Target {
			if text == "" {
				return model.Target{Type: model.TargetDN, ID: strings.TrimSuffix(strings.Repeat(step, layer), ",")}
			}
			return model.Target{Type: model.TargetDN, ID: strings.Repeat(step, layer) + text}
		})
		for above := key; above != ""; {
			if _, above, _ = strings.Cut(above, ","); nodes[above] != nil {
				n.below(nodes[above])
				break
			}
		}
		nodes[key], cells = n, append(cells, n.cells...)
	}
	if withEmpty {
		return cells
	}
	return cells[1:]
}

// presenting returns a copy of some cells for targets that present object classes.
func presenting(plain []*cell, classes []string) []*cell {
	copies := map[*cell]*cell{}
	cells := make([]*cell, len(plain))
	for i, c := range plain {
		cells[i] = &cell{target: c.target, classes: classes, name: c.name, first: c.first, end: c.end}
		copies[c] = cells[i]
	}
	for i, c := range plain {
		for _, parent := range c.parents {
			cells[i].below(copies[parent])
		}
		cells[i].beside(cmp.Or(copies[c.twin], c))
	}
	return cells
}
