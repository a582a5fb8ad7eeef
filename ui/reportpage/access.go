package reportpage

import (
	"cmp"
	"context"
	"strings"

	"github.com/rolewright/rolewright/export/report"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/review"
	"github.com/rolewright/rolewright/ui"
)

// maxWays is how many ways a row shows. The files have them all.
const maxWays = 4

// The questions that the page has a form for.
const (
	askDeed   = "deed"
	askPerson = "person"
	askRole   = "role"
)

// Access is the page that says who may do what.
type Access struct {
	Form ui.Form
	// Present is the model as it is now, which says what can still be linked to.
	Present *rbac.Snapshot
	// Report is nil until a question has been answered.
	Report  *report.AccessReport
	Paging  ui.Paging
	Rows    []review.Access
	Holders []*model.User
}

func (p Access) value(name string) string { return strings.TrimSpace(p.Form.Values.Get(name)) }

// asks returns which form to show. The fields that are filled in go before the tab that was chosen.
func (p Access) asks() string {
	switch {
	case p.value("role") != "":
		return askRole
	case p.value("user") != "":
		return askPerson
	case p.value("ask") == askRole || p.value("ask") == askPerson:
		return p.value("ask")
	}
	return askDeed
}

func (p Access) tabs() (tabs []ui.Tab) {
	for _, tab := range [][2]string{{askDeed, "Who can do this?"}, {askPerson, "What can they do?"}, {askRole, "Who holds this role?"}} {
		address := ui.URL(AccessPath, "ask", tab[0], "at", p.value("at"), "at_time", p.value("at_time"))
		tabs = append(tabs, ui.Tab{Label: tab[1], URL: address, Current: p.asks() == tab[0]})
	}
	return tabs
}

func (p Access) actions(ctx context.Context) []ui.Action {
	if p.Report == nil {
		return nil
	}
	return ui.Downloads(ctx)
}

// urlOf returns an item's address, or nothing if it has since been deleted.
func (p Access) urlOf(item model.Item) string {
	if p.Present.Get(item.Stored().Key) == nil {
		return ""
	}
	return ui.URLOf(item)
}

func (p Access) label(item model.Item) string { return p.Report.Snapshot.Catalog().Label(item) }

func (p Access) heading() string {
	r := p.Report
	deed := cmp.Or(r.Action, "do anything")
	if r.Target != (model.Target{}) {
		deed += " on " + report.TargetText(r.Target)
	}
	switch {
	case r.Role != nil:
		return "Who holds " + p.label(r.Role)
	case r.User == nil:
		return "Who can " + deed
	case deed == "do anything":
		return "What " + cmp.Or(r.User.Name, r.User.ID) + " can do"
	}
	return "Whether " + cmp.Or(r.User.Name, r.User.ID) + " can " + deed
}

// basis says which model the answer is from.
func (p Access) basis(ctx context.Context) string {
	at := ui.TimeText(ctx, p.Report.At)
	switch {
	case p.value("at") == "":
		return "Now, " + at + "."
	case p.Report.At.After(ui.FrameOf(ctx).Now):
		return "On " + at + ", if the model does not change."
	}
	return "On " + at + ", by the model as it then stood."
}

// showsDeeds reports whether the rows can differ in action or target.
func (p Access) showsDeeds() bool { return p.Report.Action == "" || p.Report.Target == model.Target{} }

func (p Access) headings() (headings []string) {
	if p.Report.User == nil {
		headings = append(headings, "Who")
	}
	if p.showsDeeds() {
		headings = append(headings, "What")
	}
	return append(headings, "Access", "How")
}

func (p Access) searchPrompt() string {
	if p.Report.User != nil {
		return "Search actions and targets"
	}
	return "Search people"
}

// accessURL leads to what a person could do at the same time.
func (p Access) accessURL(user *model.User) string {
	return ui.URL(AccessPath, "user", user.ID, "at", p.value("at"), "at_time", p.value("at_time"))
}

func verdictBadge(v rbac.Verdict) (ui.Tone, string) {
	switch v {
	case rbac.Always:
		return ui.Good, "Allowed"
	case rbac.Unless:
		return ui.Info, "Allowed, conditional"
	}
	return ui.Warn, "Conditional"
}
