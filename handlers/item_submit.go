package handlers

import (
	"net/http"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

// submission is a change that an item's form asks for, and what follows from it.
type submission struct {
	change model.Change
	// accepted returns the address to go on to, and what to say there.
	accepted func(*admin.Plan) (address, message string)
	// refused answers with the form again.
	refused func(error) error
}

// submit is the one way from an item's form to the model.
func (s *server) submit(w http.ResponseWriter, r *http.Request, sent submission) error {
	plan, err := s.commit(r, sent.change)
	if err != nil {
		return sent.refused(err)
	}
	address, message := sent.accepted(plan)
	return s.done(w, r, address, message, plan.Warnings...)
}
