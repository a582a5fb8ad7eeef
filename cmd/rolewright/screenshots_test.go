package main

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/rolewright/rolewright/internal/browsertest"
	"github.com/rolewright/rolewright/internal/testenv"
)

var saveScreenshots = flag.Bool("screenshots", false, "rewrite the README's pictures in docs/images")

func TestTheDemoShowsWhatTheScreenshotsDo(t *testing.T) {
	b := browsertest.Start(t)
	s := startServing(t, "--demo")
	b.Open(s.link)
	for _, page := range []struct{ name, path, words string }{
		{"evaluator", "/evaluator?user=tbrandao&action=approve&target=invoice:10442&arg.amount=40000", "args.amount is 40000"},
		{"hierarchy", "/hierarchy", "Financial controller"},
		{"separation", "/reports/sod", "enter-approve-pay"},
	} {
		b.Open(s.console + page.path)
		if b.WaitText(page.words); *saveScreenshots {
			if err := os.WriteFile(filepath.Join(testenv.Root(t), "docs", "images", page.name+".png"), b.Picture(), 0o644); err != nil {
				t.Fatal(err)
			}
		}
	}
}
