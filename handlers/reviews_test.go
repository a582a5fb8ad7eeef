package handlers_test

import (
	"database/sql"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/review"
	"github.com/rolewright/rolewright/internal/testenv"
	"github.com/rolewright/rolewright/model"
)

// newOfficeToReview has these items, in order: 1 dana Payer, 2 dana Staff,
// 3 erik a;b, 4 erik Staff, 5 hugo Buyer, 6 olga Payer, 7 otto Vault.
func newOfficeToReview(t *testing.T) guardedOffice {
	o := newGuardedOffice(t)
	change := model.Change{ApprovedBy: "test"}
	for _, pair := range [][2]string{{"dana", "Payer"}, {"erik", "a;b"}, {"erik", "Staff"}, {"hugo", "Buyer"}, {"olga", "Payer"}, {"otto", "Vault"}} {
		change.Edits = append(change.Edits, model.Edit{Item: &model.Assignment{User: pair[0], Role: pair[1]}})
	}
	o.Commit(change)
	return o
}

func (o guardedOffice) startReview(client *consoletest.Client, undecided string, pairs ...string) *consoletest.Response {
	return client.Post("/reviews/new", append(pairs, "name", "Q2 <EU>", "deadline", o.Now().AddDate(0, 0, 3).Format(time.DateOnly), "undecided", undecided)...)
}

func (o guardedOffice) alterAssignment(op model.Op, user, role string, until time.Time) {
	for _, a := range o.Door.Snapshot().Assignments(o.Key(model.KindUser, user)) {
		if a = model.Clone(a); a.Role == role {
			a.Until = until
			o.Commit(model.Change{ApprovedBy: "test", Edits: []model.Edit{{Op: op, Item: a}}})
		}
	}
}

// sayOf sends the rows of a sheet on which nothing had been decided.
func sayOf(client *consoletest.Client, verdict string, items ...int) *consoletest.Response {
	var pairs []string
	for _, item := range items {
		pairs = append(pairs, fmt.Sprint("verdict-", item), verdict, fmt.Sprint("seen-", item), "undecided ")
	}
	return client.Post("/reviews/1", pairs...)
}

var rowToDecide = regexp.MustCompile(`name="seen-(\d+)"`)

func wantRowsToDecide(t *testing.T, page *consoletest.Response, want string) {
	t.Helper()
	var got []string
	for _, match := range rowToDecide.FindAllStringSubmatch(page.Body, -1) {
		got = append(got, match[1])
	}
	if strings.Join(got, " ") != want {
		t.Errorf("%s offers the items %v, want %s", page.Path, got, want)
	}
}

