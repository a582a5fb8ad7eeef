package model_test

import (
	"math"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/model"
)

func TestTidyNamesTheFieldAtFault(t *testing.T) {
	for _, c := range []struct {
		item         model.Item
		field, words string
	}{
		{&model.User{ID: " "}, "id", "required"},
		{&model.User{ID: "a\nb"}, "id", "line break"},
		{&model.User{ID: strings.Repeat("x", 257)}, "id", "longer than 256"},
		{&model.User{ID: "a", DN: "colour=red"}, "dn", "write its OID"},
		{&model.User{ID: "a", Attributes: model.Values{"id": "b"}}, "attributes", `cannot hold "id"`},
		{&model.User{ID: "a", Attributes: model.Values{"n": math.Inf(1)}}, "attributes", "finite"},
		{&model.Authority{ID: "a", DN: "2.25.32981234567=x,o=A"}, "dn", "too large"},
		{&model.RoleType{Name: "t", OID: "1.2" + strings.Repeat(".3", 200)}, "oid", "dotted number"},
		{&model.Policy{Timezone: "Local"}, "timezone", "not a time zone"},
		{&model.RoleType{Name: "t", OID: "1.x"}, "oid", "dotted number"},
		{&model.Permission{ID: "p", Actions: []string{"read"}}, "targets", "at least one target"},
		{&model.Grant{Permissions: []string{"p"}}, "roles", "make the grant public"},
		{&model.Grant{Public: true, Roles: []string{"r"}, Permissions: []string{"p"}}, "roles", "not both"},
		{&model.Action{Name: "a", Args: []model.Arg{{Name: "n", Type: "number"}}}, "args", "use string, int"},
		{&model.SubjectDomain{ID: "d", Include: []model.Subtree{{DN: "o=A", Exclude: []model.Subtree{{DN: "o=B"}}}}}, "include", "would exclude nothing"},
		{&model.TargetDomain{ID: "d", Include: []model.Subtree{{DN: "o=A", Min: 2, Max: new(1)}}}, "include", "above max"},
		{&model.Schedule{ID: "s", Days: []string{"someday"}}, "days", "not a day"},
		{&model.Constraint{ID: "k", Type: model.StaticRoles, Roles: []string{"a", "b"}, Max: 2}, "roles", "forbids nothing"},
		{&model.IssuingRule{MaxRemaining: model.Duration{Days: 1}, MinRemaining: model.Duration{Days: 1}}, "min_remaining", "no certificate could fit"},
	} {
		if problems := model.Tidy(c.item); len(problems) != 1 || problems[0].Field != c.field || !strings.Contains(problems[0].Message, c.words) {
			t.Errorf("%+v: want %s: %s, got %v", c.item, c.field, c.words, problems)
		}
	}
}

func TestACloneSharesNothing(t *testing.T) {
	domain := &model.TargetDomain{Include: []model.Subtree{{Exclude: []model.Subtree{{Max: new(1)}}}}}
	*model.Clone(domain).Include[0].Exclude[0].Max = 2
	user := &model.User{Attributes: model.Values{"a": map[string]any{"b": "c"}}}
	model.Clone(user).Attributes["a"].(map[string]any)["b"] = "d"
	if *domain.Include[0].Exclude[0].Max != 1 || user.Attributes["a"].(map[string]any)["b"] != "c" {
		t.Error("the original changed")
	}
	if model.Clone(&model.Expectation{Roles: model.RoleSupposition{}}).Roles == nil {
		t.Error("supposing no roles became supposing nothing")
	}
}
