package modelfile

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxDepth bounds the nesting of values, of exclusions and of merges.
const maxDepth = 32

const quotedStyles = yaml.SingleQuotedStyle | yaml.DoubleQuotedStyle | yaml.LiteralStyle | yaml.FoldedStyle

// Text copied from a web page often has no-break spaces, which YAML takes for letters.
const (
	noBreakSpace = "\u00a0"
	noBreakHint  = "a no-break space (U+00A0) stands where an ordinary one belongs"
)

// pair is an entry of a map.
type pair struct {
	key, value *yaml.Node
	// inFlow says that the map is written in braces, where a comma ends a value.
	inFlow bool
}

// resolve follows an alias and pays for the visit. It returns nil, having said
// why, for a node that cannot be read.
func (r *reader) resolve(node *yaml.Node) *yaml.Node {
	at := node
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if cost := 1 + len(node.Value)/16; cost <= r.budget {
		r.budget -= cost
	} else {
		r.fail(at, "aliases make this file many times larger than it is written; write out what they stand for")
		r.budget = -1
		return nil
	}
	if node.Style&yaml.TaggedStyle != 0 && !slices.Contains(standardTags, node.Tag) {
		r.fail(at, "YAML reads %s as a tag; put quotes around a value that starts with !", quoted(node.Tag))
		return nil
	}
	return node
}

var standardTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!timestamp", "!!seq", "!!map", "!!merge"}

// pairs returns the entries of a map with its merge keys (<<) worked in. Keys
// that are the same once folded are refused.
func (r *reader) pairs(node *yaml.Node, fold func(string) string, depth int) []pair {
	pairs := make([]pair, 0, len(node.Content)/2)
	seen := make(map[string]*yaml.Node, 8)
	var merges []*yaml.Node
	for i := 0; i+1 < len(node.Content); i += 2 {
		key, value := r.resolve(node.Content[i]), node.Content[i+1]
		if key == nil {
			continue
		}
		switch name := fold(key.Value); {
		case key.Kind != yaml.ScalarNode:
			r.fail(key, "a key must be text, but this is %s", describe(key))
		case strings.HasPrefix(key.Value, noBreakSpace) && !isText(key): // it looks indented, and is not
			r.fail(key, noBreakHint)
		case key.Value == "<<" && !isText(key):
			merges = append(merges, value)
		case seen[name] != nil:
			r.fail(key, "%s is given twice, first on line %d", quoted(key.Value), r.origin(seen[name]).Line)
		default:
			seen[name] = key
			pairs = append(pairs, pair{key, value, node.Style&yaml.FlowStyle != 0})
		}
	}
	for _, source := range r.mergeSources(merges, depth) {
		for _, p := range r.pairs(source, fold, depth+1) {
			if name := fold(p.key.Value); seen[name] == nil {
				seen[name] = p.key
				pairs = append(pairs, p)
			}
		}
	}
	return pairs
}

func (r *reader) mergeSources(merges []*yaml.Node, depth int) (maps []*yaml.Node) {
	for _, merge := range merges {
		if merge = r.resolve(merge); merge == nil || r.tooDeep(merge, depth) {
			continue
		}
		sources := []*yaml.Node{merge}
		if merge.Kind == yaml.SequenceNode {
			sources = merge.Content
		}
		for _, source := range sources {
			switch source = r.resolve(source); {
			case source == nil:
			case source.Kind != yaml.MappingNode:
				r.fail(source, "<< merges in the keys of a map, but this is %s", describe(source))
			default:
				maps = append(maps, source)
			}
		}
	}
	return maps
}

// tooDeep ends the reading, since an alias that contains itself has no end.
func (r *reader) tooDeep(node *yaml.Node, depth int) bool {
	if depth > maxDepth {
		r.fail(node, "this is nested more than %d deep, or contains itself", maxDepth)
		r.budget = -1
	}
	return depth > maxDepth
}

// isText reports whether a scalar is marked as text, whatever it looks like.
func isText(node *yaml.Node) bool {
	return node.Style&quotedStyles != 0 || node.Style&yaml.TaggedStyle != 0 && node.Tag == "!!str"
}

// isBlank reports whether nothing at all was written.
func isBlank(node *yaml.Node) bool { return isNull(node) && node.Value == "" }

// isNull leaves out YAML's Null and NULL, since people have that name.
func isNull(node *yaml.Node) bool {
	return node.Kind == yaml.ScalarNode && !isText(node) && (node.Value == "" || node.Value == "~" || node.Value == "null")
}

func describe(node *yaml.Node) string {
	switch {
	case node.Kind == yaml.MappingNode:
		return "a map"
	case node.Kind == yaml.SequenceNode:
		return "a list"
	case isNull(node):
		return "empty"
	}
	return quoted(node.Value)
}

// quoted puts a piece of the file into a message, cut short if it is long.
func quoted(s string) string {
	if len(s) > 60 {
		s = strings.ToValidUTF8(s[:60], "") + "…"
	}
	return strconv.Quote(s)
}
