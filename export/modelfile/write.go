package modelfile

import (
	"bufio"
	"io"
	"reflect"
	"time"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// Write writes the whole model as YAML. Nothing is left out, and equal models
// give equal bytes.
func Write(w io.Writer, s *rbac.Snapshot) (*format.Export, error) {
	out := bufio.NewWriterSize(w, 64<<10)
	e := encoder{zone: s.Catalog().Zone()}
	out.WriteString("# A Rolewright model. Load it with: rolewright import FILE\n")
	var line []byte
	for _, section := range e.entries(reflect.ValueOf(s.Model()).Elem()) {
		out.WriteByte('\n')
		if section.value.Kind() != reflect.Slice || section.value.Len() == 0 {
			out.Write(e.blockEntry(line[:0], section, 0))
			continue
		}
		out.WriteString(section.name + ":\n")
		for i := range section.value.Len() {
			line = e.blockElement(line[:0], section.value.Index(i), 2)
			if _, err := out.Write(line); err != nil {
				return nil, err
			}
		}
	}
	return &format.Export{}, out.Flush()
}

// WriteJSON writes the same model as JSON, with an item on each line.
func WriteJSON(w io.Writer, s *rbac.Snapshot) (*format.Export, error) {
	out := bufio.NewWriterSize(w, 64<<10)
	e := encoder{zone: s.Catalog().Zone(), json: true}
	var line []byte
	before := "{\n  "
	for _, section := range e.entries(reflect.ValueOf(s.Model()).Elem()) {
		out.WriteString(before + `"` + section.name + `": `)
		before = ",\n  "
		if section.value.Kind() != reflect.Slice || section.value.Len() == 0 {
			out.Write(e.inline(line[:0], section.value))
			continue
		}
		separator := byte('[')
		for i := range section.value.Len() {
			line = e.inline(append(append(line[:0], separator), "\n    "...), section.value.Index(i))
			if _, err := out.Write(line); err != nil {
				return nil, err
			}
			separator = ','
		}
		out.WriteString("\n  ]")
	}
	out.WriteString("\n}\n")
	return &format.Export{}, out.Flush()
}

// encoder is used in place of the YAML library's, which builds the whole
// document in memory and cannot choose a layout by its width.
type encoder struct {
	zone *time.Location
	json bool
}

// statedWhenEmpty reports whether an empty field is written all the same,
// because a file without it would mean something else.
func statedWhenEmpty(record reflect.Value, name string) bool {
	switch record.Type() {
	case reflect.TypeFor[model.Model](): // an import that replaces empties only the sections it is given
		return true
	case reflect.TypeFor[model.Policy](): // a new model's own values would stay
		return true
	case reflect.TypeFor[model.SubjectDomain]():
		return name == "include"
	case reflect.TypeFor[model.Subtree]():
		return name == "dn" && record.Interface().(model.Subtree).URL == ""
	}
	return false
}
