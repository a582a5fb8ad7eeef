package handlers_test

import (
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/export/modelfile"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

// consoleWithExample starts a console that holds one of the example models.
func consoleWithExample(t *testing.T, name string) *consoletest.Console {
	t.Helper()
	data, err := os.ReadFile("../testdata/examples/" + name + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	read, err := modelfile.Read(format.File{Name: name + ".yaml", Data: data}, format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	c := consoletest.New(t)
	c.Commit(read.Change)
	return c
}

func questionURL(user, action, target string, pairs ...string) string {
	return ui.URL("/evaluator", append([]string{"user", user, "action", action, "target", target}, pairs...)...)
}

func TestEvaluatorOpensEveryExampleExpectation(t *testing.T) {
	for _, name := range []string{"brokerage", "tendering"} {
		c := consoleWithExample(t, name)
		auditor := c.As(account.Auditor)
		for _, e := range c.Door.Snapshot().Catalog().Expectations {
			want, other := "Allowed", "Denied"
			if e.Expect == model.Deny {
				want, other = other, want
			}
			auditor.Get(fmt.Sprint("/evaluator?expectation=", e.Key)).Want(200, want, "It holds.").WantNot(other, "Save as expectation")
		}
		auditor.Get("/evaluator?expectation=1").Want(404, "no such expectation")
	}
}

func TestEvaluatorShowsPathsAndConditions(t *testing.T) {
	desk := consoleWithExample(t, "brokerage").As(account.Helpdesk)
	desk.Get(questionURL("dana", "trade", "service:trading", "arg.amount", "900")).
		Want(200, "Allowed", "Dana Okafor leads to power user.", "power user leads to user.", "args.amount is 900", "permission, condition met").WantNot("is broken")
	desk.Get(questionURL("dana", "trade", "service:trading", "arg.amount", "10001")).
		Want(200, "Denied", "The nearest miss", "args.amount is 10001", "The link from small-trades to service:trading is broken.",
			"Another miss: any-trade", "The link from Dana Okafor to dealer is broken.")
	desk.Get(questionURL("dana", "trade", "service:trading")).Want(200, "Denied", "args.amount is missing")
	desk.Get(questionURL("uma", "GET", "https://brokerage.example/trading", "at", "2040-07-01")).
		Want(200, "Denied", "it ended on 1 Jul 2040", "The link from Uma Lindqvist to user is broken.")
	desk.Get(questionURL("dana", "trad", "service:trading")).Want(200, "Denied", `did you mean "trade"`)
}

func TestEvaluatorTakesSuppositions(t *testing.T) {
	desk := consoleWithExample(t, "brokerage").As(account.Helpdesk)
	const bank = "https://bank.example/accounts/7"
	desk.Get(questionURL(`cn=Doe\, Jane (EXT),o=Elsewhere`, "GET", bank, "roles", "guest\r\npower user")).Want(200, "Allowed", "supposed role", "Not in the model")
	desk.Get(questionURL("dana", "GET", bank)).Want(200, "Allowed")
	desk.Get(questionURL("dana", "GET", bank, "no_roles", "on")).Want(200, "Denied")
	desk.Get(questionURL("dana", "GET", bank, "active_roles", "guest")).Want(200, "Denied", "role not active")
	desk.Get(questionURL("dana", "GET", bank, "no_active_roles", "on")).Want(200, "Denied")
}

func TestEvaluatorMarksBadInputAndGivesNoAnswer(t *testing.T) {
	desk := consoleWithExample(t, "brokerage").As(account.Helpdesk)
	for _, bad := range []struct {
		field, says string
		pairs       []string
	}{
		{"arg.amount", "is not a whole number", []string{"arg.amount", "1,000"}},
		{"arg.amount", "keep one", []string{"arg.amount", "1", "args", "amount = 2"}},
		{"target", "is not a target", []string{"target", "trading"}},
		{"context", "line 2: write a name", []string{"context", "a = 1\nb"}},
		{"resource", "not valid JSON", []string{"resource", "tags = [a, b]"}},
		{"at", "is not a time", []string{"at", "next week"}},
		{"at", "give a day", []string{"at_time", "10:00"}},
		{"roles", "not both", []string{"roles", "guest", "no_roles", "on"}},
	} {
		desk.Get(questionURL("hugo", "trade", "service:trading", bad.pairs...)).
			Want(400, `id="field-`+bad.field+`-error"`, bad.says, bad.pairs[1]).WantNot("Allowed", "Denied")
	}
}

func TestEvaluatorSavesAQuestionOnce(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	before := len(c.Door.Snapshot().Catalog().Expectations)
	question := []string{"user", "uma", "action", "trade", "target", "service:trading", "arg.amount", "5", "context", "ip = 10.0.0.1"}
	c.As(account.Helpdesk).Post("/evaluator/expectations", append(question, "expect", "allow")...).Want(403)
	officer := c.As(account.Officer)
	officer.Post("/evaluator/expectations", append(question, "expect", "perhaps", "note", "R&D <EU>")...).Want(400, "allow or deny", "R&amp;D &lt;EU&gt;")
	officer.Post("/evaluator/expectations", append(question, "expect", "deny", "note", "a;b")...).Want(200, "Saved", "It fails.")
	officer.Post("/evaluator/expectations", append(question, "expect", "allow")...).Want(200, "Saved", "It holds.", "a;b")
	saved := c.Door.Snapshot().Catalog().Expectations[before:]
	if len(saved) != 1 || saved[0].Args["amount"] != int64(5) || saved[0].Context["ip"] != "10.0.0.1" || !saved[0].At.IsZero() {
		t.Errorf("saved %+v", saved)
	}
}

func TestEvaluatorOffersExamplesThatCanBeAsked(t *testing.T) {
	consoletest.New(t).As(account.Auditor).Get("/evaluator").Want(200, "Nothing is granted yet")
	for _, name := range []string{"brokerage", "tendering"} {
		auditor := consoleWithExample(t, name).As(account.Auditor)
		examples := strings.Split(auditor.Get("/evaluator").Want(200).Body, `class="evaluator-example" href="`)[1:]
		if len(examples) < 4 {
			t.Errorf("%s has %d examples", name, len(examples))
		}
		for _, example := range examples {
			address, _, _ := strings.Cut(example, "#")
			auditor.Get(strings.ReplaceAll(address, "&amp;", "&")).Want(200, `class="verdict`)
		}
	}
}

func TestEvaluatorSuggestsTargetsOfTheAction(t *testing.T) {
	desk := consoleWithExample(t, "brokerage").As(account.Helpdesk)
	desk.Get("/evaluator/targets?action=settle").Want(200, "deal:example").WantNot("service:trading")
	desk.Get("/evaluator/targets?q="+url.QueryEscape("BANK")).Want(200, "https://bank.example/accounts").WantNot("quotes")
}

func TestEvaluatorDeniesWhileTheModelCannotBeRead(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	officer, question := c.As(account.Officer), questionURL("sam", "settle", "deal:17")
	officer.Get(question).Want(200, "Allowed")
	if err := c.Door.Store().Update(t.Context(), func(tx *sql.Tx) error {
		_, err := tx.Exec(`ALTER TABLE model_state RENAME TO lost`)
		return err
	}); err != nil {
		t.Fatal(err)
	}
	if c.Door.Refresh(t.Context()) == nil {
		t.Fatal("the model could still be read")
	}
	officer.Get(question).Want(200, "Denied", "cannot read the latest changes").WantNot("Allowed", "no such table", "Save as expectation")
}

func TestEvaluatorDrawsJointAndPublicGrants(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	c.Add(&model.SubjectDomain{ID: "everyone", Include: []model.Subtree{{DN: "dc=brokerage,dc=example"}}},
		&model.Permission{ID: "sign", Actions: []string{"sign"}, Targets: []string{"deal:1"}},
		&model.Permission{ID: "look", Actions: []string{"look"}, Targets: []string{"deal:1"}},
		&model.Grant{ID: "both", Roles: []string{"guest", "dealer"}, Permissions: []string{"sign"}},
		&model.Grant{ID: "open", Public: true, Permissions: []string{"look"}, When: "!has(context.closed)"})
	desk := c.As(account.Helpdesk)
	desk.Get(questionURL("hugo", "sign", "deal:1")).Want(200, "Denied", "dealer leads to both.", "The link from Hugo Brandão to guest is broken.")
	desk.Get(questionURL("gil", "look", "deal:1")).Want(200, "Allowed", "Gil Ortega leads to open.")
	desk.Get(questionURL("gil", "look", "deal:2")).Want(200, "Denied", "Gil Ortega leads to open.", "The link from look to deal:2 is broken.")
	desk.Get(questionURL("gil", "look", "deal:1", "context", "closed = true")).Want(200, "Gil Ortega leads to open.", "The link from open to look is broken.")
	desk.Get(questionURL("cn=x,o=y", "look", "deal:1")).Want(200, "Denied", "The link from cn=x,o=y to open is broken.", "open leads to look.")
}
