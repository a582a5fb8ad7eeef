package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/rolewright/rolewright/internal/slapdtest"
)

func TestPublish(t *testing.T) {
	server, dir := slapdtest.Start(t, slapdtest.Options{TLS: true}), t.TempDir()
	file := func(name, content string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	run := func(status int, says string, args ...string) {
		t.Helper()
		var out strings.Builder
		a := &app{ctx: t.Context(), stdout: &out, stderr: &out, now: time.Now}
		got := a.run(slices.Concat([]string{"--data", filepath.Join(dir, "data")}, args))
		if got != status || !strings.Contains(out.String(), says) || strings.Contains(out.String(), server.Password) {
			t.Errorf("%q exited %d, want %d and %q in:\n%s", args, got, status, says, out.String())
		}
	}
	publish := func(server *slapdtest.Server, more ...string) []string {
		return slices.Concat([]string{"publish"}, server.Flags(), more)
	}
	const dana = "uid=dana,ou=people,dc=example,dc=org"

	run(exitDone, "", "import", file("a.yaml", "roles: [{name: clerk}]\nusers: [{id: dana}]\nassignments: [{user: dana, role: clerk}]\n"))
	run(exitDone, "2 entries changed in "+server.URL, publish(server)...)
	if got := server.Certificates(dana); len(got) != 1 {
		t.Errorf("dana has %d certificates", len(got))
	}
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(server.Password + "\r\n")
	if err != nil {
		t.Fatal(err)
	}
	for _, password := range []string{server.Password, "\ufeff" + server.Password + "\r\n", utf16} {
		run(exitDone, "0 entries changed", publish(server, "--ldap-password-file", file("password", password))...)
	}

	run(exitDone, "", "unassign", "dana", "clerk")
	run(exitFailure, "does not trust", publish(server, "--ldap-starttls")...)
	run(exitFailure, "does not accept this password", publish(server, "--ldap-password-file", file("password", "wrong"))...)
	run(exitDone, "2 entries changed", publish(server, "--ldap-starttls", "--ldap-ca-file", server.CAFile)...)
	run(exitDone, "0 entries changed", publish(server, "--ldap-url", server.TLSURL, "--ldap-ca-file", server.CAFile)...)
	if got := server.Certificates(dana); len(got) != 0 {
		t.Errorf("dana still has %d certificates", len(got))
	}

	run(exitDone, "", "import", file("b.yaml", "users: [{id: wu, dn: 'cn=Wu,c=tw'}]\nassignments: [{user: wu, role: clerk}]\n"))
	run(exitNo, "not published: cn=Wu,c=tw: the holder is outside the base", publish(server)...)
	stock := slapdtest.Start(t, slapdtest.Options{Schema: "include " + slapdtest.SchemaDir + "/pmi.schema"})
	run(exitFailure, `load the schema that "rolewright ldap schema" prints`, publish(stock)...)
	server.Stop()
	run(exitFailure, "nothing is listening", publish(server)...)
}
