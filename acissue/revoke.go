package acissue

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// Revocation is a person's order to revoke one certificate.
type Revocation struct {
	Serial string
	// Code goes on the public list. It is one of RevocationCodes.
	Code ac.Reason
	// EndAssignment takes the role away too. Otherwise a new certificate is issued.
	EndAssignment bool
	// Actor and Reason go into the audit trail.
	Actor, Reason string
}

// RevocationCodes lists the codes that a person may give.
func RevocationCodes() []ac.Reason {
	return []ac.Reason{ac.PrivilegeWithdrawn, ac.Superseded, ac.AffiliationChanged, ac.KeyCompromise, ac.CessationOfOperation, ac.Unspecified}
}

// Revoke revokes a certificate, and returns when the list names it.
func (i *Issuer) Revoke(ctx context.Context, r Revocation) error {
	r.Reason = strings.Join(strings.Fields(strings.ToValidUTF8(r.Reason, "\uFFFD")), " ")
	return i.thenReconcile(ctx, func() error {
		c, err := i.Get(ctx, r.Serial)
		if err != nil {
			return err
		}
		if err := i.checkRevocation(c, r); err != nil {
			return err
		}
		outcome := "to be reissued"
		if r.EndAssignment {
			// First, or another process could reissue the certificate in between.
			if outcome, err = "and ended the assignment", i.endAssignment(ctx, c, r); err != nil {
				return err
			}
		}
		event := store.Event{At: i.now(), Actor: r.Actor, Action: actionRevoke, Reason: r.Reason,
			Summary: fmt.Sprintf("revoked the certificate %s of %s (%s) %s", c.Serial, c.subject(), r.Code, outcome)}
		_, err = i.write(ctx, anyGeneration, func(w *writer) {
			why := cause{r.Code, r.Actor + " revoked it: " + r.Reason}
			mark{c.ID, why}.store(w)
			// Another process may have been quicker to see that the assignment ended.
			w.exec(`UPDATE certificates SET reason = ?, cause = ? WHERE id = ?`, int64(why.reason), why.words, c.ID)
			w.exec(`UPDATE issuer_state SET list_due_at = 0`)
			w.ok(store.RecordIn(ctx, w.tx, event))
		})
		return err
	})
}

func (c Certificate) subject() string {
	switch c.Kind {
	case RAAC:
		return c.Holder.Name + " as " + c.Role
	case RSAC:
		return "the role " + c.Role
	}
	return "the policy"
}

func (i *Issuer) checkRevocation(c Certificate, r Revocation) error {
	invalid := func(field, message string) error {
		return &model.Error{Fault: model.Invalid, Problems: []model.Problem{{Field: field, Message: message}}}
	}
	switch {
	case c.State == Revoked:
		return model.Errorf(model.Conflict, "the certificate is already revoked, because %s", c.Cause)
	case !c.InForce(i.now()):
		return model.Errorf(model.Conflict, "the certificate has expired, so there is nothing to revoke")
	case r.Reason == "":
		return invalid("reason", "say why the certificate is revoked")
	case len(r.Reason) > model.MaxTextLength:
		return invalid("reason", fmt.Sprintf("the reason is longer than %d characters", model.MaxTextLength))
	case !slices.Contains(RevocationCodes(), r.Code):
		return invalid("code", fmt.Sprintf("%s does not apply to an attribute certificate", r.Code))
	case r.EndAssignment && c.Kind != RAAC:
		return invalid("then", "only a user's certificate has an assignment to end; this one can only be reissued")
	}
	return nil
}

func (i *Issuer) endAssignment(ctx context.Context, c Certificate, r Revocation) error {
	if err := i.door.Refresh(ctx); err != nil {
		return err
	}
	a, ok := i.door.Snapshot().Get(c.AssignmentKey).(*model.Assignment)
	if !ok || a.UserKey != c.UserKey || a.RoleKey != c.RoleKey {
		return nil // it has gone already
	}
	_, err := i.door.Commit(ctx, model.Change{Actor: r.Actor, Reason: r.Reason, Edits: []model.Edit{{Op: model.Delete, Item: a}}})
	return err
}
