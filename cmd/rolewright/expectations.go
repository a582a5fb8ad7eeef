package main

import (
	"fmt"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

type testCommand struct {
	Verbose bool `short:"v" help:"List the expectations that hold, too."`
}

func (c *testCommand) Run(a *app) error {
	door, err := a.openDoor()
	if err != nil {
		return err
	}
	s, now, failed := door.Snapshot(), a.now(), 0
	for _, e := range s.Catalog().Expectations {
		explanation, label := s.Explain(rbac.RequestOf(e, now)), s.Catalog().Label(e)
		if !e.At.IsZero() {
			label += " at " + model.FormatTime(e.At, s.Catalog().Zone())
		}
		if got := verdict(explanation.Allowed); got != e.Expect {
			failed++
			fmt.Fprintf(a.stdout, "FAIL %s: expected %s, got %s: %s\n", label, e.Expect, got, explanation.Reason)
		} else if c.Verbose {
			fmt.Fprintf(a.stdout, "ok   %s: %s\n", label, got)
		}
	}
	total := len(s.Catalog().Expectations)
	if total == 0 {
		a.warn([]model.Problem{{Message: "the model has no expectations; save some from the evaluator, or list them in the model file"}})
	}
	if failed > 0 {
		fmt.Fprintf(a.stdout, "%s of %s failed\n", phrase.Number(failed), phrase.Count(total, "expectation", "expectations"))
		return errFindings
	}
	_, err = fmt.Fprintln(a.stdout, phrase.Count(total, "expectation holds", "expectations hold"))
	return err
}
