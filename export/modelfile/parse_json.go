package modelfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"go.yaml.in/yaml/v3"
)

// jsonParser turns valid JSON into the nodes that YAML would give.
type jsonParser struct {
	source  []byte
	decoder *json.Decoder
	// line is that of the offset at; pieceStart is where the present piece began.
	at, line, pieceStart int
	err                  error
}

// parseJSON takes a valid JSON object.
func parseJSON(source []byte, read func(piece)) error {
	p := jsonParser{source: source, decoder: json.NewDecoder(bytes.NewReader(source)), line: 1}
	p.decoder.UseNumber()
	for p.token(); p.more(); {
		key, section, continues := p.token(), p.token(), false
		flush := func() {
			if p.err == nil {
				read(piece{root: &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{key, section}}, continues: continues})
			}
			section.Content, continues, p.pieceStart = nil, true, p.at
		}
		if section.Kind != yaml.SequenceNode {
			p.fill(section)
			flush()
			continue
		}
		for p.more() {
			if section.Content = append(section.Content, p.fill(p.token())); p.at-p.pieceStart > pieceSize {
				flush()
			}
		}
		p.token()
		flush()
	}
	return p.err
}

func (p *jsonParser) more() bool { return p.err == nil && p.decoder.More() }

// fill reads the content of a map or list whose opening has been read.
func (p *jsonParser) fill(node *yaml.Node) *yaml.Node {
	if node.Kind != yaml.ScalarNode {
		for p.more() {
			node.Content = append(node.Content, p.fill(p.token()))
		}
		p.token()
	}
	return node
}

func (p *jsonParser) token() *yaml.Node {
	token, err := p.decoder.Token()
	end := int(p.decoder.InputOffset())
	p.line += bytes.Count(p.source[p.at:end], []byte("\n"))
	p.at = end
	switch {
	case p.err != nil:
	case err != nil:
		p.err = &syntaxError{p.line, "this is not valid JSON: " + err.Error()}
	case p.at-p.pieceStart > maxPieceSize:
		p.err = &syntaxError{p.line, fmt.Sprintf("this item is larger than %d MiB", maxPieceSize>>20)}
	}
	node := &yaml.Node{Kind: yaml.ScalarNode, Line: p.line}
	switch token := token.(type) {
	case string:
		node.Value, node.Style = token, yaml.DoubleQuotedStyle
	case json.Delim:
		if node.Kind = yaml.SequenceNode; token == '{' {
			node.Kind = yaml.MappingNode
		}
	case nil:
		node.Value = "null"
	default:
		node.Value = fmt.Sprint(token)
	}
	return node
}

// jsonError says where source stops being JSON.
func jsonError(source []byte) error {
	err := json.Unmarshal(source, new(struct{}))
	line := 1
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line += bytes.Count(source[:max(syntax.Offset-1, 0)], []byte("\n"))
	}
	return &syntaxError{line, fmt.Sprintf("this is not valid JSON: %v", err)}
}
