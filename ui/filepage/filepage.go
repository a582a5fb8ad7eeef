// Package filepage draws the pages that import and export files. It is not a stable API.
package filepage

import (
	"fmt"
	"slices"

	"github.com/rolewright/rolewright/export"
	"github.com/rolewright/rolewright/internal/draft"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/impact"
	"github.com/rolewright/rolewright/ui"
)

// maxNotes bounds a list of warnings, or of what was left out, on a page.
const maxNotes = 200

// Preview is what an import would do.
type Preview struct {
	// URL is the preview's own address, without its options.
	URL string
	// Form holds the options, and why the change is refused if it is.
	Form    ui.Form
	Sources []export.Source
	// Sections are those that replacing would remove from.
	Sections          []model.Kind
	LeftOut, Warnings []model.Problem
	Diffs             []model.Diff
	// Revision is the one that the preview was made on.
	Revision int64
	// First says that the model is new, so that only its starting items can be removed.
	First bool
	// Stale says that an attempt to apply an earlier preview met a newer model.
	Stale bool
	// Refusal is any other reason why applying it failed.
	Refusal error
	// Pasted is the text to correct, if the import is of pasted text alone and is refused.
	Pasted string
	// Renames says that the files give this installation another name.
	Renames bool
	Paging  ui.Paging
	// Impact is what the diffs do to people, and Drafts are those that they could be added to.
	Impact *impact.Report
	Drafts []draft.Draft
}

// tally counts the changes to one kind of item.
type tally struct {
	kind   model.Kind
	byVerb map[string]int
}

// verbs are in the order of the list: what is lost comes first, so that it is seen.
var verbs = []string{"removed", "changed", "added"}

var verbTones = map[string]ui.Tone{"added": ui.Good, "changed": ui.Info, "removed": ui.Bad}

func (p Preview) tallies() []tally {
	counts := map[model.Kind]map[string]int{}
	for _, diff := range p.Diffs {
		kind := diff.Item().Kind()
		if counts[kind] == nil {
			counts[kind] = map[string]int{}
		}
		counts[kind][diff.Verb()]++
	}
	var tallies []tally
	for _, kind := range model.Kinds() {
		if counts[kind] != nil {
			tallies = append(tallies, tally{kind, counts[kind]})
		}
	}
	return tallies
}

// listed returns the changes of one kind, or of all if it is empty.
func (p Preview) listed(kind model.Kind) []model.Diff {
	var diffs []model.Diff
	for _, verb := range verbs {
		for _, diff := range p.Diffs {
			if diff.Verb() == verb && (kind == "" || diff.Item().Kind() == kind) {
				diffs = append(diffs, diff)
			}
		}
	}
	return diffs
}

func (p Preview) removals() (n int) {
	for _, diff := range p.Diffs {
		if diff.After == nil {
			n++
		}
	}
	return n
}

func (p Preview) chosen(option string) bool { return p.Form.Values.Get(option) != "" }

func (p Preview) replaceHint() string {
	var plurals []string
	for _, kind := range slices.DeleteFunc(slices.Clone(p.Sections), func(kind model.Kind) bool { return kind == model.KindPolicy }) {
		plurals = append(plurals, kind.Plural())
	}
	if len(plurals) == 0 {
		return "The files carry no list, so nothing would be removed."
	}
	return "Among " + phrase.And(plurals) + "."
}

// Export is the model in one format.
type Export struct {
	Format export.Format
	// Text is the start of the file, or all of it.
	Text              string
	Size              int64
	LeftOut, Warnings []model.Problem
	// URL is the whole address at which programs fetch it, and Scope what their token needs.
	URL, Scope string
}

func (e Export) tabs() []ui.Tab {
	var tabs []ui.Tab
	for _, f := range export.Formats() {
		tabs = append(tabs, ui.Tab{Label: f.Title, URL: ui.URL("/export", "format", f.Name), Current: f.Name == e.Format.Name})
	}
	return tabs
}

// curl keeps a copy current. Its quotes are for the brackets of an IPv6 address.
func (e Export) curl() string {
	return fmt.Sprintf(`curl -fsS -H "Authorization: Bearer $TOKEN" --etag-compare %[1]s.etag --etag-save %[1]s.etag -o %[1]s "%[2]s"`, e.Format.FileName, e.URL)
}

func sizeText(bytes int64) string {
	switch {
	case bytes < 1000:
		return phrase.Count(int(bytes), "byte", "bytes")
	case bytes < 1_000_000:
		return fmt.Sprintf("%.1f kB", float64(bytes)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
}
