package model

import (
	"reflect"
	"strings"
	"sync"
	"time"
)

// Key identifies a stored item for life, through every rename. Keys come from
// one sequence for all kinds and are never used twice. Zero means "not stored".
type Key int64

// Meta is what the store knows of an item beside its fields.
type Meta struct {
	Key Key
	// Revision is the revision of the model that last changed the item.
	Revision int64
}

// Stored returns the item's key and revision.
func (m *Meta) Stored() *Meta { return m }

// Item is a pointer to one of this package's entity types. Items that come from
// a Catalog or a snapshot are shared: Clone one before changing it.
type Item interface {
	Kind() Kind
	Stored() *Meta
	// Ident returns the item's id or name, which is empty where it is optional
	// and was left out.
	Ident() string
	// References lists the fields that name other items, conditions aside.
	References() []Reference
	tidy(c *checker)
}

// Reference is a place in an item that names another.
type Reference struct {
	Field string
	Kind  Kind
	// Name points into the item, so that a rename can rewrite it.
	Name *string
	// Loose references follow a rename, but may name something that is not there.
	Loose bool
}

// referenceList gathers an item's references, passing over empty fields.
type referenceList []Reference

func (l referenceList) one(field string, kind Kind, name *string) referenceList {
	if *name == "" {
		return l
	}
	return append(l, Reference{Field: field, Kind: kind, Name: name})
}

func (l referenceList) all(field string, kind Kind, names []string) referenceList {
	for i := range names {
		l = l.one(field, kind, &names[i])
	}
	return l
}

// Clone returns a deep copy of an item.
func Clone[T Item](item T) T {
	clone := reflect.New(reflect.TypeOf(item).Elem())
	clone.Elem().Set(reflect.ValueOf(item).Elem())
	unshare(clone.Elem())
	return clone.Interface().(T)
}

// unshare gives v its own copy of all that it points to. Empty lists and maps
// become nil, so that equal items are deeply equal.
func unshare(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		if v.Type() != reflect.TypeFor[time.Time]() {
			for i := range v.NumField() {
				unshare(v.Field(i))
			}
		}
	case reflect.Pointer:
		if !v.IsNil() {
			own := reflect.New(v.Type().Elem())
			own.Elem().Set(v.Elem())
			v.Set(own)
		}
	case reflect.Slice:
		if v.Len() == 0 && v.Type() == reflect.TypeFor[RoleSupposition]() {
			return
		}
		v.Set(reflect.AppendSlice(reflect.Zero(v.Type()), v))
		for i := range v.Len() {
			unshare(v.Index(i))
		}
	case reflect.Map:
		if !v.IsNil() {
			v.Set(reflect.ValueOf(v.Interface().(Values).Plain()))
		}
	}
}

type field struct {
	name  string
	index int
}

var fieldTable = sync.OnceValue(func() map[Kind][]field {
	table := map[Kind][]field{}
	for _, kind := range Kinds() {
		t := reflect.TypeOf(kind.New()).Elem()
		for i := range t.NumField() {
			if name, _, _ := strings.Cut(t.Field(i).Tag.Get("json"), ","); name != "-" {
				table[kind] = append(table[kind], field{name, i})
			}
		}
	}
	return table
})

// CopyFields sets the named fields of dst to those of src, an item of the same kind.
func CopyFields(dst, src Item, names []string) {
	to, from := reflect.ValueOf(dst).Elem(), reflect.ValueOf(src).Elem()
	for _, f := range fieldTable()[dst.Kind()] {
		for _, name := range names {
			if name == f.name {
				to.Field(f.index).Set(from.Field(f.index))
				unshare(to.Field(f.index))
			}
		}
	}
}

// ChangedFields names the fields in which two tidy items of one kind differ.
func ChangedFields(a, b Item) []string {
	var changed []string
	x, y := reflect.ValueOf(a).Elem(), reflect.ValueOf(b).Elem()
	for _, f := range fieldTable()[a.Kind()] {
		if !reflect.DeepEqual(x.Field(f.index).Interface(), y.Field(f.index).Interface()) {
			changed = append(changed, f.name)
		}
	}
	return changed
}

// ListField returns the place of a field that is a list of names, or nil if it is anything else.
func ListField(item Item, name string) *[]string {
	for _, f := range fieldTable()[item.Kind()] {
		if f.name == name {
			list, _ := reflect.ValueOf(item).Elem().Field(f.index).Addr().Interface().(*[]string)
			return list
		}
	}
	return nil
}
