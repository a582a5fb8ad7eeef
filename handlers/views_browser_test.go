package handlers_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/demo"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/evalpage"
)

func browserOn(t *testing.T, c *consoletest.Console) *browsertest.Browser {
	t.Helper()
	b := browsertest.Start(t)
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)
	return b
}

func TestDrawnPagesFitAPhone(t *testing.T) {
	c := consoletest.New(t)
	b := browserOn(t, c)
	if err := demo.Load(t.Context(), c.Door); err != nil {
		t.Fatal(err)
	}
	snapshot := c.Door.Snapshot()
	var violator *model.User
	for _, v := range snapshot.Violations(c.Now()) {
		violator = v.User
	}
	busiest := snapshot.Catalog().Roles[0]
	kin := func(role *model.Role) int {
		return len(snapshot.AllSeniors(role.Key)) * len(snapshot.AllJuniors(role.Key))
	}
	for _, role := range snapshot.Catalog().Roles {
		if kin(role) > kin(busiest) {
			busiest = role
		}
	}
	grants := snapshot.Catalog().Grants
	grant := grants[slices.IndexFunc(grants, func(g *model.Grant) bool { return len(g.Roles) > 1 })]
	joint := evalpage.Sample(snapshot, model.Lookup[*model.Permission](snapshot.Catalog(), grant.Permissions[0]))
	for name, path := range map[string]string{
		"user": ui.URLOf(violator), "role": ui.URLOf(busiest), "hierarchy": "/hierarchy", "matrix": "/matrix",
		"separation": "/reports/sod", "evaluator": "/evaluator",
		"evaluator-two-roles": questionURL(violator.ID, joint.Action, joint.Target, "roles", grant.Roles[0]),
	} {
		b.Open(path)
		b.Screenshots(name)
		// The server only guesses how wide a name is.
		spilled := browsertest.Eval[string](b, `[...document.querySelectorAll(".graph-node text")]
			.filter((text) => text.getBBox().width > text.parentNode.querySelector("rect").getBBox().width).map((text) => text.textContent).join()`)
		if spilled != "" {
			t.Errorf("at %s these are wider than their boxes: %s", path, spilled)
		}
	}
}

func TestEvaluatorAnswersAsYouType(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	b := browserOn(t, c)
	b.Open("/evaluator?user=dana")
	b.Fill("target", "service:trading")
	b.Fill("action", "trade")
	b.WaitText("args.amount is missing")
	b.Type("arg.amount", "900")
	b.WaitText("args.amount is 900")
	b.WaitText("Allowed")
	b.Screenshots("evaluator-allowed")
	b.Type("arg.amount", "00")
	b.WaitText("args.amount is 90000")
	b.WaitText("Denied")
	b.Screenshots("evaluator-denied")
	shared := b.Path()

	b.Type("arg.amount", "x")
	b.WaitFor(`document.activeElement.name === "arg.amount" && document.activeElement.ariaInvalid === "true"`)
	if strings.Contains(b.Text(), "Denied") {
		t.Error("the old answer stands beside bad input")
	}
	b.Open(shared)
	b.WaitText("args.amount is 90000")
	b.Click("Save as expectation")
	b.Screenshots("evaluator-save")
	b.Press("Save")
	b.WaitText("expects deny. It holds.")
}

func TestRolesAreGivenAndEndedInPlace(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	b := browserOn(t, c)
	b.Open(pageOfItem(c, model.KindUser, "sam"))
	b.Fill("role", "head of desk")
	b.Press("Give role")
	b.WaitText("front-and-back-office")
	b.Screenshots("user-refused")
	b.Press("Cancel")
	b.Click("End")
	b.Press("End role")
	b.WaitText("Ended the role settlement clerk")
	b.Fill("role", "head of desk")
	b.Press("Give role")
	b.Press("Confirm")
	b.WaitText("Gave sam the role head of desk")
}

func TestMatrixWorksByKeyboard(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	b := browserOn(t, c)
	b.Open("/matrix")
	// The first cell is dealer's any-trade. Below it is guest, and to the right read-quotes and settle.
	b.Type("now", " "+kb.ArrowDown+kb.ArrowRight+kb.ArrowRight+" ")
	b.WaitText("2 unsaved changes")
	b.Screenshots("matrix-changed")
	b.Press("Save changes")
	b.Press("Confirm")
	b.WaitText("Granted 1 permission and removed 1 permission.")
	if got := fmt.Sprint(directlyGranted(c, "dealer"), directlyGranted(c, "guest")); got != "[] [read-quotes settle]" {
		t.Errorf("dealer and guest have %s", got)
	}
}

func TestDrawnPagesAreAccessible(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	b := browserOn(t, c)
	for _, path := range []string{
		pageOfItem(c, model.KindUser, "dana"), pageOfItem(c, model.KindRole, "user"), "/hierarchy", "/matrix",
		questionURL("dana", "trade", "service:trading", "arg.amount", "10001"),
	} {
		b.Open(path)
		b.CheckAccessibility()
	}
}
