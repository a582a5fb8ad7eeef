package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rolewright/rolewright/internal/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"rolewright": main})
}

// TestScripts runs the commands as a user would. In a script, "exits N ARG…"
// runs rolewright and wants that status, and $EXAMPLES holds the example models.
func TestScripts(t *testing.T) {
	examples := testenv.Fixture(t, "examples")
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROLEWRIGHT_DATA", env.WorkDir+"/data")
			env.Setenv("EXAMPLES", examples)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	status := "exit status 0"
	if err := ts.Exec("rolewright", args[1:]...); err != nil {
		status = err.Error()
	}
	if status != "exit status "+args[0] {
		ts.Fatalf("%s, want %s", status, args[0])
	}
}
