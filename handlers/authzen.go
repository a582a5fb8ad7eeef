package handlers

import (
	"net/http"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/authzen"
)

func (s *server) authzenRoutes() []route {
	return []route{
		post("/access/v1/evaluation", scope(account.ScopeDecide), s.evaluateAccess).limit(authzen.MaxRequestSize),
	}
}

func (s *server) evaluateAccess(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON(r)
	if err != nil {
		return err
	}
	decision, err := authzen.Evaluate(s.door.Snapshot(), body, s.door.Now())
	if err != nil {
		return httpError(http.StatusBadRequest, "%v", err)
	}
	if s.door.Behind() != nil {
		decision = authzen.Deny("the server cannot read its latest model; its log says why")
	}
	return writeJSON(w, http.StatusOK, decision)
}