func TestEachAssignmentFallsToItsReviewerAndNeverItsHolder(t *testing.T) {
	o := newOfficeToReview(t)
	officer, olga, otto := o.as("h.o", account.Officer, "hugo"), o.as("o.berg", account.Member, "olga"), o.as("o.t", account.Member, "otto")
	o.startReview(o.As(account.Helpdesk), "keep").Want(403)
	o.startReview(officer, "keep", "owners", "on").Want(200, "has started")
	o.startReview(officer, "keep").Want(400, "already open")

	wantRowsToDecide(t, olga.Get("/reviews/1?view=all").WantNot("erik", "Progress by role"), "1")
	wantRowsToDecide(t, officer.Get("/reviews/1"), "2 3 4 6 7")
	wantRowsToDecide(t, officer.Get("/reviews/1?view=all").Want(200, "Your own"), "1 2 3 4 6 7")
	wantRowsToDecide(t, officer.Get("/reviews/1?view=all&q=PRUFER+sta"), "2")
	wantRowsToDecide(t, o.As(account.Administrator).Get("/reviews/1?view=all").Want(200, "erik"), "")
	otto.Get("/reviews").WantNot("Q2")
	sayOf(otto, "keep", 7).Want(404)
	sayOf(olga, "keep", 1, 6).Want(403, "nobody reviews their own access")
	sayOf(olga, "end", 3).Want(403, "you are not its reviewer").WantNot("erik")
	sayOf(officer, "keep", 5).Want(403, "nobody reviews their own access")
	sayOf(o.As(account.Auditor), "keep", 2).Want(403)
	o.startReview(officer, "keep", "reviewers", o.Account(account.Auditor)).Want(400, "an auditor only reads")
	sayOf(officer, "perhaps", 2).Want(400)
	sayOf(officer, "keep", 99).Want(400)
	officer.Get("/reviews").Want(200, "0 of 7")

	sayOf(olga, "end", 1).Want(200, "Saved 1 decision")
	officer.Post("/reviews/1?view=all", "verdict-1", "undecided", "seen-1", "undecided ").Want(200, "nothing new")
	sayOf(officer, "keep", 1).Want(409, "o.berg has meanwhile decided to end")
	officer.Post("/reviews/1", "verdict-2", "undecided", "seen-2", "undecided ", "note-2", "Ask her").Want(400, "choose Keep or End", `value="Ask her"`)
	officer.Post("/reviews/1", "rest", "keep", "verdict-2", "undecided", "seen-2", "undecided ", "verdict-3", "end", "seen-3", "undecided ").Want(200, "Saved 2")
	officer.Post("/reviews/1", "verdict-3", "undecided", "seen-3", "end ").Want(200, "2 of 7")
	officer.Get("/reviews/1?view=progress").Want(200, "o.berg", "Security officers")
	olga.Post("/reviews/1/close").Want(403)
	o.wantTrail(`h.o started the access review "Q2 <EU>" of 7 assignments`, "o.berg decided to end the role Payer for dana", "h.o decided to keep the role Staff for dana",
		"h.o took back the decision on the role a;b for erik", `o.berg was refused a decision in the access review "Q2 <EU>": item 6`)

	officer.Post("/reviews/1/cancel").Want(400, "say why")
	officer.Post("/reviews/1/cancel", "reason", "Wrong scope").Want(200, "Cancelled")
	sayOf(officer, "keep", 4).Want(409, "already been cancelled")
	officer.Post("/reviews/1/close").Want(409)
	o.wantRoles("dana", "Payer", "Staff")
}

func TestAReviewsScope(t *testing.T) {
	o := newOfficeToReview(t)
	o.Add(&model.SubjectDomain{ID: "Only erik", Include: []model.Subtree{{DN: "uid=erik,ou=people," + model.DefaultBaseDN}}},
		&model.Assignment{User: "hugo", Role: "Staff", Until: o.Now().Add(-time.Hour)})
	officer := o.As(account.Officer)
	officer.Post("/reviews/preview").Want(200, "7 assignments, of 5 people")
	officer.Post("/reviews/preview", "roles", "payer").Want(200, "3 assignments, of 3 people")
	officer.Post("/reviews/preview", "roles", "Payer", "subject_domains", "Only erik").Want(200, "1 assignment, of 1 person")
	o.startReview(officer, "keep", "roles", "Chief").Want(400, "nobody has an assignment")
	o.startReview(officer, "keep", "roles", "Payr").Want(400, "Payer")
	o.startReview(officer, "keep", "reviewers", "ghost").Want(400, "no enabled account")
	o.startReview(officer, "keep", "deadline", "2001-01-01").Want(400, "has not passed")
	o.startReview(officer, "").Want(400, "choose whether")
	dana := o.as("Dana", account.Member, "")
	o.startReview(officer, "keep", "roles", "Payer", "reviewers", "dana").Want(200)
	wantRowsToDecide(t, dana.Get("/reviews/1"), "2 3")
	wantRowsToDecide(t, officer.Get("/reviews/1"), "1")
}

