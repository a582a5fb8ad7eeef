package handlers_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

func pageOfItem(c *consoletest.Console, kind model.Kind, name string) string {
	return ui.ItemURL(kind, c.Key(kind, name))
}

func assignmentsOfUser(c *consoletest.Console, id string) []*model.Assignment {
	return c.Door.Snapshot().Assignments(c.Key(model.KindUser, id))
}

func TestUserPageShowsRolesAndWhatTheyGive(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	c.Add(&model.Assignment{User: "dana", Role: "dealer", From: c.Now().Add(time.Hour)})
	dana := pageOfItem(c, model.KindUser, "dana")
	c.As(account.Auditor).Get(dana).
		Want(200, "Dana Okafor", "power user In force", "Not yet it starts only on", "Inherited with these guest user", "everyone",
			"power user → user → guest", "when args.amount <= 10000", "gave dana the role dealer", "/evaluator?user=dana").
		WantNot("any-trade", "Give role", "End role", "Disable user")
	desk := c.As(account.Helpdesk)
	desk.Get(dana).Want(200, "Give role", "End role").WantNot("gave dana the role dealer")
	desk.Get(dana+"?permission=BANK").Want(200, "Try use-banking").WantNot("Try read-quotes")
	desk.Get(pageOfItem(c, model.KindUser, "lee")).Want(200, "lee is disabled", "None just now", "Gains 4 permissions").WantNot("Try use-banking")
	desk.Get(fmt.Sprint("/users/", c.Key(model.KindRole, "guest"))).Want(404)
}

func TestGivingARoleKeepsItsTerms(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	c.Add(&model.Schedule{ID: "a/b", Days: []string{"mon"}})
	give, desk := pageOfItem(c, model.KindUser, "gil")+"/roles", c.As(account.Helpdesk)
	c.As(account.Officer).Post(give, "role", "dealer").Want(403)
	desk.Post(give, "role", "DEALER", "until", "2090-06-30", "schedule", "a/b", "reason", "R&D <EU>").Want(200, "Gave gil the role dealer.", "during a/b")
	if a := assignmentsOfUser(c, "gil")[1]; !a.Until.Equal(time.Date(2090, 7, 1, 0, 0, 0, 0, time.UTC)) || a.Schedule != "a/b" || a.Reason != "R&D <EU>" {
		t.Errorf("gave %+v", a)
	}
	desk.Post(give, "role", "dealer").Want(200, "Changed the terms of the role dealer for gil").WantNot("during a/b")
	desk.Post(give, "role", "dealer").Want(200, "already has the role dealer")
	if all := assignmentsOfUser(c, "gil"); len(all) != 2 || !all[1].Until.IsZero() || all[1].Schedule != "" {
		t.Errorf("gil has %+v", all)
	}
}

func TestARefusedRoleIsDrawnAndKeepsWhatWasTyped(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	give, desk := pageOfItem(c, model.KindUser, "sam")+"/roles", c.As(account.Helpdesk)
	desk.Post(give, "role", "head of desk", "until", "2090-01-01", "reason", "cover").
		Want(409, "front-and-back-office", "head of desk leads to dealer.", "conflicting role", `value="head of desk"`, `value="2090-01-01"`, `value="cover"`)
	desk.Post(give, "role", "gust").Want(400, `did you mean "guest"`, `aria-invalid`)
	desk.Post(give, "role", "").Want(400, `id="field-role-error"`)
	desk.Post(give, "role", "guest", "from", "2090-01-02", "until", "2089-01-01").Want(400, `id="field-until-error"`)
	desk.Post(give, "role", "guest", "until_time", "10:00").Want(400, "give a day")
	if all := assignmentsOfUser(c, "sam"); len(all) != 1 {
		t.Errorf("sam has %d assignments", len(all))
	}
}

func TestEndingARole(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	c.Add(&model.Assignment{User: "dana", Role: "guest"})
	desk, held := c.As(account.Helpdesk), assignmentsOfUser(c, "dana")
	end := func(user string, a *model.Assignment) *consoletest.Response {
		return desk.Post(fmt.Sprint(pageOfItem(c, model.KindUser, user), "/assignments/", a.Key, "/end"), "reason", "moved on")
	}
	end("gil", held[0]).Want(200, "nothing was changed")
	end("dana", held[1]).Want(200, "Ended the role guest", "They still hold guest, through an assignment of power user")
	end("dana", held[1]).Want(200, "nothing was changed")
	end("dana", held[0]).Want(200, "has no role yet").WantNot("still hold")
	c.As(account.Auditor).Get(pageOfItem(c, model.KindUser, "dana")).Want(200, "moved on")
}

func TestDisablingAUserKeepsAllElse(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	dana, desk := pageOfItem(c, model.KindUser, "dana"), c.As(account.Helpdesk)
	desk.Post(dana+"/disable").Want(200, "Dana Okafor is disabled").WantNot("Try use-banking")
	desk.Post(dana+"/enable").Want(200, "Enabled dana", "Dana Okafor", "Try use-banking")
}

func TestUsersAndRolesShowTheirOwnCertificates(t *testing.T) {
	var issuer *acissue.Issuer
	c := consoletest.New(t, func(config *handlers.Config) {
		issuer, _ = acissue.New(config.Door, acissue.Options{})
		config.Issuer = issuer
	})
	c.Add(&model.Permission{ID: "p", Actions: []string{"read"}, Targets: []string{"x:1"}}, &model.Grant{Roles: []string{"Prüfer"}, Permissions: []string{"p"}},
		&model.Role{Name: "Prüfer"}, &model.User{ID: "a"}, &model.User{ID: "b"}, &model.Assignment{User: "a", Role: "Prüfer"})
	auditor := c.As(account.Auditor)
	auditor.Get(pageOfItem(c, model.KindUser, "a")).Want(200, "being signed")
	if err := issuer.Reconcile(t.Context()); err != nil {
		t.Fatal(err)
	}
	serial := func(kind acissue.Kind) string {
		found, _, err := issuer.List(t.Context(), acissue.Query{Kind: kind, Limit: 2})
		if err != nil || len(found) != 1 {
			t.Fatal(found, err)
		}
		return found[0].Serial
	}
	auditor.Get(pageOfItem(c, model.KindUser, "a")).Want(200, serial(acissue.RAAC)).WantNot(serial(acissue.RSAC), "being signed")
	auditor.Get(pageOfItem(c, model.KindUser, "b")).Want(200).WantNot(serial(acissue.RAAC))
	auditor.Get(pageOfItem(c, model.KindRole, "Prüfer")).Want(200, serial(acissue.RSAC)).WantNot(serial(acissue.RAAC))
}
