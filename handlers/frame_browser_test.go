package handlers_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
)

// tourTheFrame goes from a first run through each page of the frame, and shows each to look.
func tourTheFrame(t *testing.T, look func(b *browsertest.Browser, name string)) {
	b, c := browsertest.Start(t), consoletest.New(t)
	link, err := handlers.SetupLink(t.Context(), c.Accounts)
	if err != nil {
		t.Fatal(err)
	}
	b.URL = c.URL
	b.Open(link)
	look(b, "setup")
	b.Fill("username", "ada")
	b.Fill("password", consoletest.Password)
	b.Fill("confirm", consoletest.Password)
	b.Press("Create account")
	look(b, "first-steps")

	addTroubledOffice(c)
	c.Account(account.Helpdesk)
	c.Commit(model.Change{Actor: "ada", Reason: "Ticket 4411", Edits: []model.Edit{
		{Item: &model.Role{Name: "Clerk", Description: "Enters and files invoices"}}, {Item: &model.User{ID: "kim", Email: "kim@example.org"}},
	}})
	b.Open("/tokens/new")
	b.Fill("name", "gateway")
	b.Press("Create token")
	look(b, "token-created")
	for name, path := range map[string]string{
		"home": "/", "search": "/search?q=e", "audit": "/audit", "audit-entry": latestChangePath(t, c), "tokens": "/tokens",
		"accounts": "/accounts", "account": accountPath(t, c, "helpdesk"), "own-account": "/account",
	} {
		b.Open(path)
		look(b, name)
	}
	b.Press("Sign out")
	b.Fill("username", "ada")
	b.Fill("password", "wrong")
	b.Press("Sign in")
	b.WaitText("name or password is wrong")
	look(b, "sign-in")
}

func TestFramePagesFitAPhone(t *testing.T) { tourTheFrame(t, (*browsertest.Browser).Screenshots) }

func TestFramePagesAreAccessible(t *testing.T) {
	tourTheFrame(t, func(b *browsertest.Browser, _ string) { b.CheckAccessibility() })
}

func TestFrameWorksByKeyboard(t *testing.T) {
	b, c := browsertest.Start(t), consoletest.New(t)
	addTroubledOffice(c)
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)

	b.Open("/accounts/new")
	b.Type("user", "mull")
	b.WaitFor(`document.querySelector("#suggestions")?.innerText.includes("Dana Müller")`)
	b.Keys(kb.ArrowDown + kb.Enter)
	b.WaitFor(`document.activeElement.value === "dana" && !document.querySelector("#suggestions")`)

	b.Open("/")
	b.Keys("/stone" + kb.Enter)
	b.WaitFor(`location.search === "?q=stone"`)
	b.WaitText("Eli Stone")

	b.Run(chromedp.EmulateViewport(390, 844))
	if navigation := `document.querySelector("#navigation").checkVisibility()`; browsertest.Eval[bool](b, navigation) {
		t.Error("the navigation covers a phone's screen")
	}
	b.Click("Menu")
	if b.Press("Audit trail"); !strings.HasPrefix(b.Path(), "/audit") {
		t.Errorf("at %s", b.Path())
	}
}

func TestTypeAheadCompletesOneLineAndThePreviewFollows(t *testing.T) {
	b, c := browsertest.Start(t), consoletest.New(t)
	addTroubledOffice(c)
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)
	browsertest.Eval[chromedp.Void](b, `document.querySelector("main").innerHTML = '<form><textarea name="q" data-suggest="/suggest/roles">' +
		'</textarea><div data-preview="/suggest/permissions" data-preview-method="get"></div></form>'`)

	b.Type("q", "read")
	b.WaitText("read-invoices")
	b.Keys(kb.Enter + "<eu")
	b.WaitFor(`document.querySelector("#suggestions")?.innerText.trim() === "R&D <EU>"`)
	b.Keys(kb.ArrowDown + kb.Enter)
	b.WaitFor(`document.activeElement.value === "read\nR&D <EU>\n"`)

	c.Advance(account.IdleTimeout)
	b.Keys("x")
	b.WaitText("The preview is not available")
}
