package main

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/internal/testenv"
)

// eachSource calls look with the text of every Go file that is not a test.
func eachSource(t *testing.T, look func(path, text string)) {
	t.Helper()
	root, seen := os.DirFS(testenv.Root(t)), 0
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, path)
		look(path, string(text))
		seen++
		return err
	})
	if err != nil || seen < 100 {
		t.Fatalf("read %d files: %v", seen, err)
	}
}

func TestImportsPointOnlyUpward(t *testing.T) {
	layers := []string{"model", "rbac", "acissue", "export", "static", "ui", "handlers", "cmd"}
	ours := regexp.MustCompile(`"github.com/rolewright/rolewright/(\w+)`)
	eachSource(t, func(path, text string) {
		folder, _, _ := strings.Cut(path, "/")
		for _, match := range ours.FindAllStringSubmatch(text, -1) {
			if own := slices.Index(layers, folder); own >= 0 && slices.Index(layers, match[1]) > own {
				t.Errorf("%s imports %s", path, match[1])
			}
		}
	})
}

func TestOnlyTheDoorWritesTheModel(t *testing.T) {
	writes := regexp.MustCompile(`\b(INTO|UPDATE|DELETE FROM)\s+(model_state|definitions|definition_references|users|assignments|audit|audit_items)\b`)
	eachSource(t, func(path, text string) {
		if !strings.HasPrefix(path, "model/store/") && (writes.MatchString(text) || strings.Contains(text, "ClaimWriter") && path != "rbac/admin/door.go") {
			t.Errorf("%s goes round the door", path)
		}
	})
}
