package report

import (
	"context"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/review"
)

// Violation is one finding of the separation-of-duty report, for files and the API.
type Violation struct {
	Constraint string     `json:"constraint"`
	Mode       model.Mode `json:"mode"`
	Max        int        `json:"max"`
	User       string     `json:"user,omitempty" doc:"One of user and role is set."`
	Role       string     `json:"role,omitempty"`
	Roles      []string   `json:"roles" doc:"The constraint's roles that are had together."`
	Paths      [][]string `json:"paths" doc:"The chain of roles, senior first, that leads to each."`
	From       time.Time  `json:"from,omitzero" doc:"With until, the time that the assignments on those paths share."`
	Until      time.Time  `json:"until,omitzero"`
	Message    string     `json:"message"`

	Since         time.Time `json:"since" doc:"When the violation began, or will, by the audit trail and the assignments' dates."`
	SinceRevision int64     `json:"since_revision,omitempty" doc:"The change that brought it about, unless an assignment's start did."`
	SinceActor    string    `json:"since_actor,omitempty" doc:"Who made that change."`
	Excused       bool      `json:"excused" doc:"An exception lasts for as long as the violation does."`
	Exception     *Excuse   `json:"exception,omitempty"`
	Fixes         []Fix     `json:"fixes"`
}

// Excuse is the exception that a violation has.
type Excuse struct {
	GrantedBy string    `json:"granted_by"`
	Reason    string    `json:"reason"`
	Until     time.Time `json:"until"`
}

// Fix is one thing to do about a violation.
type Fix struct {
	Kind       string    `json:"kind" enum:"end_assignment,remove_edge,grant_exception"`
	Assignment model.Key `json:"assignment,omitempty" doc:"The key of the assignment to end."`
	Role       string    `json:"role,omitempty" doc:"The assignment's role, or the senior end of the edge."`
	Junior     string    `json:"junior,omitempty"`
	Enough     bool      `json:"enough" doc:"This alone ends or excuses the violation."`
	Message    string    `json:"message"`
}

// Row puts a finding into names.
func (r *Separation) Row(f Finding) Violation {
	catalog := r.Snapshot.Catalog()
	row := Violation{
		Constraint: f.Constraint.ID, Mode: f.Constraint.Mode, Max: f.Constraint.Max, Roles: f.Roles(catalog), Paths: f.Paths(catalog),
		From: f.Period.Start, Until: f.Period.End, Message: f.Describe(catalog, false), Since: f.Since, Excused: f.Excused, Fixes: []Fix{},
	}
	if f.Cause != nil {
		row.SinceRevision, row.SinceActor = f.Cause.Revision, f.Cause.Actor
	}
	if e := f.Exception; e != nil {
		row.Exception = &Excuse{e.GrantedBy, e.Reason, e.Until}
	}
	for _, fix := range f.Fixes {
		row.Fixes = append(row.Fixes, fixOf(catalog, fix))
	}
	if f.User == nil {
		row.Role = catalog.Label(f.Role)
	} else if row.User = f.User.ID; !f.Excused {
		message := "grant an exception"
		if f.Exception != nil {
			message = "extend the exception"
		}
		row.Fixes = append(row.Fixes, Fix{Kind: "grant_exception", Enough: true, Message: message})
	}
	return row
}

func fixOf(catalog *model.Catalog, fix review.Fix) (named Fix) {
	if a := fix.Assignment; a != nil {
		named = Fix{Kind: "end_assignment", Assignment: a.Key, Role: a.Role, Message: "end the assignment of " + a.Role}
	} else {
		named = Fix{Kind: "remove_edge", Role: catalog.Label(fix.Senior), Junior: catalog.Label(fix.Junior)}
		named.Message = fmt.Sprintf("stop %s inheriting %s", named.Role, named.Junior)
	}
	if named.Enough = fix.Enough; !fix.Enough {
		named.Message += " (not enough alone)"
	}
	return named
}

