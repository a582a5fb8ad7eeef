package permis

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
)

const schemaInstance = "http://www.w3.org/2001/XMLSchema-instance"

// plainDoctype matches a DOCTYPE that only names a DTD.
var plainDoctype = regexp.MustCompile(`^DOCTYPE\s(?:[^\["']|"[^"]*"|'[^']*')*$`)

func newDecoder(source []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(source))
	// The text is UTF-8 by now, whatever its declaration says.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	return decoder
}

// parse builds the tree of elements. It expands no entity and fetches nothing.
func (r *reader) parse(source []byte) *element {
	decoder := newDecoder(source)
	document := &element{}
	open := []*element{document}
	for count := 0; !r.failed(); {
		line, _ := decoder.InputPos()
		start := decoder.InputOffset()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case nil:
			r.failSyntax(err, line, parent)
		case xml.StartElement:
			e := r.startElement(token, source[start:decoder.InputOffset()], line)
			parent.add(e)
			if open = append(open, e); len(open)-1 > maxNesting {
				r.fail(e, "elements are nested more than %d deep", maxNesting)
			}
			if count++; count > maxElements {
				r.fail(e, "the file has more than %s elements", phrase.Number(maxElements))
			}
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			if rest := bytes.TrimLeft(token, " \t\r\n"); len(rest) > 0 && parent.textLine == 0 {
				parent.textLine = line + bytes.Count(token[:len(token)-len(rest)], []byte("\n"))
			}
		case xml.Directive:
			if !plainDoctype.Match(token) || len(document.children) > 0 {
				r.failAt(line, "a DOCTYPE may only name a DTD, before the policy; one that declares entities or defaults is not read")
			}
		}
	}
	switch {
	case r.failed():
	case len(document.children) == 0:
		r.failAt(document.textLine, "the file holds no <%s> element", rootElement)
	case document.textLine != 0:
		r.failAt(document.textLine, "there is stray text outside <%s>", document.children[0].name)
	case len(document.children) > 1:
		r.fail(document.children[1], "a file holds one policy, and nothing after it")
	default:
		return document.children[0]
	}
	return nil
}

func (r *reader) failSyntax(err error, line int, parent *element) {
	cause := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		line, cause = syntax.Line, syntax.Msg
	}
	if cause == "unexpected EOF" {
		cause = "the file is cut short"
	}
	if parent.name != "" {
		r.failAt(line, "the XML inside <%s> is not well formed: %s", parent.name, cause)
		return
	}
	r.failAt(line, "the XML is not well formed: %s", cause)
}

func (r *reader) startElement(token xml.StartElement, tag []byte, line int) *element {
	e := &element{name: token.Name.Local, line: line}
	values := attributeValues(token, tag)
	seen := make(map[string]bool, len(values))
	for i, a := range token.Attr {
		name := a.Name.Local
		switch a.Name.Space {
		case "xmlns", "xsi", schemaInstance:
			continue
		case "":
		default:
			name = a.Name.Space + ":" + name
		}
		if seen[name] {
			r.fail(e, "the attribute %s is given twice", name)
		}
		if seen[name] = true; name != "xmlns" {
			e.set(name, values[i].Value)
		}
	}
	return e
}

// attributeValues reads a literal tab or line break in a value as a space. XML
// requires that, and encoding/xml leaves it undone.
func attributeValues(token xml.StartElement, tag []byte) []xml.Attr {
	if !slices.ContainsFunc(token.Attr, func(a xml.Attr) bool { return strings.ContainsAny(a.Value, "\t\n") }) {
		return token.Attr
	}
	again, _ := newDecoder([]byte(strings.NewReplacer("\t", " ", "\n", " ").Replace(string(tag)))).RawToken()
	if start, ok := again.(xml.StartElement); ok && len(start.Attr) == len(token.Attr) {
		return start.Attr
	}
	return token.Attr
}
