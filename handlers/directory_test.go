package handlers_test

import (
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/slapdtest"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui/directorypage"
)

const directoryJane = `uid=Doe\, Jane (EXT),ou=people,dc=example,dc=org`

// publishingConsole has two clerks, of whom one is outside the base.
func publishingConsole(t *testing.T, fixed *directory.Settings) *consoletest.Console {
	var issuer *acissue.Issuer
	var publisher *directory.Publisher
	c := consoletest.New(t, func(config *handlers.Config) {
		var err error
		if issuer, err = acissue.New(config.Door, acissue.Options{}); err == nil {
			publisher, err = directory.NewPublisher(issuer, config.Door, directory.Options{Fixed: fixed})
		}
		if err != nil {
			t.Fatal(err)
		}
		config.Publisher, config.EmbeddedDirectory = publisher, "ldap://127.0.0.1:3389"
	})
	c.Add(&model.Role{Name: "clerk"}, &model.User{ID: "Doe, Jane (EXT)"}, &model.User{ID: "lab", DN: `cn=R&D \<EU\>,c=gb`},
		&model.Assignment{User: "Doe, Jane (EXT)", Role: "clerk"}, &model.Assignment{User: "lab", Role: "clerk"})
	var running sync.WaitGroup
	running.Go(func() { issuer.Run(t.Context()) })
	running.Go(func() { publisher.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return c
}

func directoryForm(server *slapdtest.Server, password string) url.Values {
	values := directorypage.ValuesOf(server.Settings())
	values.Set("password", password)
	return values
}

func awaitDirectoryPage(t *testing.T, client *consoletest.Client, path, text string) *consoletest.Response {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if page := client.Get(path); strings.Contains(page.Text(), text) {
			return page
		} else if time.Now().After(deadline) {
			t.Fatalf("%s never said %q: %s", path, text, page.Text())
		}
	}
}

func TestDirectoryFromSetUpToRepair(t *testing.T) {
	server, c := slapdtest.Start(t, slapdtest.Options{}), publishingConsole(t, nil)
	admin := c.As(account.Administrator)
	admin.Get("/directory").Want(200, "No directory is set", "ldapsearch -x -H ldap://127.0.0.1:3389")
	admin.Post("/directory/drift").Want(400, "directory is set")
	admin.Get("/directory/rolewright.ldif").Want(200, "olcObjectClasses")

	admin.Post("/directory/settings", "url", "example.org", "password", "hunter2").Want(400, "URL must look like", `value="example.org"`).WantNot("hunter2")
	admin.PostForm("/directory/settings/test", directoryForm(server, "hunter2")).Want(200, "does not accept this password", "Schema: not tried").WantNot("hunter2")
	admin.PostForm("/directory/settings/test", directoryForm(server, server.Password)).Want(200, "Write access: passed", "Type it again").WantNot(server.Password)
	admin.PostForm("/directory/settings", directoryForm(server, server.Password)).Want(200, "Saved")
	awaitDirectoryPage(t, admin, "/directory", "Some holders left out").Want(200, `cn=R&D \<EU\>,c=gb`, "outside the base DN")
	admin.Get("/").Want(200, "1 holder is outside the directory's base")
	admin.Get("/directory/settings").Want(200, server.BindDN).WantNot(server.Password)
	admin.Get("/audit").Want(200, "set the directory to "+server.URL).WantNot(server.Password)

	elsewhere := directoryForm(server, "")
	elsewhere.Set("url", "ldap://127.0.0.1:1")
	admin.PostForm("/directory/settings/test", elsewhere).Want(400, "ype the password again")
	admin.PostForm("/directory/settings/test", directoryForm(server, "")).Want(200, "Write access: passed")

	if err := server.Admin().Del(ldap.NewDelRequest(directoryJane, nil)); err != nil {
		t.Fatal(err)
	}
	admin.Post("/directory/drift")
	awaitDirectoryPage(t, admin, "/directory/drift", "entries just now and found drift in 1 entry").Want(200, directoryJane, "The entry is missing")
	server.Stop()
	admin.Post("/directory/drift/repair").Want(200, "Queued 1 entry for repair")
	awaitDirectoryPage(t, admin, "/directory", "Nothing is listening").Want(200, "It began just now and")
	admin.Get("/").Want(200, "Nothing can be published")
	server.Restart()
	admin.Post("/directory/retry").Want(200)
	awaitDirectoryPage(t, admin, "/directory", "Some holders left out")
	if got := server.Certificates(directoryJane); len(got) != 1 {
		t.Errorf("the repaired entry has %d certificates", len(got))
	}

	auditor := c.As(account.Auditor)
	auditor.Get("/directory").Want(200, server.URL).WantNot("/directory/settings")
	for _, path := range []string{"settings", "settings/test", "settings/delete", "retry", "drift", "drift/repair"} {
		auditor.PostForm("/directory/"+path, directoryForm(server, "")).Want(403)
	}
	admin.Post("/directory/settings/delete").Want(200, "No directory is set")
}

func TestDirectorySetByFlags(t *testing.T) {
	server := slapdtest.Start(t, slapdtest.Options{})
	admin := publishingConsole(t, new(server.Settings())).As(account.Administrator)
	admin.Get("/directory/settings").Want(200, "wins over this page", server.URL).WantNot(`name="password"`)
	admin.PostForm("/directory/settings", directoryForm(server, "other")).Want(409, "set by flags")
	admin.Post("/directory/settings/test", "url", "ldap://127.0.0.1:1").Want(200, "Write access: passed")
}

func TestDirectoryInABrowser(t *testing.T) {
	b := browsertest.Start(t)
	access := `access to dn.subtree="ou=locked,dc=example,dc=org" by * read` + "\n" + `access to * by dn.exact="ACCOUNT" write by * read`
	server, c := slapdtest.Start(t, slapdtest.Options{Access: access}), publishingConsole(t, nil)
	c.Add(&model.User{ID: "Prüfer", DN: "uid=Prüfer,ou=locked,dc=example,dc=org"}, &model.Assignment{User: "Prüfer", Role: "clerk"}, &model.User{ID: "ann"},
		&model.Assignment{User: "ann", Role: "clerk"})
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)
	b.Open("/directory")
	b.Screenshots("directory-none")
	b.Open("/directory/settings")
	b.Fill("url", server.URL)
	b.Fill("bind_dn", server.BindDN)
	b.Fill("password", server.Password)
	b.Press("Test connection")
	b.WaitText("deleted again")
	b.Screenshots("directory-settings")
	b.Fill("password", server.Password)
	b.Press("Save and publish")
	awaitDirectoryPage(t, c.As(account.Administrator), "/directory", "0 Pending 1 Failed")
	b.Open("/directory")
	b.Screenshots("directory-status")

	if err := server.Admin().Del(ldap.NewDelRequest(directoryJane, nil)); err != nil {
		t.Fatal(err)
	}
	b.Open("/directory/drift")
	b.Press("Compare now")
	b.WaitText("The entry is missing")
	b.Screenshots("directory-drift")
}
