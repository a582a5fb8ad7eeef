package handlers_test

import (
	"net/http"
	"net/url"
	"sync"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
)

func userRolePath(user, role string) string {
	return "/api/v1/users/" + url.PathEscape(user) + "/roles/" + url.PathEscape(role)
}

func TestRolesAreGivenAndEndedOverTheAPI(t *testing.T) {
	c := consoletest.New(t)
	api := adminAPI(t, c)
	for _, name := range []string{"a;b", "a/b", "R&D <EU>", "Prüfer", "Doe, Jane (EXT)"} {
		c.Add(&model.User{ID: name}, &model.Role{Name: name})
		path := userRolePath(name, name)
		api.Do(http.MethodPut, path, "", "").Want(201)
		api.Do(http.MethodPut, path, "application/json", `{"until": "2090-06-30", "reason": "ticket 7"}`).Want(200, `"until":"2090-07-01T00:00:00Z"`)
		if held := c.Door.Snapshot().Assignments(c.Key(model.KindUser, name)); len(held) != 1 || held[0].Role != name {
			t.Errorf("%s holds %+v", name, held)
		}
		api.Do(http.MethodDelete, path, "", "").Want(204)
		api.Do(http.MethodDelete, path, "", "").Want(404)
	}
	path := userRolePath("a;b", "a/b")
	api.Do(http.MethodPut, path, "application/json", `{"until": "2090-06-30"}`).Want(201, `"warnings":[]`)
	api.Do(http.MethodPut, path, "", "").Want(200, `"warnings":[{"message"`)
	api.Do(http.MethodPut, path, "application/json", `{"untill": "2090-06-30"}`).Want(400, "untill")
	api.Do(http.MethodPut, path, "application/json", `{"until": "soon"}`).Want(400, `"field":"until"`)
	api.Do(http.MethodDelete, path, "application/json", `{"until": "2090-06-30"}`).Want(400)
	api.Do(http.MethodPut, userRolePath("nobody", "a/b"), "", "").Want(404)
	api.Do(http.MethodPut, userRolePath("a/b", "nothing"), "", "").Want(404)
	c.Bearer(c.Token(account.ScopeRead)).Do(http.MethodPut, path, "", "").Want(403)
}

func TestOfConcurrentConflictingPutsOneIsRefused(t *testing.T) {
	c := consoletest.New(t)
	c.Commit(modeltest.Import(t, modeltest.Example(t, "brokerage")))
	api := c.Bearer(c.Token(account.ScopeAdmin))
	for _, user := range []string{"gil", "uma", "dana", "lee"} {
		var both sync.WaitGroup
		var statuses [2]int
		for i, role := range []string{"head of desk", "settlement clerk"} {
			both.Go(func() { statuses[i] = api.Do(http.MethodPut, userRolePath(user, role), "", "").Status })
		}
		if both.Wait(); statuses != [2]int{201, 409} && statuses != [2]int{409, 201} {
			t.Errorf("%s: %v", user, statuses)
		}
	}
	api.Do(http.MethodPut, userRolePath("hugo", "settlement clerk"), "", "").
		Want(409, `"constraint":"front-and-back-office"`, `"paths":[["head of desk","dealer"],["settlement clerk"]]`)
}
