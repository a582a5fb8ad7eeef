package handlers_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

const previewModel = `
roles: [{name: clerk}, {name: payer}, {name: keeper, owner: bob, needs_approval: true}]
permissions:
  - {id: read, actions: [read], targets: ["invoice:*"]}
  - {id: pay, actions: [pay], targets: ["invoice:*"]}
  - {id: refund, actions: [refund], targets: ["invoice:*"], when: args.amount <= 100}
grants: [{roles: [clerk], permissions: [read]}, {roles: [payer], permissions: [pay, refund]}]
users: [{id: ann, name: "=1+1 <script>"}, {id: bob}]
assignments: [{user: ann, role: clerk}]
expectations: [{user: ann, action: pay, target: "invoice:1", expect: deny}]
`

func previewConsole(t *testing.T) (c *consoletest.Console, admin *consoletest.Client, clerk string) {
	c = consoletest.New(t)
	c.Commit(modeltest.Import(t, previewModel))
	admin = c.As(account.Administrator)
	admin.StopAtPreview = true
	return c, admin, fmt.Sprint("/roles/", c.Key(model.KindRole, "clerk"))
}

func wantAnnPays(t *testing.T, c *consoletest.Console, want bool) {
	t.Helper()
	if got := c.Door.Snapshot().Decide(rbac.Request{Subject: "ann", Action: "pay", Target: model.SplitTarget("invoice:1"), At: c.Now()}); got != want {
		t.Fatalf("ann may pay: %v", got)
	}
}

func TestPreviewIsConfirmedOnlyAsShown(t *testing.T) {
	c, admin, clerk := previewConsole(t)
	admin.Post("/roles/new", "name", "idle").Want(200, "Added")
	preview := admin.Post(clerk+"/juniors", "juniors", "payer").
		Want(200, "1 person gains access", "pay on invoice:*", "=1+1 &lt;script&gt;", "args.amount <= 100", "ann would be allowed to pay invoice:1", "2 reissued")
	admin.PostForm(clerk+"/juniors", preview.Hidden("preview_choice", "back")).Want(200, `value="payer"`).WantNot("Preview of the change")
	admin.PostForm(clerk+"/juniors", preview.Hidden("preview_choice", "download")).Want(200, "ann,'=1+1 <script>,gain,pay,pay on invoice:*,never,always")
	wantAnnPays(t, c, false)

	c.Add(&model.Assignment{User: "bob", Role: "clerk"})
	again := admin.PostForm(clerk+"/juniors", preview.Hidden()).Want(409, "The effect has changed", "2 people gain access")
	wantAnnPays(t, c, false)
	c.Add(&model.User{ID: "bystander"})
	admin.PostForm(clerk+"/juniors", again.Hidden("reason", "Ticket 7")).Want(200, "clerk now inherits payer", "Ticket 7")
	wantAnnPays(t, c, true)
}

func TestPreviewOfFormsTheMatrixAndImports(t *testing.T) {
	c, admin, clerk := previewConsole(t)
	revision := c.Door.Snapshot().Revision()
	grant := admin.Post("/grants/new", "roles", "clerk", "permissions", "pay", "when", "args.amount\n< 5", "reason", "<b>").Want(200, "1 person gains access")
	admin.PostForm("/grants/new", grant.Hidden("preview_choice", "back", "reason", "<b>")).Want(200, "Add grant", "&lt; 5", "&lt;b&gt;")
	admin.PostForm(clerk+"/delete", admin.Get(clerk+"/delete").Hidden()).Want(200, "1 person loses access", "1 revoked")
	matrix := admin.Post("/matrix", "now", matrixCell(c, "clerk", "pay")).Want(200, "1 person gains access")
	admin.PostForm("/matrix", matrix.Hidden("preview_choice", "back")).Want(200, "Save changes")
	file := admin.Upload("/import", "file", "a.yaml", []byte(`roles: [{name: clerk, juniors: [payer]}]`)).Want(200, "1 person gains access")
	admin.PostForm(file.Path, file.Hidden("preview_choice", "draft")).Want(200, "Added to the draft", "1 person gains access")
	if c.Door.Snapshot().Revision() != revision {
		t.Error("a preview changed the model")
	}

	officer := c.As(account.Officer)
	officer.StopAtPreview = true
	c.Add(&model.Assignment{User: "ann", Role: "payer"})
	rule := officer.Post("/constraints/new", "id", "apart", "kind", "static_roles", "roles", "clerk\npayer", "max", "1").Want(200, "1 new violation").WantNot("Add to a draft")
	officer.PostForm("/constraints/new", rule.Hidden("preview_choice", "draft")).Want(403, "only an administrator")
}

