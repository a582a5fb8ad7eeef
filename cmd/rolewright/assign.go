package main

import (
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

type assignCommand struct {
	User     string  `arg:"" help:"The user's id or DN."`
	Role     string  `arg:"" help:"The role's name, or TYPE=NAME."`
	From     *string `help:"When it starts (default: at once)." placeholder:"TIME"`
	Until    *string `help:"When it ends; a bare date includes that day (default: never)." placeholder:"TIME"`
	Schedule string  `help:"Hold the role only during this schedule." placeholder:"ID"`
	Reason   string  `help:"Why, for the audit trail." placeholder:"TEXT"`
}

func (c *assignCommand) Run(a *app) error {
	door, err := a.openDoor()
	if err != nil {
		return err
	}
	zone := door.Snapshot().Catalog().Zone()
	assignment := model.Assignment{User: c.User, Role: c.Role, Schedule: c.Schedule, Reason: c.Reason}
	if assignment.From, err = timeFlag("from", c.From, zone, model.ParseTime); err != nil {
		return err
	}
	if assignment.Until, err = timeFlag("until", c.Until, zone, model.ParseEnd); err != nil {
		return err
	}
	return a.commit(admin.Assign(assignment))
}

// timeFlag refuses a blank, so that a shell variable left unset cannot mean "for ever".
func timeFlag(flag string, text *string, zone *time.Location, parse func(string, *time.Location) (time.Time, error)) (time.Time, error) {
	if text == nil {
		return time.Time{}, nil
	}
	t, err := parse(*text, zone)
	if err == nil && t.IsZero() {
		return t, usageError("--%s is blank; give a time, or leave the flag out", flag)
	}
	if err != nil {
		return t, usageError("--%s: %v", flag, err)
	}
	return t, nil
}

type unassignCommand struct {
	User   string `arg:"" help:"The user's id or DN."`
	Role   string `arg:"" help:"The role's name, or TYPE=NAME."`
	Reason string `help:"Why, for the audit trail." placeholder:"TEXT"`
}

func (c *unassignCommand) Run(a *app) error {
	door, err := a.openDoor()
	if err != nil {
		return err
	}
	change, err := admin.Unassign(door.Snapshot(), c.User, c.Role)
	if err != nil {
		return err
	}
	change.Reason = c.Reason
	return a.commit(change)
}