func TestClosingAppliesWhatWasPreviewedAndSaysWhatChanged(t *testing.T) {
	o := newOfficeToReview(t)
	officer := o.As(account.Officer)
	o.startReview(officer, "end").Want(200)
	sayOf(officer, "keep", 1, 3).Want(200)
	officer.Post("/reviews/1", "verdict-2", "end", "seen-2", "undecided ", "note-2", "=1+1\n<script>").Want(200)
	stale := seenOn(t, officer.Get("/reviews/1/close").Want(200, "Close and end 5 assignments", "4 assignments have no decision"))

	o.alterAssignment(model.Delete, "hugo", "Buyer", time.Time{})
	o.alterAssignment(model.Update, "olga", "Payer", o.Now().Add(time.Minute))
	o.alterAssignment(model.Update, "otto", "Vault", o.Now().AddDate(1, 0, 0))
	o.Add(&model.Assignment{User: "hugo", Role: "Buyer"})
	o.edit(model.Update, model.KindUser, "erik", func(item model.Item) { item.(*model.User).ID = "erik2" })
	o.Advance(time.Minute)
	officer.Get("/reviews/1").Want(200, "Already removed", "Has run out", "Changed since")
	seen := seenOn(t, officer.Post("/reviews/1/close", "seen", stale).Want(409, "changed since this was previewed"))
	o.Add(&model.User{ID: "unrelated"})
	before := o.Door.Snapshot().Revision()
	officer.Post("/reviews/1/close", "seen", seen).Want(200, "2 kept, 3 ended, 2 already gone; 2 of them had no decision", "The signature is good")
	officer.Post("/reviews/1/close", "seen", seen).Want(409, "already been closed")
	sayOf(officer, "keep", 4).Want(409)
	o.wantRoles("dana", "Payer")
	o.wantRoles("erik2", "a;b")
	o.wantRoles("hugo", "Buyer")
	o.wantRoles("otto")
	o.wantTrail(`officer closed the access review "Q2 <EU>": 2 kept`, "officer removed 3 assignments")

	var record review.Record
	if err := json.Unmarshal([]byte(officer.Get("/reviews/1/record.json").Want(200).Body), &record); err != nil || record.Review.ClosingRevision != before+1 {
		t.Fatalf("closed in revision %d after %d: %v", record.Review.ClosingRevision, before, err)
	}
	for i, want := range []string{
		"dana keep kept ", "dana end ended They still have the role, by another assignment of Payer.", "erik2 keep kept ", "erik2 undecided ended They still",
		"hugo undecided gone It was removed after the review began. They still have the role, by another assignment of Buyer.",
		"olga undecided expired It reached", "otto undecided ended Its terms were changed",
	} {
		if l := record.Lines[i]; !strings.HasPrefix(strings.Join([]string{l.User, l.Verdict, l.Outcome, l.Remark}, " "), want) {
			t.Errorf("item %d is %+v, want %s", i+1, l, want)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(officer.Get("/reviews/1/table?format=csv").Want(200).Body)).ReadAll()
	if err != nil || len(rows) != 8 || rows[2][11] != "'=1+1\n<script>" {
		t.Errorf("the CSV file is %q: %v", rows, err)
	}
	if workbook := officer.Get("/reviews/1/table?format=xlsx").Want(200).Body; !strings.HasPrefix(workbook, "PK") {
		t.Errorf("the workbook starts with %.8q", workbook)
	}
	o.As(account.Helpdesk).Get("/reviews/1/record.json").Want(403)

	err = o.Door.Store().Update(t.Context(), func(tx *sql.Tx) error {
		_, err := tx.Exec(`UPDATE review_records SET record = CAST(replace(CAST(record AS TEXT), 'erik2', 'erik3') AS BLOB)`)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	officer.Get("/reviews/1").Want(200, "cannot be trusted").WantNot("erik3", "signature is good")
	officer.Get("/reviews/1/table?format=csv").Want(409)
}

func TestOpenSSLChecksTheRecordAsTheManualSays(t *testing.T) {
	testenv.Program(t, "openssl", "openssl")
	o, dir := newOfficeToReview(t), t.TempDir()
	officer := o.As(account.Officer)
	o.startReview(officer, "keep").Want(200)
	page := officer.Post("/reviews/1/close").Want(200, "7 kept, 0 ended")
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "reviews.md"))
	line := regexp.MustCompile(`openssl pkeyutl .*`).FindString(string(manual))
	if err != nil || line == "" {
		t.Fatalf("the manual has no command: %v", err)
	}
	page.Want(200, line)
	check := func(tamper *strings.Replacer) ([]byte, error) {
		for _, name := range []string{review.RecordFile, review.SignatureFile, review.CertificateFile} {
			content := officer.Get("/reviews/1/" + name).Want(200).Body
			if err := os.WriteFile(filepath.Join(dir, name), []byte(tamper.Replace(content)), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		command := exec.CommandContext(t.Context(), "openssl", strings.Fields(line)[1:]...)
		command.Dir = dir
		return command.CombinedOutput()
	}
	if out, err := check(strings.NewReplacer()); err != nil || !strings.Contains(string(out), "Verified Successfully") {
		t.Errorf("%v: %s", err, out)
	}
	if out, err := check(strings.NewReplacer(`"user":"hugo"`, `"user":"huge"`)); err == nil {
		t.Errorf("an altered record passed: %s", out)
	}
}

func TestReviewsByAPI(t *testing.T) {
	o := newOfficeToReview(t)
	script, boss := o.Bearer(o.Token(account.ScopeAdmin)), o.tokenOf(o.account("boss", account.Administrator, "olga"))
	send := func(client *consoletest.Client, path, body string) *consoletest.Response {
		return client.Do("POST", "/api/v1/reviews"+path, "application/json", body)
	}
	start := `{"name":"Payers","roles":["Payer"],"reviewers":["boss"],"undecided":"keep","deadline":"` + o.Now().AddDate(0, 0, 2).Format(time.DateOnly) + `"}`
	send(o.Bearer(o.Token(account.ScopeRead)), "", start).Want(403)
	send(script, "", start).Want(201, `"all":{"keep":0,"end":0,"undecided":3}`)
	boss.Get("/api/v1/reviews/1/items?yours=true&role=payer").Want(200, `"total":1`, "dana")
	send(script, "/1/decisions", `{"decisions":[{"item":1,"verdict":"end"}]}`).Want(403, "stands for no person")
	send(boss, "/1/decisions", `{"decisions":[{"item":3,"verdict":"keep"}]}`).Want(403, "their own")
	send(boss, "/1/decisions", `{"decisions":[{"item":1,"verdict":"end","note":"Moved"}]}`).Want(200, `"yours":{"keep":0,"end":1,"undecided":1}`)
	script.Get("/api/v1/reviews/1/progress").Want(200, `"role":"a;b","reviewers":["boss"]`)
	script.Get("/api/v1/reviews/1/record.json").Want(404)
	send(script, "/1/close?dry_run=true", "").Want(200, `"ended":1`, "Moved")
	send(script, "/1/close?fingerprint=stale", "").Want(409)
	o.wantRoles("dana", "Payer", "Staff")
	send(script, "/1/close", "").Want(200, `"ended":1`)
	o.wantRoles("dana", "Staff")
	script.Get("/api/v1/reviews/1/verification").Want(200, `"valid":true,"own_key":true`)
	script.Get("/api/v1/reviews/1/table?format=csv").Want(200, "Moved")
	send(script, "", start).Want(201)
	send(script, "/2/cancel", `{"reason":"Twice"}`).Want(200, `"state":"cancelled"`)
	script.Get("/api/v1/reviews?state=closed").Want(200, `"total":1`)
}

func TestTheHomePageSaysWhatWaitsForWhom(t *testing.T) {
	o := newOfficeToReview(t)
	boss := o.As(account.Administrator)
	askFor(boss, "dana", "Vault").Want(200)
	boss.Get("/").Want(200, "1 request has nobody who may decide")
	officer := o.As(account.Officer)
	o.startReview(boss, "keep", "roles", "Buyer").Want(200)
	officer.Get("/").Want(200, "1 request is waiting for your decision", "1 assignment waits for your review in Q2 <EU>")
	boss.Get("/").WantNot("nobody who may decide", "waiting for your decision", "waits for your review")
	sayOf(officer, "keep", 1).Want(200)
	boss.Get("/").Want(200, "Q2 <EU> is ready to close")
}
