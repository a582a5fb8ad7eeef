package openapi

import (
	"encoding"
	"encoding/json"
	"fmt"
	"path"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/wire"
)

// Side says which way a value travels. What is read is stricter about members
// and looser about times than what is written.
type Side int

// The sides.
const (
	Answer Side = iota
	Input
)

type sidedType struct {
	reflect.Type
	side Side
}

// Generator derives schemas, and gathers those of named structs. It panics on a
// type that it cannot describe, which is a mistake in the program.
type Generator struct {
	// Known gives the schemas of types that have their own JSON form.
	Known   map[reflect.Type]*Schema
	Schemas map[string]*Schema
	names   map[sidedType]string
}

// NewGenerator returns one that knows no type yet.
func NewGenerator() *Generator {
	return &Generator{Known: map[reflect.Type]*Schema{}, Schemas: map[string]*Schema{}, names: map[sidedType]string{}}
}

const timeForms = "RFC 3339. Without an offset it is in the policy's time zone, and a bare date "

// Of returns a schema of a type, which the caller may change.
func (g *Generator) Of(t reflect.Type, side Side) *Schema {
	if known := g.Known[t]; known != nil {
		return new(*known)
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]() && side == Answer:
		return &Schema{Type: "string", Format: "date-time"}
	case t == reflect.TypeFor[json.RawMessage](), kind == reflect.Interface:
		return &Schema{}
	case kind == reflect.Pointer:
		return g.Of(t.Elem(), side)
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()), kind == reflect.String:
		return &Schema{Type: "string"}
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
	case kind == reflect.Bool:
		return &Schema{Type: "boolean"}
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return &Schema{Type: "integer", Format: "int64"}
	case kind == reflect.Float32 || kind == reflect.Float64:
		return &Schema{Type: "number"}
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return &Schema{Type: "string", Encoding: "base64"}
	case kind == reflect.Slice || kind == reflect.Array:
		return &Schema{Type: "array", Items: g.Of(t.Elem(), side)}
	case kind == reflect.Map:
		return &Schema{Type: "object", Additional: g.Of(t.Elem(), side)}
	case kind == reflect.Struct && t.Name() == "":
		return g.Object(t, side)
	case kind == reflect.Struct:
		return Ref(g.component(t, side))
	}
	panic(fmt.Sprintf("openapi: the JSON form of %s is not known", t))
}

func (g *Generator) component(t reflect.Type, side Side) string {
	if name, ok := g.names[sidedType{t, side}]; ok {
		return name
	}
	name := nameOf(t.Name())
	if side == Input {
		name = strings.TrimSuffix(name, "Body") + "Input"
	}
	if g.Schemas[name] != nil {
		name = Pascal(path.Base(t.PkgPath())) + name
	}
	if g.Schemas[name] != nil {
		panic(fmt.Sprintf("openapi: %s is not the only type called %s", t, name))
	}
	g.names[sidedType{t, side}], g.Schemas[name] = name, &Schema{} // first, since a type may hold itself
	*g.Schemas[name] = *g.Object(t, side)
	return name
}

// nameOf turns apiReview into Review, and apiPage[handlers.apiReview] into ReviewPage.
func nameOf(goName string) string {
	if outer, inner, generic := strings.Cut(goName, "["); generic {
		return nameOf(strings.TrimSuffix(inner[strings.LastIndex(inner, ".")+1:], "]")) + nameOf(outer)
	}
	return Pascal(strings.TrimPrefix(goName, "api"))
}

// Pascal joins words, each with a capital.
func Pascal(text string) string {
	var joined strings.Builder
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(" -_./{}*[]", r) }) {
		joined.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return joined.String()
}

// Object spells out the schema of a struct.
func (g *Generator) Object(t reflect.Type, side Side) *Schema {
	object := &Schema{Type: "object", Properties: map[string]*Schema{}}
	if side == Input {
		object.Additional = false
	}
	for _, f := range wire.Fields(t) {
		object.Properties[f.Key] = g.member(f, side)
		if !f.Optional {
			object.Required = append(object.Required, f.Key)
			if f.Type.Kind() == reflect.Pointer && side == Answer {
				object.Properties[f.Key] = OrNull(object.Properties[f.Key])
			}
		}
	}
	return object
}

func (g *Generator) member(f wire.Field, side Side) *Schema {
	s := g.Of(f.Type, side)
	if name := f.Tag.Get("schema"); name != "" {
		s = Ref(name)
	}
	if choices := f.Choices(); choices != nil && s.Items != nil {
		s.Items.Enum = choices
	} else if choices != nil {
		s.Enum = choices
	}
	words := []string{f.Tag.Get("doc"), s.Description}
	if isTime := f.Type == reflect.TypeFor[time.Time]() || f.Type == reflect.TypeFor[*time.Time](); isTime && side == Input {
		if words[1] = timeForms + "is its midnight."; wire.EndsPeriod(f.Key) {
			words[1] = timeForms + "includes that whole day."
		}
	}
	s.Description = strings.TrimSpace(strings.Join(words, " "))
	return s
}

// Query lists the parameters that wire.ReadQuery reads into a struct.
func (g *Generator) Query(t reflect.Type) (parameters []Parameter) {
	for _, f := range wire.Fields(t) {
		s := g.member(f, Input)
		parameters = append(parameters, Parameter{Name: f.Key, In: "query", Description: s.Description, Required: f.Tag.Get("required") == "true", Schema: s})
		s.Description = ""
		preset, hasPreset := f.Tag.Lookup("default")
		switch s.Type {
		case "integer":
			low, high := f.Range()
			if s.Minimum, s.Maximum = &low, &high; hasPreset {
				s.Default, _ = strconv.Atoi(preset)
			}
		case "boolean":
			if hasPreset {
				s.Default, _ = strconv.ParseBool(preset)
			}
		case "string":
			if f.Tag.Get("max") != "" {
				s.MaxLength = f.MaxLength()
			}
			if hasPreset {
				s.Default = preset
			}
		}
	}
	return parameters
}
