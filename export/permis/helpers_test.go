package permis_test

import (
	"bytes"
	"io"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/export/modelfile"
	"github.com/rolewright/rolewright/export/permis"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

// fataler is what tests and properties have in common.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// monday is 10:00 UTC on a Monday in northern summer.
var monday = time.Date(2031, 6, 16, 10, 0, 0, 0, time.UTC)

type dialect struct {
	name  string
	write func(io.Writer, *rbac.Snapshot) (*format.Export, error)
}

var (
	v5       = dialect{"v5", permis.Write}
	dtd7     = dialect{"DTD7", permis.WriteDTD7}
	dialects = []dialect{v5, dtd7}
)

func (d dialect) export(t fataler, s *rbac.Snapshot) (string, *format.Export) {
	t.Helper()
	var out bytes.Buffer
	report, err := d.write(&out, s)
	if err != nil {
		t.Fatalf("export: %v", err)
	}
	return out.String(), report
}

// roundTrip exports and imports again, and checks that a second export is the same.
func (d dialect) roundTrip(t fataler, s *rbac.Snapshot) (string, *format.Export, *rbac.Snapshot) {
	t.Helper()
	first, report := d.export(t, s)
	again, imported := load(t, first)
	if imported.LeftOut != nil {
		t.Fatalf("reading an export left out %s\n%s", lines(imported.LeftOut), first)
	}
	if second, report := d.export(t, again); second != first || report.LeftOut != nil {
		t.Fatalf("export, import, export is no fixed point in %s; left out: %s\n%s", d.name, lines(report.LeftOut), diff.Diff("first", []byte(first), "second", []byte(second)))
	}
	return first, report, again
}

func read(policy string, options format.Options) (*format.Import, error) {
	return permis.Read(format.File{Name: "policy.xml", Data: []byte(policy)}, options)
}

func load(t fataler, policy string) (*rbac.Snapshot, *format.Import) {
	t.Helper()
	imported, err := read(policy, format.Options{})
	if err != nil {
		t.Fatalf("%v\n%s", err, policy)
	}
	s, err := admin.Build(monday, imported.Change)
	if err != nil {
		t.Fatalf("%v\n%s", err, policy)
	}
	return s, imported
}

func loadYAML(t fataler, source string) *rbac.Snapshot {
	t.Helper()
	imported, err := modelfile.Read(format.File{Name: "model.yaml", Data: []byte(source)}, format.Options{})
	if err != nil {
		t.Fatalf("%v", err)
	}
	s, err := admin.Build(monday, imported.Change)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return s
}

func lines(problems []model.Problem) string {
	var b strings.Builder
	for _, problem := range problems {
		b.WriteString(problem.String() + "\n")
	}
	return b.String()
}

// claims are certificates for the roles from the first authority, valid around at.
func claims(s *rbac.Snapshot, at time.Time, roles ...string) []rbac.Claim {
	all := []rbac.Claim{}
	for _, role := range roles {
		all = append(all, rbac.Claim{Role: role, Issuer: s.Catalog().IssuerDN(), NotBefore: at.Add(-time.Hour), NotAfter: at.AddDate(0, 0, 7)})
	}
	return all
}

func atMonday() time.Time { return monday }
