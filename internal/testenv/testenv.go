// Package testenv finds what tests need beyond Go itself. A test that lacks
// something is skipped with a note on what to install, or fails when
// ROLEWRIGHT_TEST_STRICT is set, as it is in CI.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test for want of something, or fails it in a strict run.
func Missing(t testing.TB, need string) {
	t.Helper()
	if os.Getenv("ROLEWRIGHT_TEST_STRICT") != "" {
		t.Fatalf("this test needs %s", need)
	}
	t.Skipf("this test needs %s", need)
}

// Program returns the path of a program that the given Debian package installs.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name+" (apt-get install "+debianPackage+")")
	return ""
}

// Root returns the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			t.Fatal("no go.mod above the working directory")
		}
		dir = filepath.Dir(dir)
	}
}

// Shared returns a path inside the folder of outside samples and tools, which
// lies beside the checkout because others wrote them.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "../shared/"+filepath.ToSlash(filepath.Join(elem...))+" beside the checkout")
	}
	return path
}

// Fixture returns a path inside the checkout's testdata folder.
func Fixture(t testing.TB, elem ...string) string {
	t.Helper()
	return filepath.Join(Root(t), "testdata", filepath.Join(elem...))
}
