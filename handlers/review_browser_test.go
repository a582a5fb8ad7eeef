package handlers_test

import (
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/demo"
)

func TestAReviewFromStartToSignedRecordInChromium(t *testing.T) {
	b, o := browsertest.Start(t), newOfficeToReview(t)
	officer, owner := o.account("h.o", account.Officer, "hugo"), o.account("o.berg", account.Member, "olga")
	b.SignIn(o.URL, officer.Name, consoletest.Password)
	b.Open("/reviews/new")
	b.Fill("name", "Payments <Q2>")
	b.Fill("roles", "Payer\nBuyer")
	b.WaitText("4 assignments, of 4 people")
	inspectPage(b, "review-new")
	b.Press("Start review")

	switchAccount(b, owner)
	b.Open("/reviews")
	b.Press("Payments <Q2>")
	// By keyboard: from Later to End, and on to the note.
	browsertest.Eval[bool](b, `document.querySelector('[name="verdict-1"]:checked').focus() ?? true`)
	b.Keys(kb.ArrowLeft + kb.Tab + "Moved to sales")
	b.Press("Save decisions")
	b.WaitText("nothing left to decide")
	b.Open("/reviews/1?view=yours")
	browsertest.Eval[string](b, `document.querySelector('[name="verdict-1"]:checked').name = "verdict-4"`)
	b.Press("Save decisions")
	b.WaitText("nobody reviews their own access")

	switchAccount(b, officer)
	b.Open("/reviews/1?view=all")
	b.WaitText("Your own: somebody else decides")
	inspectPage(b, "review-sheet")
	b.Press("Save, and keep the rest on this page")
	b.Press("Close review")
	b.WaitText("1 assignment has no decision")
	inspectPage(b, "review-close")
	b.Press("Close and end 1 assignment")
	b.WaitText("The signature is good")
	b.WaitText("Moved to sales")
	inspectPage(b, "review-record")
	o.wantRoles("dana", "Staff")
	o.wantRoles("hugo", "Buyer")
}

func TestTheDemosVisitorHasARequestAndAReviewToDecide(t *testing.T) {
	o := guardedOffice{consoletest.New(t), t}
	if err := demo.Load(t.Context(), o.Door); err != nil {
		t.Fatal(err)
	}
	if err := demo.AddOversight(t.Context(), o.Door, o.Accounts); err != nil {
		t.Fatal(err)
	}
	visitor := o.as("demo", account.Administrator, demo.Visitor)
	visitor.Get("/reviews/1").Want(200, "To do", "Save decisions")
	visitor.Post("/requests/1/approve").Want(200, "dwhitlock has been given Payment approver")
}