func TestDraftIsSeenOnlyByWhoWorksInIt(t *testing.T) {
	c, admin, clerk := previewConsole(t)
	admin.Post("/drafts", "name", " ").Want(400, "give the draft a name")
	admin.Post("/drafts", "name", "<script>Q1").Want(200, "&lt;script&gt;Q1", "No steps yet")
	role := admin.Post("/roles/new", "name", "cashier", "juniors", "payer").Want(200, "not yet in force", "This page shows the draft")
	admin.Post(clerk+"/juniors", "juniors", "cashier").Want(200, "clerk now inherits cashier")
	for _, page := range []string{"/roles", "/hierarchy", "/matrix", role.Path, role.Path + "/edit", role.Path + "/delete"} {
		admin.Get(page).Want(200, "cashier", "This page shows the draft")
	}
	admin.Get("/users").Want(200, "This page is outside it")
	admin.Get("/evaluator?user=ann&action=pay&target=invoice:1").Want(200, "Allowed in the draft", "Denied today")
	auditor := c.As(account.Auditor)
	auditor.Get("/roles").Want(200).WantNot("cashier")
	auditor.Get("/drafts/1").Want(200, "cashier").WantNot("Apply as one change")
	auditor.Post("/drafts/1/apply").Want(403)
	c.As(account.Helpdesk).Get("/drafts").Want(403)
	wantAnnPays(t, c, false)

	review := admin.Get("/drafts/1").Want(200, "Added the role cashier", "1 person gains access")
	admin.Get("/drafts/1/people").Want(200, "ann,")
	admin.Post("/roles/new", "name", "late")
	admin.PostForm("/drafts/1/discard", review.Hidden()).Want(409, "just changed this draft")
	review = admin.PostForm("/drafts/1/apply", review.Hidden()).Want(409, "no longer what was previewed", "Added the role late")
	wantAnnPays(t, c, false)
	admin.PostForm("/drafts/1/apply", review.Hidden()).Want(200, "Applied the draft", "There are no drafts")
	wantAnnPays(t, c, true)
	admin.Get("/roles").Want(200, "cashier").WantNot("You are working in")
	admin.PostForm("/drafts/1/apply", review.Hidden()).Want(404)
}

func TestEnterInADraftsNameSavesNothing(t *testing.T) {
	c, admin, clerk := previewConsole(t)
	preview := admin.Post(clerk+"/juniors", "juniors", "payer")
	admin.PostForm(clerk+"/juniors", preview.Hidden("preview_draft_name", "Q1")).Want(200, "Added to the draft")
	wantAnnPays(t, c, false)
}

func TestDraftExplainsAConflict(t *testing.T) {
	c, admin, _ := previewConsole(t)
	admin.Post("/drafts", "name", "Q1")
	admin.Post("/roles/new", "name", "cashier", "description", "Takes cash")
	c.Add(&model.Role{Name: "cashier"})
	admin.Get("/drafts/1").Want(200, "does not fit the model", "Takes cash").WantNot("Apply as one change")
	admin.Post("/drafts/1/apply").Want(409, "step 1 no longer fits")
	review := admin.Post("/drafts/1/steps/1/remove").Want(200, "No steps yet")
	admin.Post("/drafts/1/rename", "name", "Q2").Want(200, "Q2")
	admin.Post("/drafts/leave").Want(200, "You have left")
	admin.PostForm("/drafts/1/discard", review.Hidden()).Want(200, "Discarded the draft Q2")
}

