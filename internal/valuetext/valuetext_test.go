package valuetext_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/valuetext"
	"github.com/rolewright/rolewright/model"
)

func TestParseReadsWhatPeopleType(t *testing.T) {
	for text, want := range map[string]model.Values{
		"":                                  nil,
		"ip = 10.1.2.3\r\n\r\n n=5 \r\n":    {"ip": "10.1.2.3", "n": int64(5)},
		"zip = 01234\nboss = cn=a,o=b":      {"zip": "01234", "boss": "cn=a,o=b"},
		`tags = ["a", 1.5]` + "\nok = true": {"tags": []any{"a", 1.5}, "ok": true},
		"gone = null\nblank =":              {"blank": ""},
		`{"big": 9007199254740993}`:         {"big": int64(9007199254740993)},
	} {
		if got, err := valuetext.Parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %#v, %v", text, got, err)
		}
	}
}

func TestParseNamesTheLineAtFault(t *testing.T) {
	for text, want := range map[string]string{
		"a = 1\n\nb": "line 3: write a name", "= 1": "line 1: write a name", "a = 1\na = 2": "line 2: a is given twice",
		"a = [b]": "not valid JSON", `a = "b`: "not valid JSON", `{"a": }`: "JSON object", `"a" b = 1`: "write a name",
	} {
		if _, err := valuetext.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestFormatSurvivesParse(t *testing.T) {
	texts := []string{"5", "true", "null", " a ", "a\nb", `"`, "[", "{x", "a=b", "a;b", "R&D <EU>", "Prüfer", `\`}
	for _, name := range texts {
		values := []any{"", int64(-5), 2.5, false, []any{name}, map[string]any{name: int64(1)}}
		for _, text := range texts {
			values = append(values, text)
		}
		for _, value := range values {
			want := model.Values{name: value}
			if got, err := valuetext.Parse(valuetext.Format(want)); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%#v came back as %#v, %v", want, got, err)
			}
		}
	}
}
