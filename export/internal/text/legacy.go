package text

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

var xmlEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)["']`)

// unmarked decodes a file without a byte-order mark: as UTF-8 if it is that,
// else as its XML declaration says, else as Windows-1252.
func (d *decoder) unmarked(data []byte) ([]byte, error) {
	var label string
	if match := xmlEncoding.FindSubmatch(data[:min(len(data), 1024)]); match != nil {
		label = string(match[1])
	}
	// An editor changes a file's encoding without touching its declaration, so a
	// claim of Unicode or ASCII says nothing about bytes that are neither.
	if lower := strings.ToLower(label); strings.HasPrefix(lower, "utf") || strings.HasSuffix(lower, "ascii") || lower == "unicode" {
		label = ""
	}
	invalid := firstInvalid(data)
	if invalid < 0 {
		if at := slices.IndexFunc(data, isHigh); at >= 0 && label != "" {
			d.warn(lineAt(data, at), "the file declares the encoding %q but is UTF-8, and was read as that; check %q", label, wordAt(data, at))
		}
		return data, nil
	}
	if label != "" {
		declared, err := htmlindex.Get(label)
		if err != nil {
			return nil, d.fail(1, "the encoding %q is not known; save the file as UTF-8", label)
		}
		return d.decodeAs(declared, label, data)
	}
	if at := firstMultibyte(data); at >= 0 {
		return nil, d.fail(lineAt(data, invalid), "the byte 0x%02X is not UTF-8, though other text (on line %d) seems to be; save the whole file as UTF-8",
			data[invalid], lineAt(data, at))
	}
	text, err := d.decodeAs(charmap.Windows1252, "UTF-8 or Windows-1252", data)
	if err == nil {
		// All before the first invalid byte is ASCII, so its offset holds in text too.
		d.warn(lineAt(text, invalid), "the file is not UTF-8 and was read as Windows-1252; if %q looks wrong, save it as UTF-8", wordAt(text, invalid))
	}
	return text, err
}

func (d *decoder) decodeAs(charset encoding.Encoding, name string, data []byte) ([]byte, error) {
	text, err := charset.NewDecoder().Bytes(data)
	if err != nil {
		return nil, d.fail(0, "the file is not %s: %v", name, err)
	}
	unassigned := func(r rune) bool { return r == utf8.RuneError || r >= 0x80 && r < 0xA0 }
	if at := bytes.IndexFunc(text, unassigned); at >= 0 {
		return nil, d.fail(lineAt(text, at), "this line is not %s; save the file as UTF-8", name)
	}
	return text, nil
}

func isHigh(b byte) bool { return b >= utf8.RuneSelf }

// firstMultibyte returns the offset of the first UTF-8 character beyond ASCII, or -1.
func firstMultibyte(data []byte) int {
	for at, b := range data {
		if isHigh(b) {
			if _, size := utf8.DecodeRune(data[at:]); size > 1 {
				return at
			}
		}
	}
	return -1
}

// wordAt returns the word around an offset, for a person to check.
func wordAt(text []byte, at int) string {
	const breaks = " \t\r\n\"'<>=,:{}[]"
	from := max(0, at-30)
	from += bytes.LastIndexAny(text[from:at], breaks) + 1
	word := text[from:min(len(text), at+30)]
	if end := bytes.IndexAny(word, breaks); end >= 0 {
		word = word[:end]
	}
	return strings.ToValidUTF8(string(word), "")
}
