package handlers

import (
	"net/http"
	"slices"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/reportpage"
)

func (s *server) reportRoutes() []route {
	return []route{get(reportpage.SeparationPath, reviewers, s.showSeparation)}
}

func (s *server) showSeparation(w http.ResponseWriter, r *http.Request) error {
	snapshot := s.door.Snapshot()
	report := reportpage.Separation{Catalog: snapshot.Catalog(), Paging: ui.PagingOf(r.Form), Broken: map[model.Key]int{}}
	violations := snapshot.Violations(s.door.Now())
	users, roles := map[model.Key]bool{}, map[model.Key]bool{}
	for _, v := range violations {
		if report.Broken[v.Constraint.Key]++; v.User != nil {
			users[v.User.Key] = true
		} else {
			roles[v.Role.Key] = true
		}
	}
	report.Users, report.Roles = len(users), len(roles)

	search, only := r.Form.Get("q"), r.Form.Get("constraint")
	violations = slices.DeleteFunc(violations, func(v rbac.Violation) bool {
		return only != "" && v.Constraint.Key != keyFromText(only) || search != "" && !namekey.Matches(search, violationWords(report.Catalog, v)...)
	})
	report.Violations = ui.PageOf(&report.Paging, violations)
	return s.render(w, r, reportpage.ShowSeparation(report))
}

func violationWords(catalog *model.Catalog, v rbac.Violation) []string {
	words := append(slices.Concat(v.Paths(catalog)...), v.Constraint.ID)
	if v.User != nil {
		words = append(words, v.User.ID, v.User.Name, v.User.Email)
	}
	return words
}
