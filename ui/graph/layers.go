package graph

import (
	"cmp"
	"slices"
)

// orderingSweeps is how often the layers are sorted in search of fewer crossings.
const orderingSweeps = 12

// vertex is a node, or a point at which a long edge passes through a layer.
type vertex struct {
	// node is an index into the graph's nodes, or passing.
	node         int
	layer, order int
	above, below []*vertex
}

const passing = -1

// segment is the part of an edge between two neighbouring layers.
type segment struct {
	from, to *vertex
	broken   bool
}

// layering is a graph sorted into layers, after Sugiyama, Tagawa and Toda.
type layering struct {
	layers   [][]*vertex
	segments []segment
}

func newLayering(g *Graph) *layering {
	l := &layering{}
	ranks := rank(g)
	vertices := make([]*vertex, len(g.nodes))
	for i := range g.nodes {
		vertices[i] = l.newVertex(i, ranks[i])
	}
	// Long edges to one node share a lane, since a base role may have dozens.
	type lane struct {
		to, layer int
		broken    bool
	}
	lanes := map[lane]*vertex{}
	for _, e := range g.edges {
		to := vertices[e.to]
		for layer := to.layer - 1; layer > ranks[e.from]; layer-- {
			key := lane{e.to, layer, e.broken}
			if lanes[key] == nil {
				lanes[key] = l.newVertex(passing, layer)
				l.join(lanes[key], to, e.broken)
			}
			to = lanes[key]
		}
		l.join(vertices[e.from], to, e.broken)
	}
	l.orderByWalk(vertices)
	l.untangle()
	return l
}

func (l *layering) newVertex(node, layer int) *vertex {
	for len(l.layers) <= layer {
		l.layers = append(l.layers, nil)
	}
	v := &vertex{node: node, layer: layer}
	l.layers[layer] = append(l.layers[layer], v)
	return v
}

func (l *layering) join(from, to *vertex, broken bool) {
	from.below, to.above = append(from.below, to), append(to.above, from)
	l.segments = append(l.segments, segment{from, to, broken})
}

// rank puts each node as high as it can go, and then lowers those that this
// leaves with more long edges below than above.
func rank(g *Graph) []int {
	ranks, incoming := make([]int, len(g.nodes)), make([]int, len(g.nodes))
	targets := make([][]int, len(g.nodes))
	for _, e := range g.edges {
		targets[e.from] = append(targets[e.from], e.to)
		incoming[e.to]++
	}
	waiting := slices.Clone(incoming)
	var order []int
	for i := range g.nodes {
		if waiting[i] == 0 {
			order = append(order, i)
		}
	}
	for i := 0; i < len(order); i++ {
		for _, to := range targets[order[i]] {
			ranks[to] = max(ranks[to], ranks[order[i]]+1)
			if waiting[to]--; waiting[to] == 0 {
				order = append(order, to)
			}
		}
	}
	for _, i := range slices.Backward(order) {
		if len(targets[i]) > 0 && len(targets[i]) >= incoming[i] {
			ranks[i] = ranks[slices.MinFunc(targets[i], func(a, b int) int { return ranks[a] - ranks[b] })] - 1
		}
	}
	return ranks
}

// orderByWalk starts from a depth-first order, in which a tree has no crossing.
func (l *layering) orderByWalk(starts []*vertex) {
	for i := range l.layers {
		l.layers[i] = l.layers[i][:0]
	}
	seen := map[*vertex]bool{}
	var visit func(v *vertex)
	visit = func(v *vertex) {
		if seen[v] {
			return
		}
		seen[v], v.order = true, len(l.layers[v.layer])
		l.layers[v.layer] = append(l.layers[v.layer], v)
		for _, next := range slices.Concat(v.above, v.below) {
			visit(next)
		}
	}
	for _, v := range starts {
		visit(v)
	}
}

// untangle sweeps down and up, and keeps the order with the fewest crossings.
func (l *layering) untangle() {
	best, fewest := l.copyLayers(), l.crossings()
	for sweep := 0; sweep < orderingSweeps && fewest > 0; sweep++ {
		for i := range l.layers {
			if sweep%2 == 0 {
				sortByNeighbours(l.layers[i], func(v *vertex) []*vertex { return v.above })
			} else {
				sortByNeighbours(l.layers[len(l.layers)-1-i], func(v *vertex) []*vertex { return v.below })
			}
		}
		for _, layer := range l.layers {
			swapNeighbours(layer)
		}
		if count := l.crossings(); count < fewest {
			best, fewest = l.copyLayers(), count
		}
	}
	l.layers = best
	for _, layer := range l.layers {
		renumber(layer)
	}
}

func (l *layering) copyLayers() [][]*vertex {
	layers := make([][]*vertex, len(l.layers))
	for i, layer := range l.layers {
		layers[i] = slices.Clone(layer)
	}
	return layers
}

func renumber(layer []*vertex) {
	for i, v := range layer {
		v.order = i
	}
}

// sortByNeighbours sorts by the mean place of the neighbours on one side. A
// vertex with none there stays where it is.
func sortByNeighbours(layer []*vertex, side func(*vertex) []*vertex) {
	means := map[*vertex]float64{}
	var movable []*vertex
	for _, v := range layer {
		for _, neighbour := range side(v) {
			means[v] += float64(neighbour.order) / float64(len(side(v)))
		}
		if len(side(v)) > 0 {
			movable = append(movable, v)
		}
	}
	slices.SortStableFunc(movable, func(a, b *vertex) int { return cmp.Compare(means[a], means[b]) })
	for i, v := range layer {
		if len(side(v)) > 0 {
			layer[i], movable = movable[0], movable[1:]
		}
	}
	renumber(layer)
}

// swapNeighbours moves each vertex past the one before it for as long as that saves crossings.
func swapNeighbours(layer []*vertex) {
	cost := func(a, b *vertex) int { return inversions(a.above, b.above) + inversions(a.below, b.below) }
	for next := range layer {
		for i := next; i > 0 && cost(layer[i], layer[i-1]) < cost(layer[i-1], layer[i]); i-- {
			layer[i-1], layer[i] = layer[i], layer[i-1]
		}
	}
	renumber(layer)
}

// inversions counts the crossings between the edges of one vertex and those of a later one.
func inversions(earlier, later []*vertex) (count int) {
	for _, a := range earlier {
		for _, b := range later {
			if a.order > b.order {
				count++
			}
		}
	}
	return count
}

func (l *layering) crossings() (count int) {
	for _, layer := range l.layers {
		for i, a := range layer {
			for _, b := range layer[i+1:] {
				count += inversions(a.below, b.below)
			}
		}
	}
	return count
}