func TestDraftsByAPI(t *testing.T) {
	c, _, _ := previewConsole(t)
	api := c.Bearer(c.Token(account.ScopeAdmin))
	send := func(method, path, body string) *consoletest.Response {
		return api.Do(method, "/api/v1/drafts"+path, "application/json", body)
	}
	send(http.MethodPost, "", `{"name":"Q1"}`).Want(201, `"id":1`)
	send(http.MethodPost, "/1/steps", `{"edits":[{"op":"create","kind":"roles","item":{"name":"cashier","juniors":["payer"]}}]}`).Want(201)
	send(http.MethodPost, "/1/steps", `{"edits":[{"op":"patch","kind":"roles","id":"cashier","item":{"juniors":["nobody"]}}]}`).Want(400, "nobody")
	shown := send(http.MethodPost, "/1/steps", `{"edits":[{"op":"create","kind":"assignments","item":{"user":"ann","role":"cashier"}}]}`).Want(201, `"gaining":1`)
	send(http.MethodPost, "/1/evaluate", `{"user":"ann","action":"pay","target":"invoice:1"}`).Want(200, `"draft":{"decision":true`, `"today":{"decision":false`)
	var review struct{ Digest string }
	if err := json.Unmarshal([]byte(shown.Body), &review); err != nil {
		t.Fatal(err)
	}
	send(http.MethodPost, "/1/apply?previewed=x", "").Want(409)
	c.Bearer(c.Token(account.ScopeRead)).Do(http.MethodPost, "/api/v1/drafts/1/apply?previewed="+review.Digest, "", "").Want(403)
	wantAnnPays(t, c, false)
	send(http.MethodPost, "/1/apply?previewed="+review.Digest, "").Want(200, `"added":2`)
	wantAnnPays(t, c, true)
	send(http.MethodPost, "", `{"name":"Q2"}`).Want(201)
	send(http.MethodPatch, "/2", `{"name":"Q3"}`).Want(200, "Q3")
	send(http.MethodDelete, "/2/steps/9", "").Want(404)
	send(http.MethodDelete, "/2", "").Want(204)
	api.Get("/api/v1/drafts").Want(200, `"total":0`)
}

func TestGivingAGuardedRoleLeadsToARequest(t *testing.T) {
	c, _, _ := previewConsole(t)
	desk, keeper := c.As(account.Helpdesk), fmt.Sprint("/roles/", c.Key(model.KindRole, "keeper"))
	desk.Get(keeper).Want(200, "needs approval", "Owner bob", "By its owner or a security officer")
	desk.Post(keeper+"/members", "user", "ann", "reason", "Ticket 7").Want(409, "/requests/new?")
	desk.Post("/assignments/new", "user", "ann", "role", "keeper", "until", "2099-01-02").Want(200, `action="/requests/new"`, "2099-01-02")
}

func TestAdministratorPreviewsDraftsAndAppliesInChromium(t *testing.T) {
	c, _, clerk := previewConsole(t)
	b := browsertest.Start(t)
	look := func(name string) {
		b.Screenshots(name)
		b.CheckAccessibility()
	}
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)
	b.Open(clerk + "/edit")
	b.Fill("juniors", "payer")
	b.Press("Save")
	b.WaitText("ann would be allowed to pay")
	look("preview")
	b.Press("Go back")
	b.Press("Save")
	b.Fill("preview_draft_name", "Clerks pay")
	b.Press("Add to a draft")
	b.Open("/roles/new")
	b.Fill("name", "head clerk")
	b.Fill("juniors", "clerk")
	b.Press("Add role")
	b.WaitText("not yet in force")
	b.Open("/evaluator?user=ann&action=pay&target=invoice:1")
	b.WaitText("Denied today")
	look("draft-evaluator")
	wantAnnPays(t, c, false)
	b.Press("Review the draft")
	look("draft")
	b.Press("Apply as one change")
	b.WaitText("Applied the draft Clerks pay")
	look("drafts")
	wantAnnPays(t, c, true)
}
