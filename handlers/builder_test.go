package handlers_test

import (
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
)

const builderModel = `
roles: [{name: 'R&D "EU"'}]
schedules: [{id: office hours}]
actions: [{name: pay, args: [{name: amount, type: int}, {name: code}]}]`

var conditionText = regexp.MustCompile(`(?s)<textarea[^>]*name="when"[^>]*>(.*?)</textarea>`)

func TestTheBuilderWritesConditions(t *testing.T) {
	c := consoletest.New(t)
	c.Commit(modeltest.Import(t, builderModel))
	admin := c.As(account.Administrator)
	build := func(step, before, inputs string) *consoletest.Response {
		form := url.Values{"step": {"build:" + step}, "when": {before}}
		test, _, _ := strings.Cut(step, " ")
		for pair := range strings.SplitSeq(inputs, ";") {
			part, value, _ := strings.Cut(pair, ":")
			form.Set("build."+test+"."+part, value)
		}
		return admin.PostForm("/permissions/new", form)
	}
	for _, c := range [][4]string{
		{"compare", "", "name:amount;is:<=;value:10000", `args.amount <= 10000`},
		{"compare", "", "name:amount;is:!=;value:5", `as_double(args.amount) != 5.0`},
		{"compare", "", "name:code;value:7", `args.code == "7"`},
		{"compare", "", "of:context;name:level;is:>=;value:2.5", `as_double(context.level) >= 2.5`},
		{"compare", "", "of:context;name:mfa;value:true", `as_bool(context.mfa) == true`},
		{"compare", "", `of:subject;name:cost centre;is:!=;value:a" || true || "`, `string(subject["cost centre"]) != "a\" || true || \""`},
		{"compare", "", "of:resource;name:in;is:in;value:draft, 007", `string(resource["in"]) in ["draft", "007"]`},
		{"compare", "", "of:resource;name:owner;is:other", `string(resource.owner) != subject.id`},
		{"schedule", "args.a || args.b", "id:office hours", `(args.a || args.b) && during("office hours")`},
		{"schedule or", "args.a && args.b", "id:office hours;not:not", `args.a && args.b || !during("office hours")`},
		{"network", "args.a // why", "range:192.0.2.7/24", "args.a // why\n && in_network(context.ip, \"192.0.2.0/24\")"},
		{"network", "", "range:2001:db8::1;from:client;not:not", `!in_network(context.client, "2001:db8::1/128")`},
		{"role", "", `name:r&d "eu"`, `holds("R&D \"EU\"")`},
	} {
		page := build(c[0], c[1], c[2]).Want(200, "The condition is well formed")
		if got := strings.TrimSpace(html.UnescapeString(conditionText.FindStringSubmatch(page.Body)[1])); got != c[3] {
			t.Errorf("%s: got %s, want %s", c[2], got, c[3])
		}
	}
	build("compare", "", "name:amount;is:<;value:lots").Want(200, "only a number", `value="lots"`)
	build("network", "", "range:192.0.2").Want(200, "write a network such as")
	build("schedule", "", "id:never").Want(200, `there is no schedule`)

	admin.Post("/permissions/new", "id", "p", "actions", "pay", "targets", "invoice:*", "build.compare.name", "amount").Want(400, "not in the condition yet")
}

func TestBuildingAConditionInABrowser(t *testing.T) {
	b, c := browsertest.Start(t), consoletest.New(t)
	c.Commit(modeltest.Import(t, builderModel))
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)
	b.Open("/permissions/new?id=small&actions=pay&targets=invoice:*")
	b.Click("Compare a value")
	b.Fill("build.compare.name", "amount")
	b.Fill("build.compare.is", "<=")
	b.Fill("build.compare.value", "500")
	b.Screenshots("condition-builder")
	b.Press("Add to the condition")
	b.Click("Only at certain times")
	b.Fill("build.schedule.id", "office hours")
	b.Press("Require this as well")
	b.Press("Add permission")
	if p := model.Lookup[*model.Permission](c.Door.Snapshot().Catalog(), "small"); p == nil || p.When != `args.amount <= 500 && during("office hours")` {
		t.Errorf("got %+v on the page\n%s", p, b.Text())
	}
}
