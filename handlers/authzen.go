package handlers

import (
	"io"
	"mime"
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

// readJSON returns a request's body, which must be declared as JSON unless it is empty.
func readJSON(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); len(body) > 0 && media != "application/json" {
		return nil, httpError(http.StatusBadRequest, "send the request with Content-Type: application/json")
	}
	return body, nil
}
