package evalpage_test

import (
	"net/url"
	"reflect"
	"testing"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui/evalpage"
)

func TestAQuestionSurvivesItsURL(t *testing.T) {
	action := &model.Action{Meta: model.Meta{Key: 2}, Name: "a;b"}
	for _, argType := range model.ArgTypes() {
		action.Args = append(action.Args, model.Arg{Name: string(argType), Type: argType})
	}
	catalog := model.NewCatalog([]model.Item{&model.Policy{Meta: model.Meta{Key: 1}, Timezone: "Europe/London"}, action})
	for _, q := range []model.Expectation{
		{Args: model.Values{"string": "5", "int": 5, "double": 1e21, "bool": false, "time": "2031-06-30", "dn": `cn=Doe\, Jane`, "more": 1}},
		{Args: model.Values{"string": "", "int": "five", "double": "2.5", "bool": "TRUE", "time": 3, "dn": []any{"x"}}},
		{Args: model.Values{"string": " a "}, Context: model.Values{"a=b": "R&D <EU>", "n": "5"}},
		{Resource: model.Values{"object_classes": []any{"printer", "colour"}, "owner": "Prüfer"}},
		{Resource: model.Values{"object_classes": []any{"two words"}}},
		{Resource: model.Values{"object_classes": "printer"}},
		{Roles: model.RoleSupposition{}, ActiveRoles: model.RoleSupposition{}},
		{Roles: model.RoleSupposition{"Doe, Jane (EXT)", "a/b"}, ActiveRoles: model.RoleSupposition{"a/b"}},
		{At: time.Date(2031, 6, 30, 12, 0, 7, 0, time.UTC)},
		// Both are 01:30 on the wall clock.
		{At: time.Date(2031, 10, 26, 0, 30, 0, 0, time.UTC)},
		{At: time.Date(2031, 10, 26, 1, 30, 0, 0, time.UTC)},
	} {
		q.User, q.Action, q.Target, q.Expect = "R&D <EU>", "a;b", "https://x.example/a?b=1#c", model.Deny
		if problems := model.Tidy(&q); problems != nil {
			t.Fatal(problems)
		}
		address, err := url.Parse(evalpage.URL(catalog, &q))
		if err != nil {
			t.Fatal(err)
		}
		if again, err := evalpage.Read(catalog, address.Query()); err != nil || !reflect.DeepEqual(again, &q) {
			t.Errorf("%+v\ncame back from %s\nas %+v, %v", q, address, again, err)
		}
	}
}
