package graph

import (
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/rolewright/rolewright/model"
)

// randomGraph has edges only from lower to higher numbers, and so no cycle.
func randomGraph(seed uint64, nodes, edges int) *Graph {
	random := rand.New(rand.NewPCG(seed, 1))
	g := &Graph{directions: []direction{down, across}}
	for i := range nodes {
		g.add(node{label: fmt.Sprint(i, strings.Repeat("x", random.IntN(40))), caption: strings.Repeat("c", random.IntN(2))})
	}
	for range edges {
		from, to := random.IntN(nodes), random.IntN(nodes)
		if e := (edge{from: min(from, to), to: max(from, to)}); from != to && !slices.Contains(g.edges, e) {
			g.edges = append(g.edges, e)
		}
	}
	return g
}

func TestEveryEdgeIsDrawnAndNoOther(t *testing.T) {
	for seed := range uint64(30) {
		g := randomGraph(seed, 25, int(seed)*2)
		var drawn []edge
		for _, s := range newLayering(g).segments {
			if s.to.layer != s.from.layer+1 {
				t.Fatalf("seed %d: a segment runs from layer %d to %d", seed, s.from.layer, s.to.layer)
			}
			end := s.to
			for end.node == passing && len(end.below) == 1 {
				end = end.below[0]
			}
			if s.from.node != passing {
				drawn = append(drawn, edge{from: s.from.node, to: end.node})
			}
		}
		if !slices.Equal(drawn, g.edges) {
			t.Fatalf("seed %d: drew %v for %v", seed, drawn, g.edges)
		}
	}
}

func TestBoxesStayApartAndInside(t *testing.T) {
	for seed := range uint64(20) {
		g := randomGraph(seed, 25, 40)
		for _, d := range g.directions {
			pic := place(g, newLayering(g), d)
			for i, a := range pic.boxes {
				if a.x < 0 || a.y < 0 || a.x+a.width > pic.width || a.y+a.height > pic.height {
					t.Fatalf("seed %d: %s is outside the picture", seed, a.label)
				}
				for _, b := range pic.boxes[:i] {
					if a.x < b.x+b.width && b.x < a.x+a.width && a.y < b.y+b.height && b.y < a.y+a.height {
						t.Fatalf("seed %d: %s overlaps %s", seed, a.label, b.label)
					}
				}
			}
		}
	}
}

func TestTreesHaveNoCrossings(t *testing.T) {
	for seed := range uint64(20) {
		g, random := randomGraph(seed, 40, 0), rand.New(rand.NewPCG(seed, 2))
		names := random.Perm(40)
		for i := 1; i < len(names); i++ {
			e := edge{from: names[i], to: names[random.IntN(i)]}
			if seed%2 == 0 {
				e.from, e.to = e.to, e.from
			}
			g.edges = append(g.edges, e)
		}
		if count := newLayering(g).crossings(); count > 0 {
			t.Errorf("seed %d: %d crossings", seed, count)
		}
	}
}

func TestLongNamesKeepBothEnds(t *testing.T) {
	for _, middle := range []string{"i", "W", "ü", "e\u0301", "経"} {
		short := cut("Head "+strings.Repeat(middle, 200)+" (EU)", labelSize)
		if !strings.HasPrefix(short, "Head ") || !strings.HasSuffix(short, " (EU)") || textWidth(short, labelSize) > maxTextWidth || !utf8.ValidString(short) {
			t.Errorf("cut to %q", short)
		}
	}
}

func TestALongPathIsShortenedInTheMiddle(t *testing.T) {
	var path []string
	for i := range 1000 {
		path = append(path, fmt.Sprint("r", i))
	}
	var labels []string
	for _, n := range Conflict(model.NewCatalog(nil), nil, [][]string{path}).nodes {
		labels = append(labels, n.label)
	}
	if got := strings.Join(labels, ", "); got != "r0, r1, r2, r3, 993 more roles, r997, r998, r999" {
		t.Errorf("drew %s", got)
	}
}

func BenchmarkLargestDrawing(b *testing.B) {
	g := randomGraph(1, MaxRoles, maxEdges)
	for b.Loop() {
		if err := Draw(g).Render(b.Context(), io.Discard); err != nil {
			b.Fatal(err)
		}
	}
}
