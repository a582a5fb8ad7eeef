package report

import (
	"context"
	"slices"
	"time"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/review"
)

// Separation is the separation-of-duty report at one moment.
type Separation struct {
	Snapshot *rbac.Snapshot
	Now      time.Time
	// All holds every violation from now on, with the excused ones last.
	All    []rbac.Violation
	source *Source
}

// Separation reports on the model as it is.
func (s *Source) Separation() *Separation {
	snapshot, now := s.door.Snapshot(), s.door.Now()
	all := s.watch.Violations(snapshot, now)
	return &Separation{snapshot, now, append(Filter{Status: Open}.of(nil, all), Filter{Status: Excused}.of(nil, all)...), s}
}

// The values of a Filter's fields.
const (
	Open    = "open"
	Excused = "excused"
	OfUsers = "users"
	OfRoles = "roles"
)

// Filter selects violations. Fields left out select all.
type Filter struct {
	Constraint *model.Constraint
	Mode       model.Mode
	// Status is Open or Excused, and Of is OfUsers or OfRoles.
	Status, Of string
	// Search looks at the person, the roles on the paths and the constraint.
	Search string
}

// Violations returns those that a filter selects.
func (r *Separation) Violations(f Filter) []rbac.Violation { return f.of(r.Snapshot.Catalog(), r.All) }

func (f Filter) of(catalog *model.Catalog, all []rbac.Violation) (selected []rbac.Violation) {
	for _, v := range all {
		switch {
		case !f.selects(v.Constraint):
		case f.Status != "" && v.Excused != (f.Status == Excused):
		case f.Of != "" && (v.User != nil) != (f.Of == OfUsers):
		case f.Search != "" && !namekey.Matches(f.Search, violationWords(catalog, v)...):
		default:
			selected = append(selected, v)
		}
	}
	return selected
}

func (f Filter) selects(k *model.Constraint) bool {
	return (f.Constraint == nil || f.Constraint.Key == k.Key) && (f.Mode == "" || f.Mode == k.Mode)
}

func violationWords(catalog *model.Catalog, v rbac.Violation) []string {
	words := append(slices.Concat(v.Paths(catalog)...), v.Constraint.ID)
	if v.User != nil {
		words = append(words, v.User.ID, v.User.Name, v.User.Email)
	}
	return words
}

// Finding is a violation with its history and its remedies.
type Finding struct {
	rbac.Violation
	Since time.Time
	// Cause is the change that brought it about, or nil where an assignment's start did.
	Cause *store.Entry
	Fixes []review.Fix
}

// Finding looks into one of the report's violations. It reads the audit trail.
func (r *Separation) Finding(ctx context.Context, v rbac.Violation) (Finding, error) {
	onset, fixes, err := r.source.trace(ctx, r.Snapshot, v, r.Now)
	finding := Finding{Violation: v, Since: onset.At, Fixes: fixes}
	if err == nil && onset.Revision != 0 {
		finding.Cause, err = r.source.cause(ctx, onset.Revision)
	}
	return finding, err
}

// Findings looks into some of the report's violations.
func (r *Separation) Findings(ctx context.Context, violations []rbac.Violation) (findings []Finding, err error) {
	findings = make([]Finding, len(violations))
	for i, v := range violations {
		if findings[i], err = r.Finding(ctx, v); err != nil {
			return nil, err
		}
	}
	return findings, nil
}

// Matrix returns the conflicts under the constraints that a filter selects, and the roles that its search finds among them.
func (r *Separation) Matrix(f Filter) (*review.Matrix, []*model.Role) {
	catalog := r.Snapshot.Catalog()
	matrix := review.NewMatrix(r.Snapshot, slices.DeleteFunc(slices.Clone(catalog.Constraints), func(k *model.Constraint) bool { return !f.selects(k) }))
	return matrix, slices.DeleteFunc(slices.Clone(matrix.Roles), func(role *model.Role) bool { return !f.finds(catalog, role) })
}

func (f Filter) finds(catalog *model.Catalog, role *model.Role) bool {
	return f.Search == "" || namekey.Matches(f.Search, catalog.Label(role))
}

// Unholdable returns the roles that nobody can hold, as far as a filter selects them.
func (r *Separation) Unholdable(f Filter) []review.Unholdable {
	return slices.DeleteFunc(review.UnholdableRoles(r.Snapshot, r.All, r.Now), func(u review.Unholdable) bool {
		byConstraint := f.Constraint != nil || f.Mode != ""
		return !f.finds(r.Snapshot.Catalog(), u.Role) || byConstraint && !slices.ContainsFunc(u.Breaks, func(v rbac.Violation) bool { return f.selects(v.Constraint) })
	})
}
