package directory_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/testenv"
)

// Every other test loads the slapd.conf form.
func TestOpenLDAPLoadsTheLDIFSchema(t *testing.T) {
	slapadd, dir := testenv.Program(t, "slapadd", "slapd"), t.TempDir()
	load := exec.Command(slapadd, "-n", "0", "-F", dir)
	load.Stdin = strings.NewReader(fmt.Sprintf("dn: cn=config\nobjectClass: olcGlobal\ncn: config\n\n"+
		"dn: cn=schema,cn=config\nobjectClass: olcSchemaConfig\ncn: schema\n\n%s", directory.SchemaLDIF()))
	if out, err := load.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	stored := get(os.ReadFile(filepath.Join(dir, "cn=config", "cn=schema", "cn={0}rolewright.ldif")))(t)
	if !strings.Contains(string(stored), "pmiSOA") {
		t.Errorf("slapd stored:\n%s", stored)
	}
}
