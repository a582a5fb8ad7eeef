package handlers_test

import (
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

func (d desk) browser() *browsertest.Browser {
	b := browsertest.Start(d.t)
	b.SignIn(d.URL, d.Account(account.Administrator), consoletest.Password)
	return b
}

func TestEditingInABrowser(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	b := d.browser()

	quotes := d.address(model.KindTargetDomain, "Quotes")
	b.Open(quotes + "/edit")
	b.Type("probe", "https://brokerage.example/quotes/live/ACME")
	b.WaitText("Outside.")
	b.Screenshots("item-domain-form")
	b.Fill("include.0.exclude.0", "https://brokerage.example/quotes/live-only")
	b.WaitText("Inside.")
	before := d.Door.Snapshot()
	b.Type("probe", "\r")
	b.WaitFor(`document.querySelector("[name=probe]")?.autofocus`)
	if d.Door.Snapshot() != before {
		t.Error("Enter in the box saved the domain")
	}
	b.Press("Save")
	b.Press("Confirm")
	b.Type("probe", "https://brokerage.example/quotes/live-only")
	b.WaitText("Outside.")
	b.Screenshots("item-domain")

	b.Open(d.address(model.KindAction, "trade") + "/edit")
	b.Type("args.0", "\r")
	b.WaitText("Nothing needed saving")
	b.WaitText("amount (Whole number)")

	b.Open("/permissions/new")
	b.Type("when", "args.amount <")
	b.WaitText("This cannot be used")
	b.Fill("when", "args.amount < 5")
	b.WaitText("well formed")
	b.Click("How to write a condition")
	b.Screenshots("item-permission-form")

	b.Open("/assignments/new?user=hugo&role=settlement+clerk")
	b.Press("Add assignment")
	b.WaitText("front-and-back-office")
	b.Screenshots("item-assignment-refused")

	b.Open(d.address(model.KindRole, "dealer") + "/edit")
	d.Add(&model.Role{Name: "dealer", Description: "Trades on the firm's account", Juniors: []string{"guest"}})
	b.Fill("description", "Buys and sells")
	b.Press("Save")
	b.WaitText("What they changed")
	b.Screenshots("item-conflict")

	b.Open(d.address(model.KindRole, "dealer") + "/delete")
	b.Screenshots("item-delete")
	b.Press("Delete and make these changes")
	b.Press("Confirm")
	b.WaitText("Deleted the role")
}

// A browser alters line ends and times, and refuses to send what it finds invalid.
func TestABrowserSavesFormsUntouched(t *testing.T) {
	d := newDesk(t, intricateModel(t))
	b := d.browser()
	catalog := d.Door.Snapshot().Catalog()
	for _, item := range []model.Item{
		d.Door.Snapshot().AssignmentByID("a-1"), catalog.Roles[0], catalog.SubjectDomains[0], catalog.Schedules[0], catalog.Schedules[1],
		catalog.Resources[0], catalog.Permissions[0], catalog.IssuingRules[1], catalog.Expectations[1], d.item(model.KindUser, "Doe, Jane (EXT)"),
	} {
		b.Open(ui.URLOf(item) + "/edit")
		b.Press("Save")
		b.WaitText("Nothing needed saving")
	}
}
