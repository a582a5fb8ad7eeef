package text_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/export/internal/text"
	"github.com/rolewright/rolewright/model"
)

func encode(t *testing.T, charset encoding.Encoding, s string) string {
	t.Helper()
	encoded, err := charset.NewEncoder().String(s)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func decode(data string) (string, []model.Problem, error) {
	decoded, warnings, err := text.Decode(format.File{Name: "f", Data: []byte(data)})
	return string(decoded), warnings, err
}

func TestEveryFormReadsLikeTheCleanOne(t *testing.T) {
	const clean = "roles:\n- name: Prüfer 😀\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, data := range map[string]string{
		"clean":              clean,
		"mark":               "\uFEFF" + clean,
		"two marks":          "\uFEFF\uFEFF" + clean,
		"CRLF":               windows,
		"CR":                 strings.ReplaceAll(clean, "\n", "\r"),
		"CRLF twice":         strings.ReplaceAll(clean, "\n", "\r\r\n"),
		"DOS end":            windows + "\x1a",
		"UTF-16LE":           encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), windows),
		"UTF-16BE":           encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16LE, unmarked": encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"UTF-16BE, unmarked": encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"UTF-32LE":           encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"UTF-32BE, unmarked": encode(t, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), clean),
	} {
		if got, warnings, err := decode(data); got != clean || warnings != nil || err != nil {
			t.Errorf("%s: %q, %v, %v", name, got, warnings, err)
		}
		if head := text.Head([]byte(data)); !bytes.HasPrefix(head, []byte(clean)) {
			t.Errorf("%s: head %q", name, head)
		}
	}
}

func TestLegacyEncodings(t *testing.T) {
	declare := func(label, body string) string {
		return `<?xml version="1.0" encoding='` + label + "'?>\n<a>" + body + "</a>"
	}
	for _, c := range []struct {
		charset       encoding.Encoding
		text, warning string
	}{
		{charmap.Windows1252, "a:\nname: Prüfer €", `f:2: the file is not UTF-8 and was read as Windows-1252; if "Prüfer" looks wrong`},
		{charmap.Windows1252, declare("UTF-8", "Prüfer"), "read as Windows-1252"},
		{charmap.ISO8859_1, declare("ISO-8859-1", "Prüfer"), ""},
		{charmap.ISO8859_2, declare("iso-8859-2", "Łódź"), ""},
		{japanese.ShiftJIS, declare("Shift_JIS", "役割"), ""},
		{encoding.Nop, declare("UTF-16", "Prüfer"), ""},
		{encoding.Nop, declare("ISO-8859-1", "Prüfer"), `f:2: the file declares the encoding "ISO-8859-1" but is UTF-8`},
	} {
		got, warnings, err := decode(encode(t, c.charset, c.text))
		if got != c.text || err != nil || (warnings == nil) != (c.warning == "") || !strings.Contains(fmt.Sprint(warnings), c.warning) {
			t.Errorf("%q: %q, %v, %v", c.text, got, warnings, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for data, want := range map[string]string{
		"a: Prüfer\r\nb: Pr\xfcfer":                   "f:2: the byte 0xFC is not UTF-8, though other text (on line 1) seems to be",
		"\uFEFFa:\nb: Pr\xfcfer":                      "f:2: the file is marked as UTF-8",
		"a:\nb: Pr\x81fer":                            "f:2: this line is not UTF-8 or Windows-1252",
		"\xff\xfea\x00\n\x00b":                        "f:2: the file is UTF-16, but is damaged or cut short",
		"\xff\xfea\x00\x00\xd8b\x00":                  "f:1: the file is UTF-16, but is damaged",
		"roles:\n- name: a\x1b[0m":                    "f:2: the control character 0x1B",
		"PK\x03\x04\x14\x00":                          "f: this is a zip archive",
		`<?xml version="1.0" encoding="x"?>` + "\xfc": `f:1: the encoding "x" is not known`,
	} {
		if _, _, err := decode(data); model.FaultOf(err) != model.Invalid || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
	if _, _, err := text.Decode(format.File{Data: make([]byte, text.MaxSize+1)}); err == nil || !strings.Contains(err.Error(), "256 MiB") {
		t.Errorf("a file past the limit gave %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a: b\r\n", "\xff\xfea\x00=\xd8\x00\xde", "Pr\xfcfer", "<?xml encoding='euc-kr'?>\xb0\xa1", "\x00\x00\xfe\xff\x00\x00\x00a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data string) {
		text.Head([]byte(data))
		got, _, err := decode(data)
		if err != nil && model.FaultOf(err) != model.Invalid || !utf8.ValidString(got) || strings.ContainsAny(got, "\r\x00") {
			t.Errorf("%q, %v", got, err)
		}
	})
}
