package demo_test

import (
	"slices"
	"testing"

	"github.com/rolewright/rolewright/internal/demo"
	"github.com/rolewright/rolewright/internal/modeltest"
)

func TestTheCompanyHasAFewThingsToFix(t *testing.T) {
	door := modeltest.Door(t, modeltest.Clock)
	if err := demo.Load(t.Context(), door); err != nil {
		t.Fatal(err)
	}
	s := door.Snapshot()
	if users, roles := s.UserCount(), len(s.Catalog().Roles); users != 308 || roles != 41 {
		t.Errorf("%d users and %d roles", users, roles)
	}
	var toFix []string
	for _, v := range s.Violations(modeltest.Now) {
		toFix = append(toFix, v.User.ID)
	}
	for a := range s.Uncovered(modeltest.Now) {
		toFix = append(toFix, a.User)
	}
	for _, e := range s.Catalog().Expectations {
		if !s.Meets(e, modeltest.Now) {
			toFix = append(toFix, e.ID)
		}
	}
	if want := []string{"tbrandao", "dwhitlock", "jmuller", "rdoyle", "agents refund up to £250"}; !slices.Equal(toFix, want) {
		t.Errorf("to fix: %q, want %q", toFix, want)
	}
}
