package handlers_test

import (
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
)

func inspectPage(b *browsertest.Browser, name string) {
	b.Screenshots(name)
	b.CheckAccessibility()
}

func switchAccount(b *browsertest.Browser, a *account.Account) {
	b.Press("Sign out")
	b.SignIn(b.URL, a.Name, consoletest.Password)
}

func TestAskingForAnExceptionAndApprovingItInChromium(t *testing.T) {
	b, o := browsertest.Start(t), newGuardedOffice(t)
	o.Add(&model.Assignment{User: "dana", Role: "Buyer"})
	receiver, officer := o.account("d.p", account.Officer, "dana"), o.account("h.o", account.Officer, "hugo")
	b.SignIn(o.URL, o.Account(account.Helpdesk), consoletest.Password)
	b.Open("/requests/new?user=dana&role=Payer&reason=Cover+for+Erik")
	b.Fill("constraint", "buy-or-pay")
	b.WaitText("an exception needs an end date")
	b.Fill("until", o.Now().AddDate(0, 0, 9).Format(time.DateOnly))
	b.WaitText("pay-invoices")
	inspectPage(b, "request-new")
	b.Press("Send request")
	b.WaitText("You asked for this")

	// The receiver is offered no button, and gets nowhere with one of her own.
	switchAccount(b, receiver)
	b.Open("/requests/1")
	browsertest.Eval[string](b, `document.querySelector('form[action$="/reject"]').innerHTML = '<button formaction="/requests/1/approve">Try it</button>'`)
	b.Press("Try it")
	b.WaitFor(`document.querySelector("#problems").textContent.includes("this role is for you")`)
	o.wantRoles("dana", "Buyer", "Staff")

	switchAccount(b, officer)
	b.Open("/requests")
	inspectPage(b, "request-list")
	b.Press("Payer for Dana Prüfer (dana)")
	inspectPage(b, "request")
	b.Press("Approve")
	b.WaitText("dana has been given Payer")
	o.wantRoles("dana", "Buyer", "Payer", "Staff")
}
