package rbac

import (
	"fmt"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
)

// Roles returns the names of the constraint's roles that are had together.
func (v Violation) Roles(catalog *model.Catalog) []string {
	names := make([]string, len(v.Needs))
	for i, need := range v.Needs {
		names[i] = catalog.Label(need.Role)
	}
	return names
}

// Paths returns the chain of roles, senior first, that leads to each of them.
func (v Violation) Paths(catalog *model.Catalog) [][]string {
	paths := make([][]string, len(v.Needs))
	for i, need := range v.Needs {
		for _, role := range need.Path {
			paths[i] = append(paths[i], catalog.Label(role))
		}
	}
	return paths
}

// Describe puts the violation into a sentence, as it is or as it would be.
func (v Violation) Describe(catalog *model.Catalog, would bool) string {
	roles := v.Roles(catalog)
	for i, path := range v.Paths(catalog) {
		if len(path) > 1 {
			roles[i] += " (" + strings.Join(path, " → ") + ")"
		}
	}
	var who, verb string
	if v.User != nil {
		who, verb = v.User.ID, "hold"
	} else {
		who, verb = "the role "+catalog.Label(v.Role), "combine"
	}
	if would {
		verb = "would " + verb
	} else {
		verb += "s"
	}
	var when string
	if !v.Period.Start.IsZero() {
		when += " from " + model.FormatTime(v.Period.Start, catalog.Zone())
	}
	if !v.Period.End.IsZero() {
		when += " until " + model.FormatTime(v.Period.End, catalog.Zone())
	}
	var excuse string
	if v.Excused {
		excuse = "; an exception covers that until " + model.FormatTime(v.Exception.Until, catalog.Zone())
	} else if v.Exception != nil {
		excuse = "; their exception runs only until " + model.FormatTime(v.Exception.Until, catalog.Zone())
	}
	return fmt.Sprintf("%s %s %s%s, and the constraint %s allows only %d of them%s",
		who, verb, phrase.And(roles), when, v.Constraint.ID, v.Constraint.Max, excuse)
}
