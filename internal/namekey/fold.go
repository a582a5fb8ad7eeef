// Package namekey reduces names, DNs and URLs to the one spelling by which they
// are compared. It sits on the decision path, so ordinary input is handled
// without allocation.
package namekey

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// firstCombining is the first code point that can merge with its neighbour.
// Everything below it folds one character at a time.
const firstCombining = 0x300

var latinFolds = func() (folds [firstCombining]string) {
	for r := range folds {
		folds[r] = foldUnicode(string(rune(r)))
	}
	return folds
}()

func foldUnicode(s string) string {
	return norm.NFC.String(cases.Fold().String(norm.NFD.String(s)))
}

// Fold drops the differences that do not tell two names apart: letter case,
// outer spaces and Unicode normal form.
func Fold(name string) string {
	var buf [64]byte
	if folded := AppendFold(buf[:0], name); string(folded) != name {
		return string(folded)
	}
	return name
}

// IsFolded is a quick test that is true for most names that Fold leaves as they are, and for no other.
func IsFolded(name string) bool {
	for i := range len(name) {
		if c := name[i]; c <= ' ' || c > '~' || c-'A' <= 'Z'-'A' {
			return false
		}
	}
	return true
}

// AppendFold appends Fold(name) to dst.
func AppendFold(dst []byte, name string) []byte {
	name = strings.TrimSpace(name)
	start := len(dst)
	for _, r := range name {
		switch {
		case r < utf8.RuneSelf:
			dst = append(dst, lower(byte(r)))
		case r < firstCombining:
			dst = append(dst, latinFolds[r]...)
		default:
			// Without the copy, every caller's buffers would have to live on the heap.
			return append(dst[:start], foldUnicode(strings.Clone(name))...)
		}
	}
	return dst
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// appendPrepared appends a DN's value as a directory compares it (RFC 4518). That
// goes further than Fold: a no-break space is a space, and a full-width letter
// is the letter, or either could step round an exclusion.
func appendPrepared(dst []byte, value string) []byte {
	const lastPlainLetter = 'ı'
	if !strings.ContainsFunc(value, func(r rune) bool { return (r < ' ' || r > '~') && (r < 'À' || r > lastPlainLetter) }) {
		return AppendFold(dst, value)
	}
	mapped := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.In(r, unicode.Cc, unicode.Cf, unicode.Variation_Selector) || r == '\u034f' || r == '\u1806' || r == '\ufffc':
			return -1
		}
		return r
	}, strings.Clone(value))
	return append(dst, strings.TrimSpace(norm.NFKC.String(cases.Fold().String(norm.NFKD.String(mapped))))...)
}

// Prepare returns text as a directory compares it: as a DN's value, and with no runs of spaces.
func Prepare(text string) string {
	return strings.Join(strings.Fields(string(appendPrepared(nil, text))), " ")
}