// Rows yields some of the report's violations in names.
func (r *Separation) Rows(ctx context.Context, violations []rbac.Violation) iter.Seq2[Violation, error] {
	return func(yield func(Violation, error) bool) {
		for _, v := range violations {
			if finding, err := r.Finding(ctx, v); !yield(r.Row(finding), err) {
				return
			}
		}
	}
}

// ViolationTable lays violations out as rows.
func ViolationTable(rows iter.Seq2[Violation, error]) Table {
	columns := []string{
		"constraint", "mode", "user", "role", "roles", "paths", "from", "until", "since", "since_revision", "since_actor",
		"excused", "exception_granted_by", "exception_reason", "exception_until", "fixes",
	}
	return tableOf("Violations", columns, rows, func(v Violation) []string {
		var excuse Excuse
		if v.Exception != nil {
			excuse = *v.Exception
		}
		var revision string
		if v.SinceRevision != 0 {
			revision = strconv.FormatInt(v.SinceRevision, 10)
		}
		return []string{
			v.Constraint, string(v.Mode), v.User, v.Role, listCell(v.Roles), pathsCell(v.Paths), timeCell(v.From), timeCell(v.Until),
			timeCell(v.Since), revision, v.SinceActor, flagCell(v.Excused), excuse.GrantedBy, excuse.Reason, timeCell(excuse.Until),
			listCell(each(v.Fixes, func(fix Fix) string { return fix.Message })),
		}
	})
}

// RoleConflict is two roles that a constraint keeps apart.
type RoleConflict struct {
	Role       string     `json:"role"`
	Other      string     `json:"conflicts_with"`
	Constraint string     `json:"constraint"`
	Mode       model.Mode `json:"mode"`
}

// Conflicts yields the matrix as pairs.
func (r *Separation) Conflicts(f Filter) iter.Seq2[RoleConflict, error] {
	matrix, roles := r.Matrix(f)
	catalog := r.Snapshot.Catalog()
	return func(yield func(RoleConflict, error) bool) {
		for c := range matrix.Conflicts(roles) {
			if !yield(RoleConflict{catalog.Label(c.Role), catalog.Label(c.Other), c.Constraint.ID, c.Constraint.Mode}, nil) {
				return
			}
		}
	}
}

// ConflictTable lays conflicts out as rows.
func ConflictTable(rows iter.Seq2[RoleConflict, error]) Table {
	return tableOf("Conflicting roles", []string{"role", "conflicts_with", "constraint", "mode"}, rows, func(c RoleConflict) []string {
		return []string{c.Role, c.Other, c.Constraint, string(c.Mode)}
	})
}

// UnholdableRole is a role that nobody can hold.
type UnholdableRole struct {
	Role        string   `json:"role"`
	Constraints []string `json:"constraints" doc:"The enforced constraints that it breaks by itself."`
	Uncovered   bool     `json:"uncovered" doc:"No issuing rule could cover it from now on."`
	Message     string   `json:"message"`
}

// UnholdableRows yields the roles that nobody can hold, in names.
func (r *Separation) UnholdableRows(f Filter) iter.Seq2[UnholdableRole, error] {
	catalog := r.Snapshot.Catalog()
	return func(yield func(UnholdableRole, error) bool) {
		for _, u := range r.Unholdable(f) {
			reasons := each(u.Breaks, func(v rbac.Violation) string { return v.Describe(catalog, false) })
			if u.NoRule != "" {
				reasons = append(reasons, u.NoRule)
			}
			constraints := each(u.Breaks, func(v rbac.Violation) string { return v.Constraint.ID })
			if !yield(UnholdableRole{catalog.Label(u.Role), constraints, u.NoRule != "", strings.Join(reasons, "; ")}, nil) {
				return
			}
		}
	}
}

// UnholdableTable lays such roles out as rows.
func UnholdableTable(rows iter.Seq2[UnholdableRole, error]) Table {
	return tableOf("Unholdable roles", []string{"role", "constraints", "uncovered", "message"}, rows, func(u UnholdableRole) []string {
		return []string{u.Role, listCell(u.Constraints), flagCell(u.Uncovered), u.Message}
	})
}
