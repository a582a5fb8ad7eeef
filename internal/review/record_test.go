package review

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"
)

func TestTheRecordIsCanonical(t *testing.T) {
	at := time.Date(2031, 2, 3, 4, 5, 6, 0, time.UTC)
	line := RecordLine{at, "o", at, 1, "Prüfer", "n", OutcomeKept, "r", "R&D <EU>", "s", "hr", at, "dana", "keep"}
	record := Record{Format: recordFormat, Lines: []RecordLine{line}}
	text, err := record.Canonical()
	if err != nil {
		t.Fatal(err)
	}
	// Maps are written with sorted keys, so this differs if a field is out of order.
	var tree map[string]any
	var sorted bytes.Buffer
	encoder := json.NewEncoder(&sorted)
	encoder.SetEscapeHTML(false)
	if json.Unmarshal(text, &tree) != nil || encoder.Encode(tree) != nil || sorted.String() != string(text)+"\n" {
		t.Errorf("got  %s\nwant %s", text, &sorted)
	}

	record.Lines[0].Note = "\u2028 \\u2028 \\\u2029 \b\f\n\x01\x7f \"/"
	want := "\"note\":\"\u2028 \\\\u2028 \\\\\u2029 \\b\\f\\n\\u0001\x7f \\\"/\""
	if text, err = record.Canonical(); err != nil || !strings.Contains(string(text), want) {
		t.Errorf("%q lacks %q: %v", text, want, err)
	}
}
