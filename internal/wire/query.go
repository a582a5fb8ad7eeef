package wire

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/rolewright/rolewright/model"
)

// ReadQuery fills the struct that target points to. It refuses a parameter that
// it does not know, since a misspelt dry_run would be a real run. The tags
// default, min, max, enum and required bound a parameter.
func ReadQuery(raw string, target any, zone *time.Location) error {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return model.Errorf(model.Invalid, "the query cannot be read: %v", err)
	}
	v := reflect.ValueOf(target).Elem()
	fields := Fields(v.Type())
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if !slices.ContainsFunc(fields, func(f Field) bool { return f.Key == key }) {
			return unknown("option", key, key, fields)
		}
	}
	for _, f := range fields {
		texts := values[f.Key]
		if preset, ok := f.Tag.Lookup("default"); ok && texts == nil {
			texts = []string{preset}
		}
		if f.Tag.Get("required") == "true" && cmp.Or(texts...) == "" {
			return model.Invalidf(f.Key, "%s is required", f.Key)
		}
		if len(texts) > 1 && f.Type.Kind() != reflect.Slice {
			return model.Invalidf(f.Key, "%q is given twice", f.Key)
		}
		for _, text := range texts {
			if err := f.set(v.FieldByIndex(f.Index), text, zone); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f Field) set(v reflect.Value, text string, zone *time.Location) error {
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		t, err := parseTime(f.Key, text, zone)
		if err != nil {
			return model.Invalidf(f.Key, "%v", err)
		}
		v.Set(reflect.ValueOf(t))
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return f.set(v.Elem(), text, zone)
	case v.Kind() == reflect.Slice:
		v.Set(reflect.Append(v, reflect.Zero(v.Type().Elem())))
		return f.set(v.Index(v.Len()-1), text, zone)
	case v.Kind() == reflect.Bool:
		on, err := strconv.ParseBool(cmp.Or(text, "true"))
		if err != nil {
			return model.Invalidf(f.Key, "%s is true or false, not %q", f.Key, text)
		}
		v.SetBool(on)
	case v.CanInt():
		n, err := strconv.ParseInt(text, 10, v.Type().Bits())
		low, high := f.Range()
		if err != nil || n < low || n > high {
			return model.Invalidf(f.Key, "%s is a whole number from %d to %d, not %q", f.Key, low, high, text)
		}
		v.SetInt(n)
	case v.Kind() == reflect.String:
		if !utf8.ValidString(text) {
			return model.Invalidf(f.Key, "%s is not UTF-8", f.Key)
		} else if limit := f.MaxLength(); utf8.RuneCountInString(text) > limit {
			return model.Invalidf(f.Key, "%s has at most %d characters", f.Key, limit)
		}
		v.SetString(text)
		return f.checkChoice(f.Key, text)
	default:
		return fmt.Errorf("a %s cannot be a query parameter", v.Type())
	}
	return nil
}

// Range returns the bounds of a numeric parameter: from zero to the largest
// whole number that JSON carries exactly, unless its tags say otherwise.
func (f Field) Range() (low, high int64) {
	low, _ = strconv.ParseInt(f.Tag.Get("min"), 10, 64)
	high, _ = strconv.ParseInt(f.Tag.Get("max"), 10, 64)
	return low, cmp.Or(high, 1<<53-1)
}

// MaxLength returns how many characters a text parameter may have.
func (f Field) MaxLength() int {
	limit, _ := strconv.Atoi(f.Tag.Get("max"))
	return cmp.Or(limit, model.MaxTextLength)
}
