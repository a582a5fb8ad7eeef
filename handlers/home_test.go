package handlers_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
)

// addTroubledOffice makes a small model with one of each thing that the home page looks for.
func addTroubledOffice(c *consoletest.Console) {
	c.Add(
		&model.Role{Name: "Clerk", Description: "Enters invoices"}, &model.Role{Name: "Prüfer"}, &model.Role{Name: "R&D <EU>", Juniors: []string{"Clerk"}},
		&model.Permission{ID: "read-invoices", Actions: []string{"read"}, Targets: []string{"invoice:*"}},
		&model.Grant{Roles: []string{"Clerk"}, Permissions: []string{"read-invoices"}},
		&model.User{ID: "dana", Name: "Dana Müller"}, &model.User{ID: "eli", Name: "Eli Stone"},
		&model.Assignment{User: "dana", Role: "R&D <EU>"}, &model.Assignment{User: "dana", Role: "Prüfer"},
		&model.Assignment{User: "eli", Role: "Prüfer", Until: c.Now().AddDate(0, 0, 5)},
		&model.Constraint{ID: "four-eyes", Type: model.StaticRoles, Mode: model.Report, Roles: []string{"Clerk", "Prüfer"}},
		&model.Expectation{User: "eli", Action: "read", Target: "invoice:1", Expect: model.Allow},
	)
}

func TestHomeLeadsThroughTheFirstSteps(t *testing.T) {
	c := consoletest.New(t)
	admin := c.As(account.Administrator)
	admin.Get("/").Want(200, "Welcome to Rolewright", "First steps").WantNot(": done")
	c.Add(&model.Role{Name: "Clerk"})
	admin.Get("/").Want(200, "Make a role: done").WantNot("Add a user: done")
	c.As(account.Auditor).Get("/").Want(200).WantNot("First steps")
}

func TestHomeShowsWhatNeedsAttention(t *testing.T) {
	c := consoletest.New(t)
	addTroubledOffice(c)
	admin := c.As(account.Administrator)
	admin.Get("/").Want(200, "1 separation-of-duty violation", "R&D <EU> → Clerk", "1 expectation fails", "is denied, but should be allowed",
		"1 assignment ends within 14 days", "Eli Stone Prüfer in 5 days", "Recent changes").WantNot("First steps", "no issuing rule covers")
	c.As(account.Helpdesk).Get("/").Want(200, "1 assignment ends").WantNot("Recent changes")

	// A change shows at once, and the passing of time within a minute.
	c.Add(&model.Assignment{User: "eli", Role: "Clerk"}, &model.IssuingRule{ID: "default", End: c.Now().Add(time.Hour)})
	admin.Get("/").Want(200, "2 separation-of-duty violations").WantNot("expectation fails", "no issuing rule covers")
	c.Advance(time.Hour)
	admin.Get("/").Want(200, "4 assignments that no issuing rule covers", "1 expectation fails")
}

func TestSearchIgnoresCaseAndAccents(t *testing.T) {
	c := consoletest.New(t)
	addTroubledOffice(c)
	desk := c.As(account.Helpdesk)
	desk.Get("/search?q=MULLER").Want(200, "Dana Müller").WantNot("Eli")
	desk.Get("/search?q=invoices").Want(200, "Clerk", "read-invoices")
	desk.Get("/search?q=%25").Want(200, "Nothing matches “%”")
	desk.Get("/search").Want(200, "Search the whole model")
	desk.Get("/suggest?q=pruf").Want(200, fmt.Sprintf(`[{"value":"Prüfer","detail":"role","url":"/roles/%d"}]`, c.Key(model.KindRole, "Prüfer")))
	desk.Get("/suggest/users?q=stone").Want(200, `[{"value":"eli","detail":"Eli Stone"}]`)
	desk.Get("/suggest/subject-domains?q=zzz").Want(200, `[]`)
}

func TestSuggestionsPutAWholeNameFirst(t *testing.T) {
	c := consoletest.New(t)
	items := []model.Item{&model.User{ID: "ann", Name: "Zoe Ann"}, &model.Role{Name: "ann"}}
	for i := range 30 {
		items = append(items, &model.User{ID: fmt.Sprint("a-ann", i)}, &model.Role{Name: fmt.Sprint("a-ann", i)})
	}
	c.Add(items...)
	desk := c.As(account.Helpdesk)
	desk.Get("/suggest/users?q=Ann").Want(200, `[{"value":"ann"`)
	desk.Get("/suggest/roles?q=Ann").Want(200, `[{"value":"ann"`)
	desk.Get("/suggest?q=Ann").Want(200, `"user ann"`, `"role"`)
}
