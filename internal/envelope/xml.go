package envelope

import (
	"bytes"
	"encoding"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
)

// A field with one plain value is an attribute, and any other is an element, once
// for each member. Going by the model's own fields means that one added there is
// carried, and that a reader which does not know it refuses the document.

// Marshal writes a document. Equal documents give equal text.
func Marshal(d Document) (string, error) {
	var text strings.Builder
	encoder := xml.NewEncoder(&text)
	encoder.Indent("", " ")
	if err := errors.Join(write(encoder, xml.Name{Space: Namespace, Local: d.root()}, reflect.ValueOf(d)), encoder.Close()); err != nil {
		return "", fmt.Errorf("writing the %s: %w", d.root(), err)
	}
	return text.String(), nil
}

func fieldName(f reflect.StructField) string {
	name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
	return name
}

func isPlain(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) ||
		t.Kind() != reflect.Struct && t.Kind() != reflect.Slice
}

func write(e *xml.Encoder, name xml.Name, v reflect.Value) error {
	start := xml.StartElement{Name: name}
	if v = reflect.Indirect(v); isPlain(v.Type()) {
		text, err := format(v)
		return errors.Join(err, e.EncodeElement(text, start))
	}
	type child struct {
		name  string
		value reflect.Value
	}
	var children []child
	for field, value := range v.Fields() {
		switch name := fieldName(field); {
		case name == "-" || value.IsZero():
		case isPlain(field.Type):
			text, err := format(reflect.Indirect(value))
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: name}, Value: text})
		case value.Kind() == reflect.Slice:
			for _, member := range value.Seq2() {
				children = append(children, child{name, member})
			}
		default:
			children = append(children, child{name, value})
		}
	}
	if err := e.EncodeToken(start); err != nil {
		return err
	}
	for _, child := range children {
		if err := write(e, xml.Name{Local: child.name}, child.value); err != nil {
			return err
		}
	}
	return e.EncodeToken(start.End())
}

func format(v reflect.Value) (string, error) {
	if marshaler, ok := reflect.TypeAssert[encoding.TextMarshaler](v); ok {
		text, err := marshaler.MarshalText()
		return string(text), err
	}
	switch {
	case v.Kind() == reflect.String:
		return v.String(), nil
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool()), nil
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10), nil
	}
	return "", fmt.Errorf("a %s cannot be written", v.Type())
}

// maxDepth is well past the deepest document: a domain's exclusion, at 4.
const maxDepth = 16

// Unmarshal reads a document into d, which should be new. It refuses whatever it
// does not know, since passing over a restriction would widen access.
func Unmarshal(text string, d Document) error {
	decoder := xml.NewDecoder(strings.NewReader(text))
	token, err := next(decoder)
	if start, ok := token.(xml.StartElement); ok && start.Name == (xml.Name{Space: Namespace, Local: d.root()}) {
		err = read(decoder, start, reflect.ValueOf(d), 0)
	} else if err == nil || errors.Is(err, io.EOF) {
		err = fmt.Errorf("it is not a <%s> of %s", d.root(), Namespace)
	}
	if err == nil {
		if _, end := next(decoder); !errors.Is(end, io.EOF) {
			err = errors.New("there is more after its end")
		}
	}
	if err != nil {
		return fmt.Errorf("reading the %s: %w", d.root(), err)
	}
	return nil
}

// next passes over white space.
func next(d *xml.Decoder) (xml.Token, error) {
	for {
		token, err := d.Token()
		if text, isText := token.(xml.CharData); !isText || len(bytes.TrimSpace(text)) > 0 {
			return token, err
		}
	}
}

func read(d *xml.Decoder, start xml.StartElement, v reflect.Value, depth int) error {
	if depth > maxDepth {
		return errors.New("it is nested too deeply")
	}
	v = filled(v)
	for _, attribute := range start.Attr {
		if attribute.Name == (xml.Name{Local: "xmlns"}) {
			continue
		}
		field, known := fieldOf(v, attribute.Name.Local)
		if !known || attribute.Name.Space != "" || !isPlain(field.Type()) {
			return fmt.Errorf("<%s> has the unknown attribute %q", start.Name.Local, attribute.Name.Local)
		}
		if err := parse(attribute.Value, filled(field)); err != nil {
			return err
		}
	}
	if isPlain(v.Type()) {
		return readText(d, v)
	}
	for {
		token, err := next(d)
		if _, ended := token.(xml.EndElement); ended || err != nil {
			return err
		}
		child, _ := token.(xml.StartElement)
		field, known := fieldOf(v, child.Name.Local)
		if !known || child.Name.Space != Namespace || isPlain(field.Type()) {
			return fmt.Errorf("<%s> holds the unknown content %q", start.Name.Local, child.Name.Local)
		}
		if field.Kind() == reflect.Slice {
			field.Set(reflect.Append(field, reflect.Zero(field.Type().Elem())))
			field = field.Index(field.Len() - 1)
		}
		if err := read(d, child, field, depth+1); err != nil {
			return err
		}
	}
}

func readText(d *xml.Decoder, v reflect.Value) error {
	var text []byte
	for {
		token, err := d.Token()
		switch token := token.(type) {
		case xml.CharData:
			text = append(text, token...)
		case xml.EndElement:
			return parse(string(text), v)
		default:
			return errors.Join(err, errors.New("a value holds more than text"))
		}
	}
}

// filled returns what v points to, making it if need be, or v itself.
func filled(v reflect.Value) reflect.Value {
	if v.Kind() == reflect.Pointer && v.IsNil() {
		v.Set(reflect.New(v.Type().Elem()))
	}
	return reflect.Indirect(v)
}

func fieldOf(v reflect.Value, name string) (reflect.Value, bool) {
	if !isPlain(v.Type()) {
		for field, value := range v.Fields() {
			if fieldName(field) == name {
				return value, true
			}
		}
	}
	return reflect.Value{}, false
}

func parse(text string, v reflect.Value) error {
	if unmarshaler, ok := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr()); ok {
		return unmarshaler.UnmarshalText([]byte(text))
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
		return nil
	case v.Kind() == reflect.Bool:
		b, err := strconv.ParseBool(text)
		v.SetBool(b)
		return err
	case v.CanInt():
		n, err := strconv.ParseInt(text, 10, v.Type().Bits())
		v.SetInt(n)
		return err
	}
	return fmt.Errorf("a %s cannot be read", v.Type())
}
