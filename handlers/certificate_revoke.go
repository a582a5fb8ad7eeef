package handlers

import (
	"net/http"
	"net/url"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/certpage"
)

func (s *server) askRevocation(w http.ResponseWriter, r *http.Request) error {
	detail, err := s.certificateDetail(r)
	if err != nil {
		return err
	}
	if !detail.InForce(s.door.Now()) {
		return s.done(w, r, certpage.URL(detail.Certificate), "")
	}
	return s.render(w, r, certpage.Revoke(detail, ui.Form{}))
}

func (s *server) revokeCertificate(w http.ResponseWriter, r *http.Request) error {
	detail, err := s.certificateDetail(r)
	if err != nil {
		return err
	}
	order, err := revocationOf(detail.Certificate, r.PostForm)
	if order.Actor = actor(r); err == nil {
		err = s.issuer.Revoke(r.Context(), order)
	}
	if err != nil {
		return s.refuse(w, r, err, certpage.Revoke(detail, ui.Form{Values: r.PostForm, Err: err}))
	}
	message := "Revoked. The role stays as it is."
	if order.EndAssignment {
		message = "Revoked, and the assignment has ended."
	} else if detail.Kind != acissue.RAAC {
		message = "Revoked."
	}
	return s.done(w, r, certpage.URL(detail.Certificate), message)
}

func revocationOf(c acissue.Certificate, form url.Values) (order acissue.Revocation, err error) {
	then := form.Get("then")
	if c.Kind == acissue.RAAC && then != certpage.ThenEnd && then != certpage.ThenReissue {
		return order, invalid("then", "choose whether the assignment ends or gets a new certificate")
	}
	order = acissue.Revocation{Serial: c.Serial, EndAssignment: then == certpage.ThenEnd, Reason: form.Get("reason")}
	order.Code, err = acissue.RevocationCode(form.Get("code"), order.EndAssignment)
	return order, err
}
