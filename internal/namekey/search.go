package namekey

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// strokes spells the letters whose marks Unicode does not split off.
var strokes = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ð", "d", "ı", "i", "æ", "ae", "œ", "oe", "þ", "th")

// Searchable reduces text to what a search compares: no letter case and no accents.
func Searchable(text string) string {
	return strokes.Replace(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFD.String(Fold(text))))
}

// Matches reports whether every word of a search occurs in one of the texts.
func Matches(search string, texts ...string) bool {
	all := Searchable(strings.Join(texts, "\n"))
	for word := range strings.FieldsSeq(Searchable(search)) {
		if !strings.Contains(all, word) {
			return false
		}
	}
	return true
}
