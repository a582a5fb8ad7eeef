package modelfile

import (
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// decimal is what counts as a number among free-form values. YAML's other forms
// (007, 0x1F, 1_000) are far more often codes, and stay text.
var decimal = regexp.MustCompile(`^-?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?$`)

// freeMap reads attributes, arguments or context, whose keys are the user's own.
func (r *reader) freeMap(node *yaml.Node, depth int) map[string]any {
	values := make(map[string]any, len(node.Content)/2)
	for _, p := range r.pairs(node, func(key string) string { return key }, 0) {
		if p.inFlow && isBlank(p.value) {
			r.fail(p.key, "%s has no value; "+commaHint, quoted(p.key.Value))
		}
		values[p.key.Value] = r.freeValue(p.value, depth+1)
	}
	return values
}

func (r *reader) freeValue(node *yaml.Node, depth int) any {
	switch node = r.resolve(node); {
	case node == nil || r.tooDeep(node, depth) || isNull(node):
		return nil
	case node.Kind == yaml.MappingNode:
		return r.freeMap(node, depth)
	case node.Kind == yaml.SequenceNode:
		list := make([]any, len(node.Content))
		for i, entry := range node.Content {
			list[i] = r.freeValue(entry, depth+1)
		}
		return list
	case isText(node):
	case strings.EqualFold(node.Value, "true"):
		return true
	case strings.EqualFold(node.Value, "false"):
		return false
	case decimal.MatchString(node.Value):
		return r.number(node)
	}
	return node.Value
}

func (r *reader) number(node *yaml.Node) any {
	if whole, err := strconv.ParseInt(node.Value, 10, 64); err == nil {
		return whole
	}
	number, err := strconv.ParseFloat(node.Value, 64)
	if err != nil || !strings.ContainsAny(node.Value, ".eE") && strconv.FormatFloat(number, 'f', -1, 64) != node.Value {
		r.fail(node, "%s is too large to keep as a number; put quotes around it to keep it as text", quoted(node.Value))
		return nil
	}
	return number
}
