package handlers_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
)

func matrixCell(c *consoletest.Console, role, permission string) string {
	return fmt.Sprint(c.Key(model.KindRole, role), ":", c.Key(model.KindPermission, permission))
}

// directlyGranted lists the permissions of the plain grants to one role.
func directlyGranted(c *consoletest.Console, role string) (permissions []string) {
	for _, grant := range c.Door.Snapshot().Catalog().Grants {
		if slices.Equal(grant.Roles, []string{role}) && grant.When == "" {
			permissions = append(permissions, grant.Permissions...)
		}
	}
	slices.Sort(permissions)
	return permissions
}

func wantGranted(t *testing.T, c *consoletest.Console, role string, want ...string) {
	t.Helper()
	if got := directlyGranted(c, role); !slices.Equal(got, want) {
		t.Errorf("%s has %q, want %q", role, got, want)
	}
}

func TestMatrixTellsTheWaysApart(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	c.Add(&model.Grant{Roles: []string{"guest"}, Permissions: []string{"settle"}, When: "context.drill"},
		&model.Grant{Roles: []string{"guest", "dealer"}, Permissions: []string{"use-banking"}},
		&model.Grant{Public: true, Permissions: []string{"small-trades"}})
	c.As(account.Administrator).Get("/matrix").Want(200,
		`checked aria-label="guest: read-quotes"`, `" aria-label="guest: any-trade"`,
		`" aria-label="power user: read-quotes, inherited from guest"`,
		`" aria-label="guest: settle, granted when context.drill"`,
		`" aria-label="user: settle, inherited from guest when context.drill"`,
		`" aria-label="head of desk: use-banking, only together with guest"`,
		`checked aria-label="power user: use-banking, only together with dealer"`,
		`" aria-label="dealer: small-trades, public"`)
	auditor := c.As(account.Auditor)
	auditor.Get("/matrix").Want(200, "inherited from guest").WantNot("checkbox", "Save changes")
	auditor.Get("/matrix?q=POWER&permission=bank").Want(200, "power user", "use-banking").WantNot("head of desk", "read-quotes")
	auditor.Post("/matrix", "now", matrixCell(c, "guest", "any-trade")).Want(403)
}

func TestMatrixTouchesOnlyTheCellsThatChanged(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	c.Add(&model.Grant{ID: "extra", Roles: []string{"user"}, Permissions: []string{"use-trading"}},
		&model.Grant{ID: "drill", Roles: []string{"user"}, Permissions: []string{"use-trading"}, When: "context.drill"},
		&model.Grant{ID: "pair", Roles: []string{"user", "dealer"}, Permissions: []string{"use-trading"}})
	admin, quotes := c.As(account.Administrator), matrixCell(c, "guest", "read-quotes")

	// While the page is open, somebody else swaps guest's permission.
	admin.Post("/matrix", "was", quotes, "now", matrixCell(c, "guest", "settle")).Want(200, "Granted 1 permission and removed 1 permission.")
	revision := c.Door.Snapshot().Revision()
	saved := admin.Post("/matrix?q=e", "was", quotes, "now", quotes, "was", matrixCell(c, "user", "use-trading"),
		"now", matrixCell(c, "head of desk", "use-banking"), "now", matrixCell(c, "head of desk", "read-quotes"), "reason", "tidying").Want(200)

	wantGranted(t, c, "guest", "settle")
	wantGranted(t, c, "user", "small-trades")
	wantGranted(t, c, "head of desk", "read-quotes", "use-banking")
	snapshot := c.Door.Snapshot()
	for id, kept := range map[string]bool{"extra": false, "drill": true, "pair": true} {
		if (model.Lookup[*model.Grant](snapshot.Catalog(), id) != nil) != kept {
			t.Errorf("the grant %s: kept should be %v", id, kept)
		}
	}
	if snapshot.Revision() != revision+1 || saved.Path != "/matrix?q=e" {
		t.Errorf("made %d changes, and led to %s", snapshot.Revision()-revision, saved.Path)
	}
	admin.Post("/matrix", "was", quotes, "now", matrixCell(c, "guest", "settle")).Want(200, "There was nothing to change.")
	admin.Get("/audit").Want(200, "tidying")
}

func TestMatrixRefusesWholeAndKeepsTheTicks(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	admin, good := c.As(account.Administrator), matrixCell(c, "guest", "settle")
	admin.Post("/matrix", "now", good, "now", "9999:9998").Want(409, "has been deleted", `checked aria-label="guest: settle"`).WantNot(`name="was" value="` + good)
	admin.Post("/matrix", "now", good, "now", "x").Want(400, "is not a cell")
	wantGranted(t, c, "guest", "read-quotes")
}

func TestMatrixSavesAtOneInstantAllCount(t *testing.T) {
	c := consoleWithExample(t, "brokerage")
	admin, added := c.As(account.Administrator), []string{"any-trade", "settle", "small-trades", "use-banking", "use-trading"}
	var saves sync.WaitGroup
	for _, permission := range added {
		saves.Go(func() { admin.Post("/matrix", "now", matrixCell(c, "guest", permission)).Want(200) })
	}
	saves.Wait()
	wantGranted(t, c, "guest", slices.Insert(added, 1, "read-quotes")...)
}
