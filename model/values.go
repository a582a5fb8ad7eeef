package model

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"time"
)

// Values is free-form data: attributes, arguments or context. In plain form a
// value is a string, bool, int64, float64, []any or map[string]any.
type Values map[string]any

// maxValueDepth bounds the nesting of stored values.
const maxValueDepth = 16

// UnmarshalJSON keeps whole numbers exact.
func (v *Values) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var raw map[string]any
	if err := decoder.Decode(&raw); err != nil {
		return err
	}
	*v = Values(raw).Plain()
	return nil
}

// Plain returns a deep copy in plain form, or nil if v is empty. A null counts
// as a missing value, so that it can never satisfy a test for inequality.
func (v Values) Plain() Values {
	var plain Values
	for key, value := range v {
		if value == nil {
			continue
		}
		if plain == nil {
			plain = make(Values, len(v))
		}
		plain[key] = plainValue(value)
	}
	return plain
}

func plainValue(value any) any {
	switch value := value.(type) {
	case nil, string, bool, int64:
		return value
	case json.Number:
		if whole, err := value.Int64(); err == nil {
			return whole
		}
		number, _ := value.Float64() // out of range gives an infinity, which check refuses
		return plainValue(number)
	case time.Time:
		return value.Format(time.RFC3339Nano)
	case Values:
		return plainValue(map[string]any(value))
	case map[string]any:
		if plain := Values(value).Plain(); plain != nil {
			return map[string]any(plain)
		}
		return map[string]any{}
	}
	switch v := reflect.ValueOf(value); {
	case v.CanInt():
		return v.Int()
	case v.CanUint() && v.Uint() <= math.MaxInt64:
		return int64(v.Uint())
	case v.CanUint():
		return float64(v.Uint())
	case v.CanFloat():
		// JSON cannot tell 2.0 from 2, so neither does the model.
		if f := v.Float(); f == math.Trunc(f) && math.Abs(f) < 1<<63 {
			return int64(f)
		}
		return v.Float()
	case v.Kind() == reflect.Slice:
		list := make([]any, v.Len())
		for i := range list {
			list[i] = plainValue(v.Index(i).Interface())
		}
		return list
	}
	return value
}

func (v Values) check() error { return checkValue(map[string]any(v), 0) }

func checkValue(value any, depth int) error {
	if depth > maxValueDepth {
		return fmt.Errorf("values are nested more than %d deep", maxValueDepth)
	}
	switch value := value.(type) {
	case nil, bool, int64:
	case string:
		var c checker
		if c.printable("a value", value, MaxTextLength); c.problems != nil {
			return errors.New(c.problems[0].Message)
		}
	case float64:
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return errors.New("a number must be finite")
		}
	case []any:
		for _, element := range value {
			if err := checkValue(element, depth+1); err != nil {
				return err
			}
		}
	case map[string]any:
		for key, element := range value {
			if key == "" {
				return errors.New("a value has no name")
			}
			if err := errors.Join(checkValue(key, depth), checkValue(element, depth+1)); err != nil {
				return err
			}
		}
	default:
		return fmt.Errorf("a value of type %T cannot be stored", value)
	}
	return nil
}
