package graph

import (
	"fmt"
	"strings"
)

func (pt point) String() string { return fmt.Sprintf("%d %d", pt.x, pt.y) }

// span returns where a segment starts and ends along the edges, leaving room for its arrow.
func (p *placer) span(from, to *vertex) (leaves, arrives float64) {
	leaves, arrives = p.start[from.layer]+p.depth[from.layer], p.start[to.layer]
	if to.node != passing {
		arrives -= arrowLength
	}
	return leaves, arrives
}

// curve returns a segment's path data. It swerves only between layers, so it never passes under a node.
func (p *placer) curve(from, to *vertex) string {
	leaves, arrives := p.span(from, to)
	a, b, middle := p.aside[from], p.aside[to], (leaves+arrives)/2
	data := fmt.Sprintf("M%sC%s %s %s", p.at(leaves, a), p.at(middle, a), p.at(middle, b), p.at(arrives, b))
	if to.node == passing {
		data += "L" + p.at(arrives+p.depth[to.layer], b).String()
	}
	return data
}

// trace draws the whole or the broken segments, and returns the middles of those that start an edge.
func (p *placer) trace(broken bool) (lines, arrows string, middles []point) {
	var line, arrow strings.Builder
	reached := map[*vertex]bool{}
	for _, s := range p.segments {
		if s.broken != broken {
			continue
		}
		line.WriteString(p.curve(s.from, s.to))
		leaves, arrives := p.span(s.from, s.to)
		if s.from.node != passing {
			middles = append(middles, p.at((leaves+arrives)/2, (p.aside[s.from]+p.aside[s.to])/2))
		}
		if tip := p.aside[s.to]; s.to.node != passing && !reached[s.to] {
			fmt.Fprintf(&arrow, "M%sL%s %sZ", p.at(arrives, tip-4), p.at(arrives+arrowLength, tip), p.at(arrives, tip+4))
		}
		reached[s.to] = true
	}
	return line.String(), arrow.String(), middles
}

func (p *placer) linesAbove(v *vertex) (data string) {
	for _, next := range v.above {
		if data += p.curve(next, v); next.node == passing {
			data += p.linesAbove(next)
		}
	}
	return data
}

func (p *placer) linesBelow(v *vertex) (data string) {
	for _, next := range v.below {
		if data += p.curve(v, next); next.node == passing {
			data += p.linesBelow(next)
		}
	}
	return data
}
