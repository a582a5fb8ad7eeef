package main

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/internal/testenv"
)

// served is what "rolewright serve" printed when it started.
type served struct {
	console, directory, folder, link string
	stop                             func()
}

// startServing runs the command until the test ends. It must be one that prints a link.
func startServing(t *testing.T, args ...string) *served {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	output, stdout := io.Pipe()
	status := make(chan int, 1)
	go func() {
		defer stdout.Close()
		a := &app{ctx: ctx, stdout: stdout, stderr: t.Output(), now: time.Now}
		status <- a.run(append([]string{"serve", "--listen", "127.0.0.1:0", "--ldap-listen", "127.0.0.1:0"}, args...))
	}()
	s := &served{stop: sync.OnceFunc(func() {
		if cancel(); <-status != exitDone {
			t.Error("the server did not stop cleanly")
		}
	})}
	t.Cleanup(s.stop)
	for lines := bufio.NewScanner(output); s.link == "" && lines.Scan(); {
		for prefix, into := range map[string]*string{"Console": &s.console, "Directory": &s.directory, "Data folder": &s.folder, "    ": &s.link} {
			if rest, ok := strings.CutPrefix(lines.Text(), prefix); ok {
				*into = strings.TrimSpace(rest)
			}
		}
	}
	go func() { _, _ = io.Copy(io.Discard, output) }()
	if s.link == "" {
		t.Fatal("the server printed no link")
	}
	return s
}

// runBeside runs another command to its end, and returns its output.
func runBeside(t *testing.T, want int, args ...string) string {
	t.Helper()
	var out strings.Builder
	a := &app{ctx: t.Context(), stdout: &out, stderr: t.Output(), now: time.Now}
	if status := a.run(args); status != want {
		t.Fatalf("%q exits %d, want %d: %s", args, status, want, &out)
	}
	return strings.TrimSpace(out.String())
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func TestAServerFollowsTheCommandLine(t *testing.T) {
	data := "--data=" + t.TempDir()
	s := startServing(t, data)
	point := consoletest.NewClient(t, s.console)
	point.Get("/healthz").Want(200)
	point.Get("/readyz").Want(200)
	runBeside(t, exitDone, data, "import", testenv.Fixture(t, "examples", "brokerage.yaml"))
	point.Header.Set("Authorization", "Bearer "+runBeside(t, exitDone, data, "token", "create", "point", "--scope", "decide"))
	decides := func(want string) func() bool {
		return func() bool {
			const request = `{"subject":{"type":"user","id":"sam"},"action":{"name":"settle"},"resource":{"type":"deal","id":"1"}}`
			return strings.Contains(point.Do(http.MethodPost, "/access/v1/evaluation", "application/json", request).Body, want)
		}
	}
	eventually(t, "the import", decides(`"decision":true`))
	runBeside(t, exitDone, data, "unassign", "sam", "settlement clerk")
	eventually(t, "the end of the role", decides(`"decision":false`))
}

func TestTheDemoIsThrownAway(t *testing.T) {
	mine := t.TempDir()
	s := startServing(t, "--demo", "--data", mine)
	consoletest.NewClient(t, s.console).Get(strings.TrimPrefix(s.link, s.console)).Want(200)
	s.stop()
	if _, err := os.Stat(s.folder); !os.IsNotExist(err) {
		t.Errorf("%s is left behind: %v", s.folder, err)
	}
	if files, err := os.ReadDir(mine); err != nil || len(files) > 0 {
		t.Errorf("the demo touched the real data folder: %v, %v", files, err)
	}
}

func TestAPortInUseIsAFailure(t *testing.T) {
	taken := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer taken.Close()
	runBeside(t, exitFailure, "serve", "--data", t.TempDir(), "--listen", "127.0.0.1:0", "--ldap-listen", taken.Addr().String())
	runBeside(t, exitUsage, "serve", "--data", t.TempDir(), "--listen", "8080")
}
