package graph

import (
	"math"
	"strings"
	"unicode"
)

// Font sizes, as in graph.css, and the width at which a text is cut.
const (
	labelSize    = 13
	captionSize  = 11
	maxTextWidth = 210
)

// runeWidth guesses a letter's width in ems. The server cannot know the
// reader's font, so it errs on the wide side.
func runeWidth(r rune) float64 {
	switch {
	case unicode.Is(unicode.Mn, r):
		return 0
	case strings.ContainsRune("ijlI.,:;'|! ", r):
		return 0.32
	case strings.ContainsRune("ftr()[]/-", r):
		return 0.42
	case strings.ContainsRune("mwMW@%…", r):
		return 0.98
	case r >= 0x1100:
		return 1.2
	case unicode.IsUpper(r) || unicode.IsSymbol(r) || r == '&':
		return 0.76
	}
	return 0.63
}

func textWidth(text string, size float64) (width float64) {
	for _, r := range text {
		width += runeWidth(r) * size
	}
	return width
}

// cut shortens a long text in the middle, since names and URLs often differ only at the end.
func cut(text string, size float64) string {
	if textWidth(text, size) <= maxTextWidth {
		return text
	}
	runes := []rune(text)
	head, tail, room := 0, len(runes), maxTextWidth/size-runeWidth('…')
	for used := 0.0; used+runeWidth(runes[head]) <= room*0.55; head++ {
		used += runeWidth(runes[head])
	}
	for used := 0.0; used+runeWidth(runes[tail-1]) <= room*0.45; tail-- {
		used += runeWidth(runes[tail-1])
	}
	return string(runes[:head]) + "…" + string(runes[tail:])
}

func (n node) shortLabel() string   { return cut(n.label, labelSize) }
func (n node) shortCaption() string { return cut(n.caption, captionSize) }

// width is even, so that a box and its centre both fall on whole pixels.
func (n node) width() float64 {
	return 2 * math.Ceil(max(textWidth(n.shortLabel(), labelSize), textWidth(n.shortCaption(), captionSize))/2+padding)
}

func (n node) height() float64 {
	if n.caption == "" {
		return plainHeight
	}
	return captionHeight
}
