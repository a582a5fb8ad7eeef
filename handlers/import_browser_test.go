package handlers_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/testenv"
)

// tourTheFiles imports, changes and exports a model, and shows each page to look.
func tourTheFiles(t *testing.T, look func(b *browsertest.Browser, name string)) {
	b, c := browsertest.Start(t), consoletest.New(t)
	extra := filepath.Join(t.TempDir(), "more people.yaml")
	if err := os.WriteFile(extra, []byte("users: [{id: j\xfcrgen}]"), 0o600); err != nil {
		t.Fatal(err)
	}
	b.SignIn(c.URL, c.Account(account.Administrator), consoletest.Password)
	b.Open("/import")
	look(b, "import")
	b.Upload("file", testenv.Fixture(t, "examples", "brokerage.yaml"), extra)
	b.Press("Preview")
	b.WaitText("more people.yaml")
	look(b, "import-preview")
	b.Press("Apply")
	if c.Door.Snapshot().User("jürgen") == nil || c.Door.Snapshot().User("dana") == nil {
		t.Fatalf("the files were not imported:\n%s", b.Text())
	}

	b.Open("/import")
	b.Fill("text", "assignments:\n  - {user: hugo, role: settlement clerk}")
	b.Press("Preview")
	b.WaitText("front-and-back-office")
	look(b, "import-refused")
	b.Fill("text", "assignments:\n  - {user: uma, role: user, until: 2041-06-30}")
	b.Press("Preview")
	b.Type("replace", " ")
	b.Press("Update the preview")
	look(b, "import-replace")
	b.Press("Apply, removing 5 items")
	if n := c.Door.Snapshot().AssignmentCount(); n != 1 {
		t.Errorf("%d assignments are left", n)
	}

	b.Open("/export")
	look(b, "export")
	b.Press("PERMIS XML (DTD 7)")
	b.WaitText("X.509_PMI_RBAC_Policy")
	look(b, "export-permis")
}

func TestImportAndExportInABrowser(t *testing.T) {
	tourTheFiles(t, (*browsertest.Browser).Screenshots)
}

func TestImportAndExportAreAccessible(t *testing.T) {
	tourTheFiles(t, func(b *browsertest.Browser, _ string) { b.CheckAccessibility() })
}
