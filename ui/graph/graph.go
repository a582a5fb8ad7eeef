// Package graph draws role hierarchies and paths as SVG, on the server. It is
// not a stable API.
package graph

import (
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/ui"
)

// Graph is a directed graph without cycles, and how it likes to be drawn.
type Graph struct {
	title string
	// verb stands between a node and those it points at, in the text alternative.
	verb  string
	nodes []node
	edges []edge
	// directions holds the preferred direction and, perhaps, one for a box too narrow for that.
	directions []direction
	// even gives all nodes one width.
	even bool
}

type direction int

const (
	down direction = iota
	across
)

type node struct {
	label, caption, url string
	tone                ui.Tone
	// absent marks something that would have to be there, and is not.
	absent bool
}

type edge struct {
	from, to int
	broken   bool
}

func (g *Graph) add(n node) int {
	g.nodes = append(g.nodes, n)
	return len(g.nodes) - 1
}

// Size returns the number of boxes in the drawing.
func (g *Graph) Size() int { return len(g.nodes) }

func (n node) fullText() string {
	if n.caption == "" {
		return n.label
	}
	return n.label + " (" + n.caption + ")"
}

// sentences says in words what the drawing shows.
func (g *Graph) sentences() (sentences []string) {
	whole, broken := make([][]string, len(g.nodes)), make([][]string, len(g.nodes))
	for _, e := range g.edges {
		if e.broken {
			broken[e.from] = append(broken[e.from], g.nodes[e.to].label)
		} else {
			whole[e.from] = append(whole[e.from], g.nodes[e.to].label)
		}
	}
	for i, n := range g.nodes {
		if whole[i] != nil {
			sentences = append(sentences, n.label+" "+g.verb+" "+phrase.And(whole[i])+".")
		}
		if broken[i] != nil {
			sentences = append(sentences, "The link from "+n.label+" to "+phrase.And(broken[i])+" is broken.")
		}
	}
	return sentences
}
