package desk

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

const (
	maxEntries  = 4 * MaxPeople
	maxProblems = 100
)

var (
	// invisible is what copying from a sheet, a mail or a web page brings along.
	invisible = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u2028", "\n", "\u00a0", " ", "\ufeff", "", "\u200b", "", "\u200e", "", "\u200f", "", "\u202a", "", "\u202c", "")
	mailField = regexp.MustCompile(`(?i)^(to|cc|bcc):\s*`)
	bracketed = regexp.MustCompile(`<([^<>]*@[^<>]*)>$`)
	headings  = []string{"id", "uid", "user", "user id", "username", "login", "name", "full name", "display name", "e-mail", "email", "mail", "e-mail address", "email address", "dn"}
)

// directory finds people by what they are called.
type directory struct {
	snapshot *rbac.Snapshot
	// known holds people by folded name and e-mail address.
	known map[string][]*model.User
}

func (d *Desk) directory() directory {
	if d.people.known != nil {
		return d.people
	}
	dir := directory{d.Snapshot, map[string][]*model.User{}}
	for user := range d.Snapshot.Users() {
		for _, key := range slices.Compact([]string{fold(user.Name), fold(user.Email)}) {
			if key != "" {
				dir.known[key] = append(dir.known[key], user)
			}
		}
	}
	d.people = dir
	return dir
}

func fold(text string) string { return model.FoldName(strings.Join(strings.Fields(text), " ")) }

// exactly returns everyone whose id, DN, name or address a text is.
func (dir directory) exactly(text string) []*model.User {
	found := dir.known[fold(text)]
	if user := dir.snapshot.User(text); user != nil && !slices.Contains(found, user) {
		return append([]*model.User{user}, found...)
	}
	return found
}

// find is exactly for a text that may be quoted, or an address with a display name.
func (dir directory) find(text string) []*model.User {
	text = strings.TrimSpace(text)
	if found := dir.exactly(text); found != nil || text == "" {
		return found
	}
	if match := bracketed.FindStringSubmatch(text); match != nil {
		text = match[1]
	} else if last := len(text) - 1; last > 0 && text[0] == text[last] && (text[0] == '"' || text[0] == '\'') {
		text = strings.ReplaceAll(text[1:last], `""`, `"`)
	}
	return dir.exactly(strings.TrimPrefix(strings.TrimSpace(text), "mailto:"))
}

// row finds the one person whom the cells of a spreadsheet's row agree on.
func (dir directory) row(cells []string) (found []*model.User) {
	var named []*model.User
	strange, sure := false, false
	for _, cell := range cells {
		matches := dir.find(cell)
		isAddress := strings.Contains(cell, "@")
		strange = strange || isAddress && matches == nil
		sure = sure || matches != nil && (isAddress || dir.snapshot.User(strings.TrimSpace(cell)) != nil)
		if matches != nil && named == nil {
			found = slices.Clone(matches)
		} else if matches != nil {
			found = slices.DeleteFunc(found, func(user *model.User) bool { return !slices.Contains(matches, user) })
		}
		for _, user := range matches {
			if !slices.Contains(named, user) {
				named = append(named, user)
			}
		}
	}
	switch {
	case strange && !sure:
		return nil // a namesake, to judge by the address
	case named == nil && len(cells) > 1:
		return dir.exactly(cells[0] + " " + cells[1]) // given name and surname
	case len(found) == 0:
		return named
	}
	return found
}

// entries splits a line as a mail client writes its recipients. Where there are
// semicolons, commas belong to names.
func entries(line string) []string {
	line = mailField.ReplaceAllString(line, "")
	if parts := splitOutsideQuotes(line, ';'); len(parts) > 1 {
		return parts
	}
	parts := splitOutsideQuotes(line, ',')
	if len(parts) == 2 && !strings.Contains(parts[0], "@") && bracketed.MatchString(strings.TrimSpace(parts[1])) {
		return []string{line} // Doe, Jane <jane@example.org>
	}
	return parts
}

func splitOutsideQuotes(text string, separator rune) []string {
	quoted := false
	var parts []string
	start := 0
	for i, r := range text {
		if r == '"' {
			quoted = !quoted
		} else if r == separator && !quoted {
			parts, start = append(parts, text[start:i]), i+1
		}
	}
	return append(parts, text[start:])
}

type mention struct {
	text   string
	people []*model.User
}

func (dir directory) line(line string) (mentions []mention) {
	text := strings.TrimSpace(line)
	if strings.Contains(text, "\t") {
		return []mention{{text, dir.row(strings.Split(text, "\t"))}}
	}
	parts := entries(text)
	_, notDN := model.ParseDN(text)
	if found := dir.exactly(text); found != nil || notDN == nil {
		return []mention{{text, found}}
	}
	for _, part := range parts {
		if part = strings.TrimSpace(part); part != "" {
			mentions = append(mentions, mention{part, dir.find(part)})
		}
	}
	// "Doe, Jane" may be somebody unknown, and must not pass for the users doe and jane.
	if len(mentions) == 2 && !strings.ContainsAny(text, `@;"`) && !slices.Equal(mentions[0].people, mentions[1].people) {
		return []mention{{text, nil}}
	}
	return mentions
}

func isHeading(line string) bool {
	return slices.ContainsFunc(strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune("\t,;\"", r) }),
		func(cell string) bool { return slices.Contains(headings, fold(cell)) })
}

func (m mention) problem() string {
	text := fmt.Sprintf("“%.120s”", strings.Join(strings.Fields(m.text), " "))
	if len(m.people) == 0 {
		return "nobody has the id, e-mail address, DN or name " + text
	}
	var which []string
	for _, user := range m.people {
		which = append(which, user.ID+" ("+cmp.Or(user.Email, user.Name, "no name")+")")
	}
	return text + " could be any of " + phrase.Some(which, 5) + "; give an id, address or DN that only one of them has"
}

// People reads a pasted list, and returns each person once. The error names
// every line that is unknown or ambiguous; the others are returned all the same.
func (d *Desk) People(list string) (people []*model.User, err error) {
	dir, seen, count := d.directory(), map[*model.User]bool{}, 0
	failure := &model.Error{Fault: model.Invalid}
	for i, line := range strings.Split(invisible.Replace(list), "\n") {
		if strings.TrimSpace(line) == "" {
			continue
		}
		mentions := dir.line(line)
		heading := count == 0 && isHeading(line) && !slices.ContainsFunc(mentions, func(m mention) bool { return len(m.people) > 0 })
		if count += len(mentions); heading {
			continue
		}
		for _, m := range mentions {
			switch {
			case len(m.people) == 1 && !seen[m.people[0]]:
				seen[m.people[0]], people = true, append(people, m.people[0])
			case len(m.people) == 1:
			case len(failure.Problems) < maxProblems:
				failure.Problems = append(failure.Problems, model.Problem{Field: "people", Message: fmt.Sprintf("Line %d: %s", i+1, m.problem())})
			default:
				failure.More++
			}
		}
		if len(people) > MaxPeople || count > maxEntries {
			return nil, tooManyPeople()
		}
	}
	if failure.Problems != nil {
		return people, failure
	}
	return people, nil
}
