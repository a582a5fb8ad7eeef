package wire

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/rolewright/rolewright/model"
)

// Encode is json.Marshal, except that a nil list or map is written as an empty one.
func Encode(value any) ([]byte, error) {
	return jsonv2.Marshal(value, jsonv1.DefaultOptionsV1(), jsonv2.FormatNilSliceAsNull(false), jsonv2.FormatNilMapAsNull(false))
}

// ReadBody fills what target points to from one JSON value; an empty body is
// null. It refuses a member that is unknown, given twice or of the
// wrong type, and the lack of one that is not optional. A null is a missing
// value, and times are read as in a model file.
func ReadBody(data []byte, target any, zone *time.Location) error {
	return readBody(data, target, reader{zone: zone})
}

// ReadPart is ReadBody for an object of which any member may be left out.
func ReadPart(data []byte, target any, zone *time.Location) error {
	return readBody(data, target, reader{zone: zone, partial: true})
}

func readBody(data []byte, target any, r reader) error {
	if data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\uFEFF"))); len(data) == 0 {
		data = []byte("null")
	}
	var whole jsontext.Value
	if err := jsonv2.Unmarshal(data, &whole); err != nil {
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
			line := 1 + bytes.Count(data[:min(int(syntax.ByteOffset), len(data))], []byte("\n"))
			return model.Errorf(model.Invalid, "the body is not one JSON value: line %d: %v", line, syntax.Err)
		}
		return model.Errorf(model.Invalid, "the body is not one JSON value: %v", err)
	}
	return r.read(json.RawMessage(whole), reflect.ValueOf(target).Elem(), "")
}

// maxDepth bounds the nesting of a type that holds itself.
const maxDepth = 32

type reader struct {
	zone    *time.Location
	partial bool
	depth   int
}

func (r reader) read(data json.RawMessage, v reflect.Value, path string) error {
	if r.depth++; r.depth > maxDepth {
		return model.Errorf(model.Invalid, "the body is nested more than %d deep", maxDepth)
	}
	switch target := v.Addr().Interface().(type) {
	case *time.Time:
		var text string
		err := decode(data, &text, path, "a time, as a string")
		if err != nil {
			return err
		}
		if *target, err = parseTime(path[strings.LastIndex(path, ".")+1:], text, r.zone); err != nil {
			return model.Invalidf(path, "%v", err)
		}
		return nil
	case json.Unmarshaler, encoding.TextUnmarshaler:
		return decode(data, target, path, expected(v.Type()))
	}
	switch {
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return r.read(data, v.Elem(), path)
	case v.Kind() == reflect.Struct:
		return r.readObject(data, v, path)
	case v.Kind() == reflect.Slice && v.Type().Elem().Kind() != reflect.Uint8:
		return r.readList(data, v, path)
	}
	return decode(data, v.Addr().Interface(), path, expected(v.Type()))
}

func (r reader) readObject(data json.RawMessage, v reflect.Value, path string) error {
	var members map[string]json.RawMessage
	if err := decode(data, &members, path, "an object"); err != nil {
		return err
	}
	if path != "" {
		path += "."
	}
	fields := Fields(v.Type())
	for _, key := range slices.Sorted(maps.Keys(members)) {
		if !slices.ContainsFunc(fields, func(f Field) bool { return f.Key == key }) {
			return unknown("field", path+key, key, fields)
		}
	}
	for _, f := range fields {
		member := members[f.Key]
		if member == nil || string(member) == "null" {
			if !f.Optional && !r.partial {
				return model.Invalidf(path+f.Key, "%s is required", path+f.Key)
			}
			continue
		}
		field := v.FieldByIndex(f.Index)
		err := r.read(member, field, path+f.Key)
		if err == nil && field.Kind() == reflect.String {
			err = f.checkChoice(path+f.Key, field.String())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r reader) readList(data json.RawMessage, v reflect.Value, path string) error {
	var elements []json.RawMessage
	if err := decode(data, &elements, path, "a list"); err != nil {
		return err
	}
	v.Set(reflect.MakeSlice(v.Type(), len(elements), len(elements)))
	for i, element := range elements {
		at := path + "[" + strconv.Itoa(i) + "]"
		if string(element) == "null" {
			return model.Invalidf(at, "%s cannot be null", at)
		}
		if err := r.read(element, v.Index(i), at); err != nil {
			return err
		}
	}
	return nil
}

func decode(data json.RawMessage, target any, path, wanted string) error {
	err := json.Unmarshal(data, target)
	if _, mismatch := errors.AsType[*json.UnmarshalTypeError](err); mismatch {
		return model.Invalidf(path, "%s must be %s", cmp.Or(path, "the body"), wanted)
	} else if err != nil {
		return model.Invalidf(path, "%s: %v", cmp.Or(path, "the body"), err)
	}
	return nil
}

func expected(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.Bool:
		return "true or false"
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return "a whole number"
	case kind == reflect.Float32 || kind == reflect.Float64:
		return "a number"
	case kind == reflect.Map:
		return "an object"
	case kind == reflect.Slice:
		return "a string in base64"
	}
	return "a string"
}
