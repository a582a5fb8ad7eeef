package graph

import (
	"math"
	"slices"
)

// Sizes are in CSS pixels.
const (
	margin        = 4
	plainHeight   = 30
	captionHeight = 44
	minWidth      = 64
	padding       = 10
	arrowLength   = 6
	placingSweeps = 40
)

// A node's edges are lit where they are hard to follow, unless drawing them again would swell the page.
const (
	fewestLitEdges  = 8
	mostLitSegments = 2000
)

var (
	layerGap = [...]float64{down: 26, across: 28}
	nodeGap  = [...]float64{down: 14, across: 8}
)

// picture is a graph with everything given its place.
type picture struct {
	width, height int
	boxes         []box
	// lines, brokenLines, arrows and brokenArrows are SVG path data.
	lines, brokenLines, arrows, brokenArrows string
	breaks                                   []point
}

type point struct{ x, y int }

type box struct {
	node
	point
	width, height int
	// lines is the path data of its own edges, to be lit under the pointer. It may be empty.
	lines string
}

// placer works in a frame of its own: "along" runs with the edges and "aside" across them.
type placer struct {
	*layering
	direction direction
	// aside is the centre of each vertex, and breadth its extent that way.
	aside, breadth map[*vertex]float64
	// start and depth are where each layer lies along the edges.
	start, depth []float64
}

func place(g *Graph, l *layering, d direction) picture {
	p := placer{layering: l, direction: d, aside: map[*vertex]float64{}, breadth: map[*vertex]float64{}}
	p.measure(g)
	for sweep := range placingSweeps {
		for i := range l.layers {
			if sweep%2 == 1 {
				i = len(l.layers) - 1 - i
			}
			p.settle(l.layers[i])
		}
	}
	size := p.at(p.spaceLayers(), p.alignToMargin())
	pic := picture{width: size.x, height: size.y, boxes: p.boxes(g)}
	pic.lines, pic.arrows, _ = p.trace(false)
	pic.brokenLines, pic.brokenArrows, pic.breaks = p.trace(true)
	return pic
}

func (p *placer) measure(g *Graph) {
	least := float64(minWidth)
	for i := 0; g.even && p.direction == down && i < len(g.nodes); i++ {
		least = max(least, g.nodes[i].width())
	}
	p.depth = make([]float64, len(p.layers))
	for i, layer := range p.layers {
		for _, v := range layer {
			if v.node == passing {
				continue
			}
			n := g.nodes[v.node]
			breadth, depth := max(least, n.width()), n.height()
			if p.direction == across {
				breadth, depth = depth, breadth
			}
			p.breadth[v], p.depth[i] = breadth, max(p.depth[i], depth)
		}
	}
}

// settle moves a layer's vertices as near their neighbours as their order and
// sizes allow. That is an isotonic regression, solved by pooling adjacent violators.
func (p *placer) settle(layer []*vertex) {
	type pool struct {
		sum, weight float64
		count       int
	}
	var pools []pool
	offsets := make([]float64, len(layer))
	for i, v := range layer {
		if i > 0 {
			offsets[i] = offsets[i-1] + (p.breadth[layer[i-1]]+p.breadth[v])/2 + nodeGap[p.direction]
		}
		wish, weight := p.wish(v)
		next := pool{(wish - offsets[i]) * weight, weight, 1}
		for len(pools) > 0 {
			last := pools[len(pools)-1]
			if last.sum/last.weight <= next.sum/next.weight {
				break
			}
			pools, next = pools[:len(pools)-1], pool{last.sum + next.sum, last.weight + next.weight, last.count + next.count}
		}
		pools = append(pools, next)
	}
	i := 0
	for _, pool := range pools {
		for range pool.count {
			p.aside[layer[i]] = pool.sum/pool.weight + offsets[i]
			i++
		}
	}
}

// wish returns where a vertex would like to be, and how much. Lanes pull hardest, so that they run straight.
func (p *placer) wish(v *vertex) (aside, weight float64) {
	for _, neighbour := range slices.Concat(v.above, v.below) {
		pull := 1.0
		if v.node == passing && neighbour.node == passing {
			pull = 6
		}
		aside, weight = aside+pull*p.aside[neighbour], weight+pull
	}
	if weight == 0 {
		return p.aside[v], 0.01
	}
	return aside / weight, weight
}

// alignToMargin returns the whole breadth.
func (p *placer) alignToMargin() float64 {
	first, last := math.Inf(1), math.Inf(-1)
	for v, aside := range p.aside {
		first, last = min(first, aside-p.breadth[v]/2), max(last, aside+p.breadth[v]/2)
	}
	for v := range p.aside {
		p.aside[v] += margin - first
	}
	return last - first + 2*margin
}

// spaceLayers leaves more room where edges swerve far, and returns the whole depth.
func (p *placer) spaceLayers() float64 {
	extra := make([]float64, len(p.layers))
	for _, s := range p.segments {
		room := min(math.Abs(p.aside[s.from]-p.aside[s.to])/8, 36)
		if s.broken {
			room = max(room, 14)
		}
		extra[s.to.layer] = max(extra[s.to.layer], room)
	}
	along := margin - layerGap[p.direction]
	for i, depth := range p.depth {
		along += layerGap[p.direction] + math.Round(extra[i])
		p.start = append(p.start, along)
		along += depth
	}
	return along + margin
}

func (p *placer) at(along, aside float64) point {
	if p.direction == down {
		along, aside = aside, along
	}
	return point{int(math.Round(along)), int(math.Round(aside))}
}

func (p *placer) boxes(g *Graph) (boxes []box) {
	for i, layer := range p.layers {
		for _, v := range layer {
			if v.node != passing {
				size := p.at(p.depth[i], p.breadth[v])
				b := box{node: g.nodes[v.node], point: p.at(p.start[i], p.aside[v]-p.breadth[v]/2), width: size.x, height: size.y}
				if len(g.edges) >= fewestLitEdges && len(g.edges)*len(p.layers) <= mostLitSegments {
					b.lines = p.linesAbove(v) + p.linesBelow(v)
				}
				boxes = append(boxes, b)
			}
		}
	}
	return boxes
}
