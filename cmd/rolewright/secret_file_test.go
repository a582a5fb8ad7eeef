package main

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/rolewright/rolewright/model"
)

func TestAccountPasswordFilesAsPeopleSaveThem(t *testing.T) {
	const password = "grüne Äpfel im Korb"
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(password + "\r\n")
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for content, refusal := range map[string]string{
		password: "", password + "\n": "", "\ufeff" + password + "\r\n  \r\n": "",
		utf16(unicode.LittleEndian, unicode.UseBOM):    "",
		utf16(unicode.BigEndian, unicode.UseBOM):       "",
		utf16(unicode.LittleEndian, unicode.IgnoreBOM): "not UTF-8",
		"gr\xfcne \xc4pfel im Korb":                    "not UTF-8",
		password + "\nsecond":                          "more than one line",
		password + " \r\n":                             "ends with a space",
		strings.Repeat("x", 1<<20):                     "too long",
	} {
		a := &app{ctx: t.Context(), stdin: strings.NewReader(content)}
		got, err := a.readAccountPassword("-")
		if refusal == "" && got != password || refusal != "" && (model.FaultOf(err) != model.Invalid || !strings.Contains(err.Error(), refusal)) {
			t.Errorf("%.40q: got %q, %v", content, got, err)
		}
	}
}
