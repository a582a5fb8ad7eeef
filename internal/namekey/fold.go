// Package namekey reduces names, DNs and URLs to the one spelling by which they
// are compared. It sits on the decision path, so ordinary input is handled
// without allocation.
package namekey

import (
	"strings"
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
