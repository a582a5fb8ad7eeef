//go:build unix

package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestReplaceFileIsAllOrNothing(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "policy.xml"), filepath.Join(dir, "current.xml")
	writing := func(text string, failure error) func(io.Writer) error {
		return func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			return errors.Join(err, failure)
		}
	}
	want := func(text string, mode os.FileMode) {
		t.Helper()
		data, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(dir)
		if info, err := os.Stat(path); err != nil || string(data) != text || info.Mode() != mode || len(entries) != 2 {
			t.Fatalf("%q among %v: %v, %v", data, entries, info, err)
		}
	}
	if err := errors.Join(replaceFile(path, 0o600, writing("first", nil)), os.Symlink(path, link)); err != nil {
		t.Fatal(err)
	}
	want("first", 0o600)
	if err := replaceFile(path, 0o600, writing("sec", io.ErrShortWrite)); !errors.Is(err, io.ErrShortWrite) {
		t.Fatalf("a failed write gave %v", err)
	}
	want("first", 0o600)
	if err := errors.Join(os.Chmod(path, 0o640), replaceFile(link, 0o600, writing("second", nil))); err != nil {
		t.Fatal(err)
	}
	want("second", 0o640)
}
