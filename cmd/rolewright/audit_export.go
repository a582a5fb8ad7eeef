package main

import (
	"io"
	"strings"

	"github.com/rolewright/rolewright/export/trail"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

type auditExportCommand struct {
	Format string `help:"One of: ${enum}. Only jsonl has the items, and all else that the hashes cover." enum:"jsonl,csv,xlsx" default:"jsonl"`
	Output string `short:"o" help:"The file to write, replaced in one step (default: standard output)." placeholder:"FILE"`
	Actor  string `help:"Only what this account did." placeholder:"NAME"`
	Action string `help:"Only entries of this kind, such as sign-in or refusal." placeholder:"KIND"`
	About  string `help:"Only about the user, role or other item that has or had this name." placeholder:"NAME"`
	From   string `help:"Only from this date or time on." placeholder:"T"`
	To     string `help:"Only before this time, or up to the end of this date." placeholder:"T"`
	Search string `help:"Only entries with all of these words." placeholder:"TEXT"`
}

func (c *auditExportCommand) Run(a *app) error {
	st, err := a.openExistingStore()
	if err != nil {
		return err
	}
	q := store.AuditQuery{Search: c.Search, Actor: c.Actor, Action: c.Action, Named: c.About}
	if q.Period, err = c.period(a); err != nil {
		return err
	}
	if err := a.recordExport("exported the audit trail as " + strings.ToUpper(c.Format)); err != nil {
		return err
	}
	table := trail.Table(a.ctx, st, q)
	write := map[string]func(io.Writer) error{
		"csv": table.WriteCSV, "xlsx": table.WriteXLSX,
		"jsonl": func(w io.Writer) error { return trail.WriteJSONLines(a.ctx, w, st, q) },
	}[c.Format]
	return a.writeOutput(c.Output, 0o600, write)
}

// period loads the model only if it needs its time zone.
func (c *auditExportCommand) period(a *app) (p model.Period, err error) {
	if c.From == "" && c.To == "" {
		return p, nil
	}
	door, err := a.openDoor()
	if err != nil {
		return p, err
	}
	zone := door.Snapshot().Catalog().Zone()
	if p.Start, err = model.ParseTime(c.From, zone); err != nil {
		return p, usageError("--from: %v", err)
	}
	if p.End, err = model.ParseEnd(c.To, zone); err != nil {
		return p, usageError("--to: %v", err)
	}
	return p, nil
}
