package handlers_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
)

func TestAScopeIsSetOnItsPageOrByAPIAndHoldsAtOnce(t *testing.T) {
	c := consoletest.New(t)
	c.Commit(modeltest.Import(t, modeltest.Example(t, "brokerage")))
	admin, desk, api := c.As(account.Administrator), c.As(account.Helpdesk), c.Bearer(c.Token(account.ScopeAdmin))
	a, err := account.NewRegistry(c.Door.Store(), c.Now).Named(t.Context(), c.Account(account.Helpdesk))
	if err != nil {
		t.Fatal(err)
	}
	page, byName := fmt.Sprintf("/accounts/%d/scope", a.ID), "/api/v1/accounts/"+a.Name+"/scope"
	give := func(role string) *consoletest.Response {
		return desk.Post("/assignments/new", "user", "sam", "role", role)
	}

	admin.Get(page).Want(200, "any role, for anyone")
	admin.Post(page, "whom", "all", "which", "all", "roles", "user").Want(400, "not both")
	admin.Post(page, "whom", "all", "which", "listed", "roles", "uzer").Want(400, "did you mean")
	admin.Post(page, "whom", "all", "which", "listed", "roles", "user").Want(200, "cannot be given")
	give("user").Want(403, "user inherits guest")
	admin.Post(page, "whom", "listed", "domains", "everyone", "which", "listed", "roles", "user", "with_juniors", "on").Want(200, "user and guest, for people in everyone")
	give("user").Want(200)
	desk.Post(page, "whom", "all", "which", "all").Want(403)

	// Deleting the only listed domain must not lift the limit.
	c.Commit(model.Change{Edits: []model.Edit{{Op: model.Delete, Item: c.Door.Snapshot().Catalog().SubjectDomains[0]}, {Item: &model.SubjectDomain{ID: "all", Include: []model.Subtree{{}}}}}})
	give("guest").Want(403, "sam is outside")
	api.Get(byName).Want(200, `{"all_domains":false,"domains":[],"all_roles":false,"roles":["user","guest"]}`)
	api.Do(http.MethodPut, byName, "application/json", `{"all_roles": true, "roles": []}`).Want(400)
	api.Do(http.MethodPut, byName, "application/json", `{"all_domains": true, "domains": [], "all_roles": true, "roles": []}`).Want(200)
	give("guest").Want(200)
	api.Get("/api/v1/accounts/"+c.Account(account.Administrator)+"/scope").Want(404, "only a help-desk account")
}

func TestEveryFormThatGivesARoleShowsWhatItDoesFirst(t *testing.T) {
	c := consoletest.New(t)
	c.Commit(modeltest.Import(t, modeltest.Example(t, "brokerage")))
	desk, revision := c.As(account.Helpdesk), c.Door.Snapshot().Revision()
	desk.StopAtPreview = true
	members := fmt.Sprintf("/roles/%d/members", c.Key(model.KindRole, "dealer"))
	for _, address := range []string{"/assignments/new", members} {
		desk.Post(address, "user", "gil", "role", "dealer").Want(200, "Preview of the change", "any-trade").WantNot("draft")
	}
	desk.Post(members, "user", "gil", "preview_choice", "back").Want(200, `value="gil"`)
	if c.Door.Snapshot().Revision() != revision {
		t.Error("the role was given unseen")
	}
}
