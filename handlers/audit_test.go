package handlers_test

import (
	"fmt"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

func latestChangePath(t *testing.T, c *consoletest.Console) string {
	t.Helper()
	entries, _, err := c.Door.Store().Audit(t.Context(), store.AuditQuery{ChangesOnly: true, Limit: 1})
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint("/audit/", entries[0].ID)
}

func TestAuditEntryShowsBeforeAndAfter(t *testing.T) {
	c := consoletest.New(t)
	c.Add(&model.Role{Name: "a;b"}, &model.Role{Name: "a/b"}, &model.Role{Name: "Lead", Description: "stays", Juniors: []string{"a;b"}})
	lead := &model.Role{Meta: model.Meta{Key: c.Key(model.KindRole, "Lead")}, Name: "R&D <EU>", Description: "stays", Juniors: []string{"a;b", "a/b"}}
	c.Commit(model.Change{Actor: "ada", Reason: "<script>ticket 7", Edits: []model.Edit{{Op: model.Update, Item: lead}}})
	changed := latestChangePath(t, c)
	c.Commit(model.Change{Edits: []model.Edit{{Op: model.Delete, Item: &model.Role{Meta: lead.Meta}}}})

	auditor := c.As(account.Auditor)
	auditor.Get(changed).Want(200, "Who ada", "&lt;script&gt;ticket 7", "<del>Lead</del>", "<ins>R&amp;D &lt;EU&gt;</ins>", "<ins>a/b</ins>").
		WantNot("stays", "<ins>a;b", fmt.Sprintf(`href="/roles/%d"`, lead.Key))
	auditor.Get(latestChangePath(t, c)).Want(200, "Removed Role R&D <EU>", "stays", "No reason was given")
	auditor.Get(fmt.Sprint("/audit?about=", lead.Key)).Want(200, "has been deleted", "ticket 7").WantNot("signed in")
	auditor.Get("/audit/999").Want(404)
	auditor.Get("/audit/x").Want(404)
}

func TestAuditIsFilteredAndPaged(t *testing.T) {
	c := consoletest.New(t)
	for i := range 55 {
		c.Commit(model.Change{Actor: "a&b", Edits: []model.Edit{{Item: &model.User{ID: fmt.Sprintf("user%02d", i)}}}})
	}
	auditor := c.As(account.Auditor)
	auditor.Get("/audit?actor=a%26b").Want(200, "1–50 of 55", "user54", `href="/audit?actor=a%26b&amp;page=2"`).WantNot("user04", "signed in")
	auditor.Get("/audit?actor=a%26b&page=2").Want(200, "51–55 of 55", "user04").WantNot("user54")
	auditor.Get("/audit?page=99999999999999999999").Want(200, "ends before this page")
	auditor.Get("/audit?action=model").Want(200, "user54").WantNot("signed in")
	auditor.Get("/audit?q=user07").Want(200, "user07").WantNot("user54")
	auditor.Get("/audit?to=2001-01-01").Want(200, "No entry matches")
	auditor.Get("/audit?from=yesterday").Want(400, `"yesterday" is not a time`)
}
