package store

import (
	"database/sql/driver"
	"strings"
	"unicode"
	"unicode/utf8"

	"modernc.org/sqlite"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
)

// AuditQuery selects entries. Fields left out select all.
type AuditQuery struct {
	// Search has words that must all occur in the actor, the summary or the reason.
	Search string
	// Actor also finds what they did by another way in, such as "ada (command line)".
	Actor, Action string
	// About is an item. A user's or a role's history includes its assignments.
	About model.Key
	// Named is About for every item that ever had a name, and adds the summaries that mention it.
	Named string
	// Following is an entry. It selects the later ones that changed any of the same items.
	Following int64
	Period    model.Period
	// ChangesOnly leaves out what did not change the model.
	ChangesOnly   bool
	Offset, Limit int
}

func (q AuditQuery) filter() (f filter) {
	for word := range strings.FieldsSeq(namekey.Searchable(q.Search)) {
		f.add(true, `instr(`+searchable(`actor || ' ' || summary || ' ' || reason`)+`, ?)`, word)
	}
	f.add(q.Actor != "", `instr(`+searchable(`actor`)+` || ' (', ?) = 1`, namekey.Searchable(q.Actor)+" (")
	f.add(q.Action != "", `action = ?`, q.Action)
	f.add(q.About != 0, `id IN (SELECT entry FROM audit_items WHERE key = ? OR user_key = ? OR role_key = ?)`, q.About, q.About, q.About)
	if q.Named != "" {
		labelled, label, word := `label = ? COLLATE NOCASE`, q.Named, namekey.Searchable(q.Named)
		if len(label) != utf8.RuneCountInString(label) { // NOCASE, and so the index, knows only ASCII
			labelled, label = searchable(`label`)+` = ?`, word
		}
		f.add(true, `id IN (WITH named AS (SELECT key FROM audit_items WHERE kind <> 'assignments' AND `+labelled+`)
				SELECT entry FROM audit_items WHERE key IN named OR user_key IN named OR role_key IN named)
			OR instr(`+searchable(`summary`)+`, ?) AND mentions(`+searchable(`summary`)+`, ?)`, label, word, word)
	}
	f.add(q.Following != 0, `id IN (SELECT entry FROM audit_items WHERE entry > ? AND key IN (SELECT key FROM audit_items WHERE entry = ?))`, q.Following, q.Following)
	f.add(!q.Period.Start.IsZero(), `at >= ?`, q.Period.Start.Unix())
	f.add(!q.Period.End.IsZero(), `at < ?`, q.Period.End.Unix())
	f.add(q.ChangesOnly, `revision IS NOT NULL`)
	return f
}

// searchable is namekey.Searchable of an SQL expression. ASCII, as most is, stays inside SQLite.
func searchable(text string) string {
	return `iif(length(` + text + `) = octet_length(` + text + `), lower(` + text + `), searchable(` + text + `))`
}

func init() {
	text := func(value driver.Value) string {
		s, _ := value.(string)
		return s
	}
	sqlite.MustRegisterDeterministicScalarFunction("searchable", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		return namekey.Searchable(text(args[0])), nil
	})
	sqlite.MustRegisterDeterministicScalarFunction("mentions", 2, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		return mentions(text(args[0]), text(args[1])), nil
	})
}

// mentions reports whether a sentence holds a name whole, and not as a part of a longer one.
func mentions(sentence, name string) bool {
	ofName := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_.@", r) }
	for from := 0; name != ""; from++ {
		found := strings.Index(sentence[from:], name)
		if found < 0 {
			break
		}
		from += found
		before, _ := utf8.DecodeLastRuneInString(sentence[:from])
		after, _ := utf8.DecodeRuneInString(strings.TrimPrefix(sentence[from+len(name):], "."))
		if !ofName(before) && !ofName(after) {
			return true
		}
	}
	return false
}
