// Package reviewpage draws access reviews: the list, the form that starts one,
// the reviewers' sheet, and the result. It is not a stable API.
package reviewpage

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/internal/review"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

// The views of a review.
const (
	ViewToDo     = "todo"
	ViewYours    = "yours"
	ViewAll      = "all"
	ViewProgress = "progress"
)

// Worklist is one view of a review, with a page of its items or roles.
type Worklist struct {
	*review.Sheet
	View   string
	Items  []review.Item
	Roles  []*review.RoleProgress
	Paging ui.Paging
	// Form holds decisions that were sent and not saved.
	Form ui.Form
}

// Result is a page of the lines of a record, signed or only previewed.
type Result struct {
	*review.Sheet
	Totals review.RecordTotals
	Lines  []review.RecordLine
	Paging ui.Paging
	// Remarks counts the lines that have one.
	Remarks int
}

// URL returns the address of a review's page.
func URL(r *review.Review) string { return "/reviews/" + strconv.FormatInt(r.ID, 10) }

// Field names an input of an item's row.
func Field(name string, item int) string { return name + "-" + strconv.Itoa(item) }

// OneLine is a note as an input of one line sends it back.
func OneLine(note string) string { return strings.Join(strings.Fields(note), " ") }

var crumbs = []ui.Crumb{{Label: "Access reviews", URL: "/reviews"}}

func (w Worklist) tabs() (tabs []ui.Tab) {
	add := func(shown bool, view, label, count string) {
		if shown || w.View == view {
			tabs = append(tabs, ui.Tab{Label: label, URL: ui.URL(URL(w.Review), "view", view), Count: count, Current: w.View == view})
		}
	}
	add(w.Yours.Total() > 0 && w.State == review.Open, ViewToDo, "To do", phrase.Number(w.Yours.Undecided))
	add(w.Yours.Total() > 0, ViewYours, "Yours", phrase.Number(w.Yours.Total()))
	add(w.Viewer.SeesAll(), ViewAll, "All", phrase.Number(w.All.Total()))
	add(w.Viewer.SeesAll(), ViewProgress, "Progress by role", "")
	return tabs
}

func (w Worklist) actions() []ui.Action {
	if w.State != review.Open {
		return nil
	}
	return []ui.Action{{Label: "Close review", URL: URL(w.Review) + "/close", Primary: w.All.Undecided == 0}}
}

func (w Worklist) decidable(item review.Item) bool {
	return w.State == review.Open && w.WhyNotDecide(item) == ""
}

// entered returns what an item's inputs hold: what was sent, or else what is stored.
func (w Worklist) entered(item review.Item) (verdict review.Verdict, note string) {
	if w.Form.Values.Has(Field("note", item.Number)) {
		return review.ParseVerdict(w.Form.Values.Get(Field("verdict", item.Number))), w.Form.Values.Get(Field("note", item.Number))
	}
	return item.Verdict, OneLine(item.Note)
}

func (w Worklist) saveURL(ctx context.Context) string {
	query := ui.FrameOf(ctx).URL.Query()
	query.Set("view", w.View)
	return (&url.URL{Path: URL(w.Review), RawQuery: query.Encode()}).String()
}

// progressOf is everybody's progress, or the viewer's own if that is all they may see.
func progressOf(s *review.Sheet) review.Tally {
	if s.Viewer.SeesAll() {
		return s.All
	}
	return s.Yours
}

func reviewersOf(role *review.RoleProgress) string {
	var names []string
	for _, a := range role.Reviewers {
		names = append(names, a.Name)
	}
	return cmp.Or(phrase.Some(names, 4), "Security officers")
}

func accountOptions(accounts []account.Account) (options []ui.Option) {
	for _, a := range accounts {
		options = append(options, ui.Option{Value: a.Name})
	}
	return options
}

func whose(item review.Item) string {
	return fmt.Sprintf("%s for %s", item.Assignment.Role, cmp.Or(item.UserName, item.Assignment.User))
}

func urlIfThere(s *review.Sheet, key model.Key) string {
	if item := s.Viewer.Snapshot.Get(key); item != nil {
		return ui.URLOf(item)
	}
	return ""
}

var (
	undecidedWords = map[review.Verdict]string{review.Keep: "kept", review.End: "ended"}
	verdictTones   = map[review.Verdict]ui.Tone{review.Keep: ui.Good, review.End: ui.Bad, review.Undecided: ui.Neutral}
	outcomeTones   = map[string]ui.Tone{review.OutcomeKept: ui.Good, review.OutcomeEnded: ui.Bad, review.OutcomeExpired: ui.Neutral, review.OutcomeGone: ui.Neutral}
	driftWords     = map[review.Drift]string{review.Altered: "Changed since", review.Expired: "Has run out", review.Gone: "Already removed"}
)

func outcomeWord(outcome string, ahead bool) string {
	switch {
	case ahead && outcome == review.OutcomeKept:
		return "Stays"
	case ahead && outcome == review.OutcomeEnded:
		return "Will end"
	}
	return ui.Capital(outcome)
}
