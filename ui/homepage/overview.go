// Package homepage draws the home page and the results of a search. It is not a
// stable API.
package homepage

import (
	"cmp"
	"slices"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/ui"
)

// SoonDays is how far ahead the page looks for assignments that end.
const SoonDays = 14

const endingURL = "/assignments?status=ending"

// Overview is what the home page shows.
type Overview struct {
	PolicyName string
	// MayDesign is set for a viewer who can take the first steps.
	MayDesign bool
	// Oversees is set for an officer, whose page leads with constraints and reports.
	Oversees bool
	Counts   map[model.Kind]int
	Concerns []ui.Concern
	// Checking is set while the concerns that need every user looked at are missing.
	Checking    bool
	Ending      []Ending
	EndingTotal int
	Recent      []store.Entry
}

// Ending is an assignment that ends soon.
type Ending struct {
	*model.Assignment
	// Holder is the user's name.
	Holder string
}

type step struct {
	kind          model.Kind
	title, advice string
}

var steps = []step{
	{model.KindRole, "Make a role", "A job that people do, such as Clerk. A senior role inherits what its juniors may do."},
	{model.KindPermission, "Describe a permission", "Some actions on some targets, such as read on every invoice."},
	{model.KindGrant, "Grant the permission to a role", "Whoever holds the role then has the permission."},
	{model.KindUser, "Add a user", "A person, or a program, that holds roles."},
	{model.KindAssignment, "Give the user a role", "Their certificate is issued, and the evaluator shows what they may do."},
}

func (o Overview) isEmpty() bool {
	return !slices.ContainsFunc(steps, func(s step) bool { return o.Counts[s.kind] > 0 })
}

func (o Overview) isUnfinished() bool {
	return slices.ContainsFunc(steps, func(s step) bool { return o.Counts[s.kind] == 0 })
}

func (o Overview) counted() []model.Kind {
	if o.Oversees {
		return []model.Kind{model.KindConstraint, model.KindException, model.KindUser, model.KindAssignment}
	}
	return []model.Kind{model.KindUser, model.KindRole, model.KindPermission, model.KindAssignment}
}

func (o Overview) caption(kind model.Kind) string {
	if o.Counts[kind] == 1 {
		return ui.Capital(kind.Noun())
	}
	return ui.Capital(kind.Plural())
}

func (o Overview) endingTitle() string {
	return phrase.Count(o.EndingTotal, "assignment ends", "assignments end") + " within " + phrase.Count(SoonDays, "day", "days")
}

func (o Overview) header() ui.Header {
	if o.isEmpty() {
		return ui.Header{Title: "Welcome to Rolewright", Lead: "Design roles, give them to people, and publish the result as signed certificates and policy files."}
	}
	h := ui.Header{Title: cmp.Or(o.PolicyName, "Home"), Actions: []ui.Action{
		{Label: "Try a request", URL: "/evaluator", Icon: "play"},
		{Label: "Give a role", URL: "/assignments/new", Icon: "plus", Primary: true},
	}}
	if o.Oversees {
		h.Actions = []ui.Action{
			{Label: "Separation of duty", URL: "/reports/sod", Icon: "scales", Primary: true},
			{Label: "Who has access", URL: "/reports/access", Icon: "search"},
			{Label: "Requests", URL: "/requests", Icon: "check"},
			{Label: "Access reviews", URL: "/reviews", Icon: "ok"},
		}
	}
	if o.Checking {
		h.Refresh = 3
	}
	return h
}
