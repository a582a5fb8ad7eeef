package handlers_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

var rowLabel = regexp.MustCompile(`aria-label="Edit ([^"]*)"`)

// listed returns the names of a list's rows.
func (d desk) listed(address string) (labels []string) {
	d.t.Helper()
	for _, match := range rowLabel.FindAllStringSubmatch(d.Get(address).Want(200).Body, -1) {
		labels = append(labels, match[1])
	}
	return labels
}

func TestListsAreSearchedAndFiltered(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	d.Add(
		&model.User{ID: "idle"}, &model.Permission{ID: "spare", Actions: []string{"settle"}, Targets: []string{"a:b"}},
		&model.Assignment{User: "gil", Role: "dealer", From: d.Now().AddDate(0, 0, 1), Until: d.Now().AddDate(0, 0, 2)},
		&model.Assignment{User: "sam", Role: "guest", Until: d.Now()},
		&model.Expectation{ID: "wrong", User: "gil", Action: "settle", Target: "deal:1", Expect: model.Allow},
	)
	for address, want := range map[string]string{
		"/users?q=BRANDAO":                       "hugo",
		"/users?status=disabled":                 "lee",
		"/users?status=no-roles":                 "idle",
		"/users?role=Power+User&status=enabled":  "dana",
		"/assignments?status=ending":             "gil as dealer",
		"/assignments?status=future":             "gil as dealer",
		"/assignments?status=ended":              "sam as guest",
		"/assignments?role=guest&status=current": "gil as guest",
		"/assignments?user=sam":                  "sam as settlement clerk|sam as guest",
		"/roles":                                 "dealer|guest|head of desk|power user|settlement clerk|user",
		"/roles?q=role":                          "",
		"/permissions?granted=no":                "spare",
		"/permissions?action=settle&granted=yes": "settle",
		"/permissions?q=amount":                  "small-trades",
		"/grants?role=dealer":                    "any-trade to dealer",
		"/grants?role=dealer&permission=settle":  "",
		"/grants?to=public":                      "",
		"/target-domains?q=live":                 "Quotes|Trading",
		"/constraints?role=dealer&mode=enforce":  "front-and-back-office",
		"/expectations?result=fail":              "wrong",
	} {
		if got := strings.Join(d.listed(address), "|"); got != want {
			t.Errorf("%s lists %q, want %q", address, got, want)
		}
	}
	d.Get("/expectations?q=wrong").Want(200, "Fails", fmt.Sprint("/evaluator?expectation=", d.Key(model.KindExpectation, "wrong"))).WantNot("Passes")
	d.Get("/roles?q=power").Want(200, "power user user 2 1")
	d.Get("/grants?role=deeler").Want(400, `did you mean "dealer"`)
	d.Get("/assignments?user=nobody").Want(400, `there is no user "nobody"`)
	d.Get("/assignments?status=odd").Want(400, "not a status")
	d.Get("/users?status=odd").Want(400, "not a status")
}

func TestListsArePagedAndAnEmptyOneSaysWhatToDo(t *testing.T) {
	d := newDesk(t)
	d.Get("/roles").Want(200, "No roles yet", "Start with one job", `href="/roles/new"`)
	var items []model.Item
	for i := range ui.PageSize + 2 {
		name := fmt.Sprintf("n%03d", i)
		items = append(items, &model.Role{Name: name}, &model.User{ID: name}, &model.Assignment{User: name, Role: name})
	}
	d.Add(items...)
	for _, list := range []string{"/roles", "/users", "/assignments"} {
		first, second := d.listed(list), d.listed(list+"?page=2")
		if len(first) != ui.PageSize || len(second) != 2 || !strings.HasPrefix(second[1], "n051") {
			t.Errorf("%s has %d rows, and then %q", list, len(first), second)
		}
		d.Get(list + "?page=99").Want(200).WantNot(" yet")
	}
}
