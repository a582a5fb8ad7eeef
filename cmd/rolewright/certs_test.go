package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/testenv"
)

func TestCertsShowReadsForeignCertificates(t *testing.T) {
	dir := testenv.Shared(t, "data", "acs")
	table, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	show := func(file string, flags ...string) (status int, output string) {
		var out bytes.Buffer
		a := &app{ctx: t.Context(), stdout: &out, stderr: &out, now: time.Now}
		return a.run(append([]string{"certs", "show", filepath.Join(dir, file)}, flags...)), out.String()
	}
	// These have a sound signature, but with MD5 or SHA-1.
	unsupported := map[string]bool{"bc-v1form-issuer.der": true, "strongswan-groups.pem": true, "tcg-intel-pc2.der": true}
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if len(rows) < 12 {
		t.Fatalf("expected.tsv has only %d rows", len(rows))
	}
	for _, row := range rows {
		want := strings.Split(row, "\t")
		file, issuer := want[0], want[7]
		var got shownCertificate
		if status, output := show(file, "--json"); status != exitDone || json.Unmarshal([]byte(output), &got) != nil {
			t.Errorf("%s: exit %d: %s", file, status, output)
			continue
		}
		oids := []string{"-"}
		for i, attribute := range got.Attributes {
			oids = append(oids[:i], string(attribute.OID))
		}
		read := []string{file, got.Serial, got.Holder, got.Issuer, got.NotBefore.Format(time.RFC3339), got.NotAfter.Format(time.RFC3339), strings.Join(oids, ","), issuer}
		if strings.Join(read, "\t") != row {
			t.Errorf("\n got %q\nwant %q", read, want)
		}
		if issuer != "-" {
			status, output := show(file, "--issuer", filepath.Join(dir, issuer))
			if (status != exitDone) != unsupported[file] || strings.Contains(output, "unsupported") != unsupported[file] {
				t.Errorf("%s with its issuer: exit %d: %s", file, status, output)
			}
		}
	}
	for file, revoked := range map[string]bool{"acrl-certvalidator-empty.der": false, "acrl-certvalidator-revoked.der": true} {
		status, output := show(file, "--issuer", filepath.Join(dir, "issuer-certvalidator.pem"))
		if status != exitDone || strings.Contains(output, "revoked     1000 ") != revoked {
			t.Errorf("%s: exit %d: %s", file, status, output)
		}
	}
}
