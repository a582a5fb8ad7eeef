package handlers

import (
	"net/http"
	"slices"

	"github.com/rolewright/rolewright/internal/account"
)

const apiRoot = "/api/v1"

func (s *server) apiRoutes() []route {
	return slices.Concat(
		s.itemAPIRoutes(), s.batchAPIRoutes(), s.userAPIRoutes(), s.roleAPIRoutes(), s.evaluationAPIRoutes(), s.overviewAPIRoutes(),
		s.certificateAPIRoutes(), s.signingKeyAPIRoutes(), s.directoryAPIRoutes(), s.importAPIRoutes(), []route{s.openAPIRoute()},
	)
}

// reading admits the tokens that may read, if they act for one of the rule's console roles or for nobody.
func (r rule) reading() rule { return r.or(scope(account.ScopeRead)) }

// writing is reading for the tokens that may change things.
func (r rule) writing() rule { return r.or(scope(account.ScopeAdmin)) }

// tokenPasses reports whether the caller's token meets a rule other than its route's.
func tokenPasses(r *http.Request, who rule) bool { return who.admitsToken(visitOf(r).token) }
