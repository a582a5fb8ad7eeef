package handlers_test

import (
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

const revisedModel = `
roles: [{name: dealer}, {name: settler}]
actions: [{name: trade}]
permissions: [{id: trading, actions: [trade], targets: ["book:*"]}]
grants: [{roles: [dealer], permissions: [trading]}]
users: [{id: dana, name: Dana Dee}, {id: eli}]`

// revisedConsole is at revision 3, in which dana became a dealer.
func revisedConsole(t *testing.T) *consoletest.Console {
	c := consoletest.New(t)
	importAs(t, c, "ada", revisedModel)
	importAs(t, c, "ada", `assignments: [{user: dana, role: dealer}]`)
	return c
}

func undoDigest(t *testing.T, page *consoletest.Response) string {
	t.Helper()
	found := regexp.MustCompile(`name="previewed" value="([^"]*)"`).FindStringSubmatch(page.Body)
	if found == nil {
		t.Fatalf("the page offers no undo: %s", page.Text())
	}
	return found[1]
}

func confirmUndo(t *testing.T, client *consoletest.Client, address string) *consoletest.Response {
	t.Helper()
	return client.Post(address, "previewed", undoDigest(t, client.Get(address)), "reason", "T-7")
}

func wantRolesOfDana(t *testing.T, c *consoletest.Console, want int) {
	t.Helper()
	if got := len(c.Door.Snapshot().Assignments(c.Key(model.KindUser, "dana"))); got != want {
		t.Errorf("dana has %d assignments, want %d", got, want)
	}
}

func TestUndoIsANewChangeThatCanBeUndone(t *testing.T) {
	c := revisedConsole(t)
	client := c.As(account.Administrator)
	digest := undoDigest(t, client.Get("/revisions/3/undo").Want(200, "took the role dealer from dana", "1 person loses access"))
	wantRolesOfDana(t, c, 1)
	client.Post("/revisions/3/undo", "previewed", digest, "reason", "T-7").Want(200, "Revision 3 is undone", "Undo of revision 3: T-7", "Undoes Revision 3")
	wantRolesOfDana(t, c, 0)
	client.Get("/revisions/3").Want(200, "Undone by Revision 4").WantNot("/revisions/3/undo")
	client.Post("/revisions/3/undo", "previewed", digest).Want(409, "already been undone, by revision 4")

	confirmUndo(t, client, "/revisions/4/undo").Want(200, "gave dana the role dealer")
	client.Get("/revisions/3").Want(200, "/revisions/3/undo").WantNot("Undone by")
	confirmUndo(t, client, "/revisions/3/undo").Want(200, "Revision 3 is undone")
	wantRolesOfDana(t, c, 0)
	client.Get("/revisions/1/undo").Want(200, "started the model").WantNot("Undo this change")
	client.Get("/revisions/99/undo").Want(404)
}

func TestUndoHoldsToWhatWasPreviewed(t *testing.T) {
	c := revisedConsole(t)
	client := c.As(account.Administrator)
	widened := importAs(t, c, "ada", `roles: [{name: settler, juniors: [dealer]}]`) + "/undo"
	digest := undoDigest(t, client.Get(widened))
	importAs(t, c, "ada", `assignments: [{user: eli, role: settler}]`)
	again := client.Post(widened, "previewed", digest).Want(409, "no longer what was previewed", "1 person loses access")
	client.Post(widened, "previewed", undoDigest(t, again)).Want(200, "is undone")
}

func TestUndoExplainsWhatStandsInItsWay(t *testing.T) {
	c := revisedConsole(t)
	client := c.As(account.Administrator)
	described := importAs(t, c, "ada", `roles: [{name: dealer, description: one}]`) + "/undo"
	importAs(t, c, "bob", `roles: [{name: dealer, description: two}]`)
	client.Get(described).Want(200, "has since been made to its description", "1 later change", "bob changed the role dealer").WantNot("Undo this change")
	importAs(t, c, "bob", `roles: [{name: dealer, description: ""}]`)
	client.Post(described).Want(409, "left nothing of revision 4 to undo")

	added := importAs(t, c, "ada", `roles: [{name: extra}]`) + "/undo"
	importAs(t, c, "bob", `assignments: [{user: eli, role: extra}]`)
	client.Get(added).Want(200, `uses the role "extra"`, added+"?cascade=1").WantNot("Undo this change")
	confirmUndo(t, client, added+"?cascade=1").Want(200, "removed the role extra", "1 assignment")

	unassign, _ := admin.Unassign(c.Door.Snapshot(), "dana", "dealer")
	c.Commit(unassign)
	const ended = "/revisions/10/undo"
	importAs(t, c, "bob", `roles: [{name: dealer, needs_approval: true}]`)
	client.Get(ended).Want(200, "needs approval", "Ask for dealer for dana")
	client.Post(ended).Want(409, "needs approval")
	importAs(t, c, "bob", `{assignments: [{user: dana, role: settler}], constraints: [{id: desk, kind: static_roles, roles: [dealer, settler]}]}`)
	client.Post(ended).Want(409, "a rule refuses this one", "desk")
	client.Get("/audit?action=refusal").Want(200, "Undo of revision 10")
	wantRolesOfDana(t, c, 1)
}

func TestUndoDoesNotGiveWhatWasGivenAgain(t *testing.T) {
	c := revisedConsole(t)
	c.Commit(model.Change{Cascade: true, Edits: []model.Edit{{Op: model.Delete, Item: c.Door.Snapshot().User("dana")}}})
	importAs(t, c, "bob", `users: [{id: dana, name: Another Dana}]`)
	client := c.As(account.Administrator)
	client.Get("/revisions/4/undo").Want(200, "cannot be undone as things stand").WantNot("Undo this change")

	importAs(t, c, "bob", `assignments: [{user: dana, role: settler}]`)
	unassign, _ := admin.Unassign(c.Door.Snapshot(), "dana", "settler")
	c.Commit(unassign)
	importAs(t, c, "bob", `assignments: [{user: dana, role: settler}]`)
	client.Get("/revisions/7/undo").Want(200, "left nothing of revision 7 to undo").WantNot("Undo this change")
}

func TestUndoKeepsToTheConsoleRole(t *testing.T) {
	c := revisedConsole(t)
	desk, officer := c.As(account.Helpdesk), c.As(account.Officer)
	c.As(account.Auditor).Post("/revisions/3/undo").Want(403)
	desk.Get("/revisions/3/undo").Want(403, "only your own changes").WantNot("dana")
	desk.Get("/revisions?from=1").Want(403)
	confirmUndo(t, desk, importAs(t, c, c.Account(account.Helpdesk), `assignments: [{user: eli, role: dealer}]`)+"/undo").Want(200, "is undone")
	officer.Post("/revisions/5/undo").Want(403, "may end a role, but not give one")
	confirmUndo(t, officer, "/revisions/3/undo").Want(200, "is undone")
}

func TestUndoByAPI(t *testing.T) {
	c := revisedConsole(t)
	api := c.Bearer(c.Token(account.ScopeAdmin))
	undo := func(client *consoletest.Client, rest string) *consoletest.Response {
		return client.Do(http.MethodPost, "/api/v1/revisions/"+rest, "", "")
	}
	undo(c.Bearer(c.Token(account.ScopeRead)), "3/undo").Want(403)
	undo(api, "3/undo?dry_run=true").Want(200, `"dry_run":true`, `"removed":1`)
	undo(api, "3/undo?base=2").Want(409)
	undo(api, "2/undo").Want(409, "in_use")
	wantRolesOfDana(t, c, 1)
	undo(api, "3/undo?reason=T-7&base=3").Want(200, `"revision":4`)
	undo(api, "3/undo").Want(409, "already been undone")
	api.Get("/api/v1/revisions").Want(200, `"undoes":3`, `"undone_by":4`, "Undo of revision 3: T-7")
	undo(api, "2/undo").Want(200)
	api.Get("/api/v1/revisions/compare?from=1").Want(200, `"to":5`, `"total":0`)
}

func TestRevisionsAreComparedByNumberOrDate(t *testing.T) {
	c := revisedConsole(t)
	c.Advance(48 * time.Hour)
	importAs(t, c, "bob", `{users: [{id: eli, name: Eli}], assignments: [{user: eli, role: dealer}]}`)
	auditor, today := c.As(account.Auditor), c.Now().UTC().Format(time.DateOnly)
	auditor.Get("/revisions").Want(200, "Latest revisions", "/revisions?from=3")
	auditor.Get("/revisions?from=2").Want(200, "Added 2 assignments; changed 1 user", "2 people gain access")
	auditor.Get("/revisions?from=4&to=2").Want(200, "2 people lose access")
	auditor.Get("/revisions?from=2&kind=users").Want(200, "Changed User eli").WantNot("Added Assignment")
	auditor.Get("/revisions?to=3").Want(200, "From Revision 2", "Gave dana the role dealer")
	auditor.Get("/revisions?from="+today+"&to="+today).Want(200, "From Revision 3", "To Revision 4")
	auditor.Get("/revisions?from=1999-01-01&to=1").Want(200, "the same in both")
	auditor.Get("/revisions?from=5").Want(400, "they run from 1 to 4")
	auditor.Get("/revisions?to=soon").Want(400, "neither a revision nor a time")
	c.Bearer(c.Token(account.ScopeRead)).Get("/api/v1/revisions/compare?from=2&limit=2").Want(200, `"total":3`, `"gaining":2`, "offset=2")
}

func TestUndoAndVerifyInABrowser(t *testing.T) {
	c := revisedConsole(t)
	b := browsertest.Start(t)
	look := func(name string) {
		b.Screenshots(name)
		b.CheckAccessibility()
	}
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)
	b.Open("/audit")
	b.Fill("name", "dana")
	b.Press("Search")
	b.Press("ada gave dana the role dealer")
	b.Press("Undo")
	look("undo")
	b.Fill("reason", "Wrong person")
	b.Press("Undo this change")
	b.WaitText("Revision 3 is undone")
	wantRolesOfDana(t, c, 0)
	b.Screenshots("audit-entry")

	b.Open("/audit")
	look("audit")
	b.Press("Compare revisions")
	b.Fill("from", "3")
	b.Press("Compare")
	b.WaitText("Took the role dealer from dana")
	look("compare")

	signTrail(t, c)
	editTrail(t, c, `UPDATE audit SET actor = 'eve' WHERE id = 3`)
	b.Open("/audit")
	b.Press("Verify")
	b.WaitText("Entry 3 was altered")
	look("verify")
}
