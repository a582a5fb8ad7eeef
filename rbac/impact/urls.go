package impact

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// urlSpace splits all URLs: by scheme, host and range of ports into origins, and then by path.
type urlSpace struct {
	// patterns is by scheme and host, which are all that its keys hold.
	patterns map[namekey.URL][]namekey.URL
	// excluded holds the patterns of exclusions, which ignore the case of a path.
	excluded  map[namekey.URL]bool
	cuts      []int
	word      string
	elsewhere *cell
	// anyHost holds the nodes of the origins whose host is a wildcard.
	anyHost map[namekey.URL]*node
	cells   []*cell
}

func urlCells(subtrees []model.Subtree) []*cell {
	u := urlSpace{patterns: map[namekey.URL][]namekey.URL{}, excluded: map[namekey.URL]bool{}, anyHost: map[namekey.URL]*node{}}
	var names []string
	for _, t := range subtrees {
		pattern, err := namekey.ParseURLPattern(t.URL)
		if err != nil {
			continue // it is a DN
		}
		site := namekey.URL{Scheme: pattern.Scheme, Host: pattern.Host}
		u.patterns[site] = append(u.patterns[site], pattern)
		u.cuts, names = appendCuts(u.cuts, strings.Count(pattern.Path, "/"), t), append(names, pattern.Scheme, pattern.Host, pattern.Path)
		for _, exclude := range t.Exclude {
			pattern, _ := namekey.ParseURLPattern(exclude.URL) // a snapshot holds only tidy items
			u.excluded[pattern] = true
		}
	}
	u.cuts, u.word = distinct(u.cuts), unusedWord(names)
	u.elsewhere = &cell{target: model.Target{Type: model.TargetURL, ID: "https://" + u.word + ".example"}, name: anyURL, end: 1}
	if u.patterns[namekey.URL{Scheme: "https", Host: namekey.AnyHost}] != nil {
		u.elsewhere.target.ID = u.word + "://" + u.word + ".example"
	}
	u.cells = []*cell{u.elsewhere}
	// The wildcard sorts before any name.
	for _, site := range slices.SortedFunc(maps.Keys(u.patterns), func(a, b namekey.URL) int {
		return cmp.Or(strings.Compare(a.Host, b.Host), strings.Compare(a.Scheme, b.Scheme))
	}) {
		u.addSite(site)
	}
	return u.cells
}

func (u *urlSpace) addSite(site namekey.URL) {
	patterns := slices.Concat(u.patterns[site], u.patterns[namekey.URL{Scheme: site.Scheme, Host: namekey.AnyHost}])
	var ports []int
	for _, p := range patterns {
		ports = append(ports, p.Port, p.LastPort+1)
	}
	ports = distinct(ports)
	for i, port := range ports[:len(ports)-1] {
		origin := site
		origin.Port, origin.LastPort = port, ports[i+1]-1
		here := slices.DeleteFunc(slices.Clone(patterns), func(p namekey.URL) bool { return port < p.Port || port > p.LastPort })
		if slices.ContainsFunc(here, func(p namekey.URL) bool { return p.Host == site.Host }) {
			u.addOrigin(origin, here)
		}
	}
}

func (u *urlSpace) addOrigin(origin namekey.URL, patterns []namekey.URL) {
	// paths leads from each other spelling of an exclusion to the one that was given.
	paths := map[string]string{"": ""}
	for _, p := range patterns {
		paths[p.Path] = ""
	}
	stated := slices.Sorted(maps.Keys(paths))
	for _, p := range patterns {
		for i := 0; u.excluded[p] && i < len(stated); i++ {
			above := namekey.URL{Path: stated[i]}
			if layers, below := above.Layer(&namekey.URL{Path: p.Path}, true); below && layers > 0 {
				segments := strings.Split(p.Path, "/")
				rest := "/" + strings.Join(segments[len(segments)-layers:], "/")
				for _, path := range []string{above.Path + rest, above.Path + strings.Map(otherCase, rest)} {
					if _, known := paths[path]; !known {
						paths[path] = p.Path
					}
				}
			}
		}
	}
	nodes, sorted := map[string]*node{}, slices.Sorted(maps.Keys(paths))
	for _, path := range sorted {
		origin.Path = path
		nodes[path] = u.addNode(origin, nodes)
	}
	for _, path := range sorted {
		for i := 0; paths[path] != "" && i < len(nodes[path].cells); i++ {
			nodes[path].cells[i].beside(nodes[paths[path]].cells[i])
		}
	}
}

func otherCase(r rune) rune {
	if unicode.IsLower(r) {
		return unicode.ToUpper(r)
	}
	return unicode.ToLower(r)
}

// addNode takes the nodes of the same origin that sort before the new one.
func (u *urlSpace) addNode(root namekey.URL, earlier map[string]*node) *node {
	n := newNode(root.String(), strings.Count(root.Path, "/"), u.cuts, func(layer int) model.Target {
		example := root
		if example.LastPort, example.Path = root.Port, root.Path+strings.Repeat("/"+u.word, layer); root.Host == namekey.AnyHost {
			example.Host = u.word + ".example"
		}
		return model.Target{Type: model.TargetURL, ID: example.String()}
	})
	for above := root.Path; above != ""; {
		if above = above[:strings.LastIndex(above, "/")]; earlier[above] != nil {
			n.below(earlier[above])
			break
		}
	}
	for i := 0; root.Path == "" && i < len(n.cells); i++ {
		n.cells[i].below(u.elsewhere)
	}
	wildcard := root
	if wildcard.Host = namekey.AnyHost; root == wildcard {
		u.anyHost[root] = n
	} else if wider := u.anyHost[wildcard]; wider != nil {
		n.below(wider)
	}
	u.cells = append(u.cells, n.cells...)
	return n
}
