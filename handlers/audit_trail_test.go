package handlers_test

import (
	"archive/zip"
	"database/sql"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
)

// importAs commits a model file's text, and returns the address of the revision.
func importAs(t *testing.T, c *consoletest.Console, actor, yaml string) string {
	t.Helper()
	change := modeltest.Import(t, yaml)
	change.Actor = actor
	return fmt.Sprint("/revisions/", c.Commit(change).After.Revision())
}

func signTrail(t *testing.T, c *consoletest.Console) {
	t.Helper()
	issuer, _ := acissue.New(c.Door, acissue.Options{})
	key, err := issuer.StatementKey(t.Context())
	if err == nil {
		_, err = checkpoint.Sign(t.Context(), c.Door.Store(), key, c.Now())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func editTrail(t *testing.T, c *consoletest.Console, statement string) {
	t.Helper()
	err := c.Door.Store().Update(t.Context(), func(tx *sql.Tx) error {
		_, err := tx.ExecContext(t.Context(), statement)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAuditFindsPeopleByAnyNameThatTheyHad(t *testing.T) {
	c := consoletest.New(t)
	importAs(t, c, "ada (token feed)", `{roles: [{name: Prüfer}], users: [{id: dan}, {id: dana}]}`)
	importAs(t, c, "adam", `assignments: [{user: dan, role: Prüfer}]`)
	importAs(t, c, "adam", `users: [{id: dana, name: Dana}]`)
	dan := model.Meta{Key: c.Key(model.KindUser, "dan")}
	c.Commit(model.Change{Edits: []model.Edit{{Op: model.Update, Item: &model.User{Meta: dan, ID: "daniel"}}}})
	c.Commit(model.Change{Cascade: true, Edits: []model.Edit{{Op: model.Delete, Item: &model.User{Meta: dan}}}})

	auditor := c.As(account.Auditor)
	for _, name := range []string{"DAN", "daniel"} {
		auditor.Get("/audit?name="+name).Want(200, "2 users", "gave dan the role Prüfer", "renamed the user dan", "removed the user daniel").WantNot("user dana")
	}
	auditor.Get("/audit?name=PR%C3%9CFER").Want(200, "2 users", "gave dan").WantNot("renamed")
	auditor.Get("/audit?q=prufer+GAVE").Want(200, "gave dan").WantNot("renamed")
	auditor.Get("/audit?actor=Ada").Want(200, "2 users").WantNot("adam")
	auditor.Get(fmt.Sprint("/audit?about=", dan.Key)).Want(200, "the user “daniel”, which has been deleted")
	auditor.Get("/audit?about=9999").Want(404)

	api := c.Bearer(c.Token(account.ScopeRead))
	api.Get("/api/v1/audit?name=dan&limit=1").Want(200, `"total":4`, `"revision":6`, `offset=1`)
	api.Get("/api/v1/revisions/3").Want(200, `"id":3`, `"actor":"adam"`, `"changes":1`)
	api.Get("/api/v1/audit/3/changes").Want(200, `"change":"added"`, `"user":"dan"`)
	api.Get("/api/v1/audit/999").Want(404)
	c.Bearer(c.Token(account.ScopeDecide)).Get("/api/v1/audit").Want(403)
}

func TestAuditCoversSignInsTokensExportsAndRefusals(t *testing.T) {
	c := consoletest.New(t)
	desk, auditor := c.As(account.Helpdesk), c.As(account.Auditor)
	c.Anonymous().Post("/login", "name", c.Account(account.Auditor), "password", "wrong").Want(401)
	c.Token(account.ScopeRead)
	desk.Get("/audit?format=csv").Want(403)
	auditor.Get("/audit?format=jsonl").Want(200)
	for filter, words := range map[string]string{
		"action=sign-in": "signed in", "q=failed": c.Account(account.Auditor), "action=token": "token",
		"action=refusal": "was refused GET /audit", "action=export": "exported the audit trail as JSONL",
	} {
		auditor.Get("/audit?"+filter).Want(200, words).WantNot("No entry matches")
	}
}

func TestAuditExportsKeepTextAsText(t *testing.T) {
	const actor, reason = "=1+1", "<script>alert(1)</script>\n=2+2"
	c := consoletest.New(t)
	c.Commit(model.Change{Actor: actor, Reason: reason, Edits: []model.Edit{{Item: &model.Role{Name: "<script>"}}}})
	auditor, filtered := c.As(account.Auditor), "/audit?actor="+url.QueryEscape(actor)
	for _, page := range []string{filtered, "/audit/2", "/revisions?from=1"} {
		if body := auditor.Get(page).Want(200, "&lt;script&gt;").Body; strings.Contains(body, "<script>") {
			t.Errorf("%s holds a script", page)
		}
	}

	rows, err := csv.NewReader(strings.NewReader(auditor.Get(filtered + "&format=csv").Want(200).Body)).ReadAll()
	if err != nil || len(rows) != 2 || rows[1][2] != "'"+actor || rows[1][5] != reason {
		t.Errorf("the CSV has %q: %v", rows, err)
	}
	var line struct{ Actor, Reason, Hash string }
	body := c.Bearer(c.Token(account.ScopeRead)).Get("/api/v1/audit/export?actor=" + url.QueryEscape(actor)).Want(200).Body
	if err := json.Unmarshal([]byte(body), &line); err != nil || strings.Count(body, "\n") != 1 || line.Actor != actor || line.Reason != reason || len(line.Hash) != 64 {
		t.Errorf("the JSON lines are %q: %v", body, err)
	}
	body = auditor.Get(filtered + "&format=xlsx").Want(200).Body
	workbook, err := zip.NewReader(strings.NewReader(body), int64(len(body)))
	if err != nil {
		t.Fatal(err)
	}
	sheet, err := workbook.Open("xl/worksheets/sheet1.xml")
	if err != nil {
		t.Fatal(err)
	}
	cells, _ := io.ReadAll(sheet)
	if text := string(cells); !strings.Contains(text, "=1+1") || strings.Contains(text, "<f>") || strings.Contains(text, "<script>") {
		t.Errorf("the sheet is %s", text)
	}
	auditor.Get("/audit?format=pdf").Want(400, "csv, xlsx or jsonl")
}

func TestAuditIsVerifiedInTheConsoleAndTheAPI(t *testing.T) {
	c := consoletest.New(t)
	importAs(t, c, "ada", `roles: [{name: a}]`)
	auditor, api := c.As(account.Auditor), c.Bearer(c.Token(account.ScopeRead))
	verify := func(body string) *consoletest.Response {
		return api.Do(http.MethodPost, "/api/v1/audit/verify", "application/json", body)
	}
	auditor.Get("/audit/verify").Want(200, "is intact", "Not signed yet")
	auditor.Get("/audit/checkpoint").Want(404)
	signTrail(t, c)
	auditor.Get("/audit/verify").Want(200, "is intact", "Last signed").WantNot("Not signed yet")
	saved, _ := json.Marshal(api.Get("/api/v1/audit/checkpoint").Want(200, "Rolewright audit checkpoint 1").Body)
	verify(fmt.Sprintf(`{"trust": %s, "checkpoints": [%[1]s]}`, saved)).Want(200, `"intact":true`)
	verify(`{"trust": "nonsense"}`).Want(400, "neither DER nor PEM")

	editTrail(t, c, `UPDATE audit SET actor = 'eve' WHERE id = 2`)
	auditor.Get("/audit/verify").Want(200, "not as it was written", "Entry 2 was altered").WantNot("is intact")
	verify("").Want(200, `"intact":false`, `"findings":[{"entry":2,`)
	editTrail(t, c, `DELETE FROM audit_checkpoints`)
	auditor.Get("/audit").Want(200, "is not being signed")
}
