// Package phrase builds the small pieces of English that messages share.
package phrase

import (
	"fmt"
	"strconv"
	"strings"
)

// And joins words as "a, b and c".
func And(words []string) string { return join(words, " and ") }

// Or joins words as "a, b or c".
func Or(words []string) string { return join(words, " or ") }

func join(words []string, last string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + last + words[len(words)-1]
}

// Some is And for a list that may be long: "a, b and 12 more".
func Some(words []string, most int) string {
	if len(words) <= most {
		return And(words)
	}
	return fmt.Sprintf("%s and %d more", strings.Join(words[:most], ", "), len(words)-most)
}

// Number writes n with commas between the thousands.
func Number(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Count writes "1 role" or "1,200 roles".
func Count(n int, one, many string) string { return Number(n) + " " + For(n, one, many) }

// For returns the words that go with a number.
func For(n int, one, many string) string {
	if n == 1 {
		return one
	}
	return many
}

// DidYouMean returns `; did you mean "x"?` if a known word is close to the typed one.
func DidYouMean(typed string, known []string) string {
	if nearest, distance := Nearest(typed, known); nearest != "" && distance <= max(1, len(typed)/3) {
		return fmt.Sprintf("; did you mean %q?", nearest)
	}
	return ""
}

// Nearest returns the known word that takes the fewest edits to reach, ignoring case.
func Nearest(typed string, known []string) (nearest string, distance int) {
	for _, word := range known {
		if d := editDistance(letters(typed), letters(word)); word != "" && (nearest == "" || d < distance) {
			nearest, distance = word, d
		}
	}
	return nearest, distance
}

// letters cuts a word short, so that a long one costs no more than a short one.
func letters(word string) []rune {
	return []rune(strings.ToLower(word[:min(len(word), 64)]))
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
