package handlers_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
)

// tabTo presses Tab until the control with a label or name has the focus.
func tabTo(t *testing.T, b *browsertest.Browser, label string) {
	t.Helper()
	b.WaitFor(`document.readyState === "complete"`)
	for range 80 {
		if browsertest.Eval[bool](b, `((e) => e.closest("main") !== null && [e.name, e.ariaLabel, e.textContent.trim()].includes(`+strconv.Quote(label)+`))(document.activeElement)`) {
			return
		}
		b.Keys(kb.Tab)
	}
	t.Fatalf("the keyboard does not reach %q in\n%s", label, b.Text())
}

func TestAHelpDeskDay(t *testing.T) {
	b := browsertest.Start(t)
	c, _ := scopedDesk(t)
	b.SignIn(c.URL, c.Account(account.Helpdesk), consoletest.Password)
	var audited []string
	look := func(name string) {
		b.Screenshots("desk-" + name)
		audited = append(audited, b.Path())
	}
	clicks := 0
	click := func(how func(string), label string) { clicks++; how(label) }
	find := func(text, name string) {
		clicks = 0
		b.Open("/")
		b.WaitFor(`document.activeElement.name === "q"`)
		b.Keys(text)
		click(b.Press, "Find")
		click(b.Press, name)
	}
	wantFewClicks := func(done string) {
		t.Helper()
		if b.WaitText(done); clicks > 4 {
			t.Errorf("%q took %d clicks", done, clicks)
		}
	}
	look("home")

	find("so", "Nina Søgård")
	b.Fill("role", "user")
	b.Fill("until", "2090-06-30")
	browsertest.Eval[string](b, `document.getElementById("field-reason").value = "T-100"`)
	click(b.Press, "Give role")
	b.WaitText("Gains 3 permissions")
	look("give")
	click(b.Press, "Confirm")
	wantFewClicks("Gave nina the role user.")
	wantAssigned(t, c, "nina", "user ..2090-07-01")
	b.WaitText("T-100")
	look("person")

	find("gi", "Gil Ortega")
	click(b.Click, "End guest")
	b.WaitText("Loses 1 permission")
	b.Fill("on", "2089-12-31")
	b.Fill("reason", "T-101")
	b.Screenshots("desk-end")
	click(b.Press, "End role")
	wantFewClicks("The role guest ends for gil")
	wantAssigned(t, c, "gil", "guest ..2090-01-01")

	find("whit", "Sam Whitlock")
	b.Press("Why can't they…?")
	b.Fill("permission", "any-trade")
	b.Press("Try it")
	look("why")
	b.Press("Ways out")
	look("ways")
	b.Fill("from", "2080-01-01")
	b.Press("Swap on that day")
	b.Press("Confirm")
	wantAssigned(t, c, "sam", "dealer 2080-01-01..", "settlement clerk ..2080-01-01")

	find("nina", "Nina Søgård")
	b.Fill("colleague", "dana")
	b.Press("Compare")
	look("compare")
	b.Press("Copy the roles of Dana Okafor")
	look("copy")
	b.Press("Confirm")
	b.WaitText("Left undone: giving power user to nina")
	b.Press("All roles")
	look("roles")

	b.Open("/bulk")
	b.Fill("people", "Nina Søgård\ndana\notto")
	b.Fill("task", "leave")
	b.Press("Preview")
	look("bulk")
	b.Press("Confirm")
	wantAssigned(t, c, "nina")
	wantAssigned(t, c, "dana", "power user")

	// What the help desk must not do is refused even when the form is sent regardless.
	revision := c.Door.Snapshot().Revision()
	for _, try := range [][3]string{
		{"otto", "user", "outside the subject domains"}, {"gil", "power user", "not among the roles"},
		{"gil", "board", "inherits power user"}, {c.Account(account.Helpdesk), "guest", "to yourself"},
	} {
		b.Open(pageOfItem(c, model.KindUser, try[0]) + "/give?role=" + try[1])
		if text := b.Text(); !strings.Contains(text, try[2]) || strings.Contains(text, "Confirm") {
			t.Errorf("%q shows\n%s", try, text)
		}
		browsertest.Eval[chromedp.Void](b, `document.getElementById("task").submit()`)
		b.WaitFor(`document.getElementById("problems")?.innerText.includes(` + strconv.Quote(try[2]) + `)`)
	}
	for _, path := range []string{"/roles/new", "/accounts", "/audit", "/exceptions/new"} {
		b.Open(path)
		b.WaitText("Not allowed")
	}
	if c.Door.Snapshot().Revision() != revision {
		t.Error("something forbidden was done")
	}

	// By keyboard alone, on a phone, with no script.
	scripts := func(off bool) {
		if _, err := chromedp.Call(b.Context(), emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: off}); err != nil {
			t.Fatal(err)
		}
	}
	enter := func(label, then string) {
		tabTo(t, b, label)
		b.Keys(kb.Enter)
		b.WaitText(then)
	}
	scripts(true)
	b.Run(chromedp.EmulateViewport(390, 844))
	b.Open("/")
	tabTo(t, b, "q")
	b.Keys("ao" + kb.Enter)
	b.WaitText("Hugo Brandão")
	enter("Hugo Brandão", "Effective permissions")
	tabTo(t, b, "role")
	b.Keys("guest" + kb.Tab + "01012090")
	tabTo(t, b, "reason")
	b.Keys("T-102" + kb.Enter)
	b.WaitText("Gains 1 permission")
	enter("Confirm", "Gave hugo the role guest.")
	enter("End head of desk", "Loses 1 permission")
	enter("End role", "Ended the role head of desk")
	wantAssigned(t, c, "hugo", "guest ..2090-01-02")
	scripts(false)

	b.Open("/bulk?task=match&people=gil%0Asam&colleague=uma&preview=1")
	b.CheckAccessibility()
	for _, path := range audited[:len(audited)-1] {
		b.Open(path)
		b.CheckAccessibility()
	}
}
