package report

import (
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// Violation is one finding of the separation-of-duty report.
type Violation struct {
	Constraint string     `json:"constraint"`
	Mode       model.Mode `json:"mode"`
	Max        int        `json:"max"`
	// One of User and Role is set.
	User string `json:"user,omitempty"`
	Role string `json:"role,omitempty"`
	// Roles are the constraint's roles that are had together, and Paths the way to each.
	Roles   []string   `json:"roles"`
	Paths   [][]string `json:"paths"`
	From    time.Time  `json:"from,omitzero"`
	Until   time.Time  `json:"until,omitzero"`
	Message string     `json:"message"`
}

// Separation lists the violations from now on. The list is never nil.
func Separation(s *rbac.Snapshot, now time.Time) []Violation {
	catalog, findings := s.Catalog(), []Violation{}
	for _, v := range s.Violations(now) {
		finding := Violation{
			Constraint: v.Constraint.ID, Mode: v.Constraint.Mode, Max: v.Constraint.Max, Roles: v.Roles(catalog), Paths: v.Paths(catalog),
			From: v.Period.Start, Until: v.Period.End, Message: v.Describe(catalog, false),
		}
		if v.User != nil {
			finding.User = v.User.ID
		} else {
			finding.Role = catalog.Label(v.Role)
		}
		findings = append(findings, finding)
	}
	return findings
}

// SeparationTable lays violations out as rows.
func SeparationTable(violations []Violation) Table {
	t := Table{Columns: []string{"constraint", "mode", "user", "role", "roles", "paths", "from", "until"}}
	for _, v := range violations {
		var paths []string
		for _, path := range v.Paths {
			paths = append(paths, strings.Join(path, " > "))
		}
		t.Rows = append(t.Rows, []string{
			v.Constraint, string(v.Mode), v.User, v.Role, strings.Join(v.Roles, " | "), strings.Join(paths, " | "), timeCell(v.From), timeCell(v.Until),
		})
	}
	return t
}

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}
