package permis

import (
	"math"
	"slices"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// layerOf reports how far the root of inner lies below that of outer. Both must parse.
func layerOf(inner, outer model.Subtree, ignorePathCase bool) (layer int, below bool) {
	if (inner.URL == "") != (outer.URL == "") {
		return 0, false
	}
	if inner.URL != "" {
		a, _ := namekey.ParseURLPattern(inner.URL)
		b, _ := namekey.ParseURLPattern(outer.URL)
		return b.Layer(&a, ignorePathCase)
	}
	a, _ := namekey.AppendDN(nil, inner.DN)
	b, _ := namekey.AppendDN(nil, outer.DN)
	return namekey.Layer(a, string(b))
}

func deepest(s model.Subtree) int {
	if s.Max == nil {
		return math.MaxInt
	}
	return *s.Max
}

// holds reports whether the name at the root of one subtree is in another.
func holds(include, name model.Subtree) bool {
	within := func(s model.Subtree, ignorePathCase bool) bool {
		layer, below := layerOf(name, s, ignorePathCase)
		return below && s.Min <= layer && layer <= deepest(s)
	}
	return within(include, false) && !slices.ContainsFunc(include.Exclude, func(s model.Subtree) bool { return within(s, true) })
}

// reservedTree holds the DNs that stand for TYPE:ID targets.
var reservedTree = model.Subtree{DN: model.TargetRoot}

func isReserved(s model.Subtree) bool {
	_, below := layerOf(s, reservedTree, false)
	return below
}

// lowered returns the part of s, exclusions aside, that lies at or below the root of another.
func lowered(s, to model.Subtree) (part model.Subtree, ok bool) {
	part = model.Subtree{DN: s.DN, Min: s.Min, Max: s.Max}
	if _, below := layerOf(s, to, false); below {
		return part, true
	}
	layer, below := layerOf(to, s, false)
	part.DN, part.Min = to.DN, max(0, s.Min-layer)
	if s.Max != nil {
		part.Max = new(*s.Max - layer)
	}
	return part, below && deepest(part) >= 0
}

// intersect returns the DNs that are in both of two subtrees.
func intersect(a, b model.Subtree) (both model.Subtree, ok bool) {
	x, xMeets := lowered(a, b)
	y, yMeets := lowered(b, a)
	both = model.Subtree{DN: x.DN, Min: max(x.Min, y.Min), Max: x.Max}
	if deepest(y) < deepest(x) {
		both.Max = y.Max
	}
	for _, exclude := range slices.Concat(a.Exclude, b.Exclude) {
		if part, meets := lowered(exclude, both); meets {
			both.Exclude = append(both.Exclude, part)
		}
	}
	return both, xMeets && yMeets && both.Min <= deepest(both)
}
