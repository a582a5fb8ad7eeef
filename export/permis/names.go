package permis

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/rolewright/rolewright/model"
)

// idSet hands out ids that differ from each other.
type idSet struct {
	taken map[string]bool
	// next spares many items of one name from each counting up from 2.
	next map[string]int
}

func newIDSet() idSet { return idSet{map[string]bool{}, map[string]int{}} }

// claim returns the wanted id, numbered if it is taken.
func (s idSet) claim(wanted, separator string) string {
	id := shorten(wanted)
	for s.taken[id] {
		s.next[wanted]++
		id = shorten(wanted + separator + strconv.Itoa(s.next[wanted]+1))
	}
	s.taken[id] = true
	return id
}

// shorten fits an id to the model's limit, keeping long ones apart by a digest.
func shorten(id string) string {
	letters := []rune(id)
	if len(letters) <= model.MaxNameLength {
		return id
	}
	digest := sha256.Sum256([]byte(id))
	return fmt.Sprintf("%s-%x", string(letters[:model.MaxNameLength-9]), digest[:4])
}

// xmlID makes a name fit for an attribute of the type ID. It keeps to the
// letters that every edition of XML 1.0 allows.
func xmlID(name string) string {
	letter := func(r rune) bool { return r == '_' || unicode.IsLetter(r) && (r < 0x80 || 0xC0 <= r && r <= 0xFF) }
	id := []rune(name)
	for i, r := range id {
		if !letter(r) && !strings.ContainsRune("0123456789.-", r) {
			id[i] = '_'
		}
	}
	if !letter(id[0]) {
		return "_" + string(id)
	}
	return string(id)
}

// splitNames reads Actions or Args: at commas if there is one, as PERMIS 4
// does, where two stand for a comma in a name; otherwise at white space.
func splitNames(list string) []string {
	if !strings.Contains(list, ",") {
		return strings.Fields(list)
	}
	const literal = "\x00" // no XML text holds it
	names := strings.Split(strings.TrimSuffix(strings.ReplaceAll(list, ",,", literal), ","), ",")
	for i, name := range names {
		names[i] = strings.TrimSpace(strings.ReplaceAll(name, literal, ","))
	}
	return names
}

// joinNames is the reverse of splitNames, for names with no outer spaces.
func joinNames(names []string) string {
	if plain := strings.Join(names, " "); slices.Equal(splitNames(plain), names) {
		return plain
	}
	return joinWithCommas(names)
}

func joinWithCommas(names []string) string {
	escaped := make([]string, len(names))
	for i, name := range names {
		escaped[i] = strings.ReplaceAll(name, ",", ",,")
	}
	list := strings.Join(escaped, ", ")
	if !strings.Contains(list, ",") {
		return list + ","
	}
	return list
}

// unique drops what a list repeats.
func unique[T comparable](list []T) []T {
	seen := make(map[T]bool, len(list))
	var kept []T
	for _, v := range list {
		if !seen[v] {
			seen[v] = true
			kept = append(kept, v)
		}
	}
	return kept
}
