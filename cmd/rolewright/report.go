package main

import (
	"fmt"

	"github.com/rolewright/rolewright/export/report"
)

type reportCommand struct {
	Format string `help:"text, csv or json." enum:"text,csv,json" default:"text"`

	Separation separationCommand `cmd:"" name:"sod" help:"List who breaks separation of duty, now or later. Exits 1 if anyone does."`
}

type separationCommand struct{}

func (*separationCommand) Run(a *app, parent *reportCommand) error {
	door, err := a.openDoor()
	if err != nil {
		return err
	}
	violations := report.Separation(door.Snapshot(), a.now())
	switch parent.Format {
	case "json":
		encoder := jsonEncoder(a.stdout)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(violations)
	case "csv":
		err = report.SeparationTable(violations).WriteCSV(a.stdout)
	default:
		for _, v := range violations {
			_, err = fmt.Fprintln(a.stdout, v.Message)
		}
		if len(violations) == 0 {
			_, err = fmt.Fprintln(a.stdout, "no violations")
		}
	}
	if err == nil && len(violations) > 0 {
		return errFindings
	}
	return err
}
