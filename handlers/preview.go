package handlers

import (
	"net/http"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/rbac/impact"
)

// impactOf returns what going from one state of the model to another does, from now on.
func (s *server) impactOf(r *http.Request, before, after *rbac.Snapshot) (report *impact.Report, err error) {
	report = impact.Between(before, after, s.door.Now())
	report.Certificates, err = s.issuer.Forecast(r.Context(), before, after)
	return report, err
}

// asPreviewed holds a commit to the effect that a report with this digest showed.
func (s *server) asPreviewed(r *http.Request, digest string) admin.Hook {
	return admin.Hook{Check: func(plan *admin.Plan) error {
		report, err := s.impactOf(r, plan.Before, plan.After)
		if err == nil && report.Digest() != digest {
			err = model.Errorf(model.Conflict, "what this does is no longer what was previewed; look at it again")
		}
		return err
	}}
}
