package handlers

import (
	"net/http"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

type adoptQuery struct {
	AdoptAuthority bool `json:"adopt_authority" doc:"Let this installation's DN change, which revokes and reissues every certificate."`
}

type cascadeQuery struct {
	Cascade bool `json:"cascade" doc:"Let a removal take its dependants along, where that can only narrow access."`
}

type itemEditQuery struct {
	addressQuery
	writeQuery
	adoptQuery
}

type itemDeleteQuery struct {
	itemEditQuery
	cascadeQuery
}

// itemAnswer is a change, with what its item came to.
type itemAnswer struct {
	Item apiItem `json:"item"`
	changeAnswer
}

func (h itemAPI) create(r *http.Request, q writeQuery, body itemBody) (itemAnswer, error) {
	return h.save(r, itemEditQuery{writeQuery: q}, func(snapshot *rbac.Snapshot) (model.Edit, error) {
		return newEditMaker(snapshot).add(model.Create, h.kind, body)
	})
}

// edit serves PUT and PATCH.
func (h itemAPI) edit(r *http.Request, q itemEditQuery, body itemBody) (itemAnswer, error) {
	if body == nil { // or a PUT whose file was forgotten would empty the item
		return itemAnswer{}, model.Errorf(model.Invalid, "send the %s's fields as a JSON object", h.kind.Noun())
	}
	return h.save(r, q, func(snapshot *rbac.Snapshot) (edit model.Edit, err error) {
		stored, err := h.addressed(snapshot, r, q.addressQuery)
		adding := model.FaultOf(err) == model.NotFound && r.Method == http.MethodPut && q.By != "key" && h.kind != model.KindException
		if err != nil && !adding {
			return edit, err
		}
		conditional, err := checkIfMatch(r, stored)
		switch maker := newEditMaker(snapshot); {
		case err != nil:
		case adding:
			edit, err = maker.addAs(h.kind, pathText(r, "id"), body)
		case r.Method == http.MethodPut:
			edit, err = maker.replace(stored, body)
		default:
			edit, err = maker.patch(stored, body)
		}
		if err == nil && conditional && edit.Item.Stored().Revision == 0 {
			edit.Item.Stored().Revision = stored.Stored().Revision
		}
		return edit, err
	})
}

func (h itemAPI) save(r *http.Request, q itemEditQuery, makeEdit func(*rbac.Snapshot) (model.Edit, error)) (itemAnswer, error) {
	answer, plan, err := h.writeFresh(r, q.writeQuery, func(snapshot *rbac.Snapshot) (model.Change, error) {
		edit, err := makeEdit(snapshot)
		change := model.Change{Edits: []model.Edit{edit}, AdoptAuthority: q.AdoptAuthority}
		if a, ok := edit.Item.(*model.Assignment); ok && edit.Op == model.Create {
			change.Reason = a.Reason
		}
		return change, err
	})
	if err != nil {
		return itemAnswer{}, err
	}
	item, reply := plan.Items[0], replyTo(r)
	if reply.status = http.StatusOK; !q.DryRun {
		reply.header.Set("ETag", etagOf(item))
		if plan.Before.Get(item.Stored().Key) == nil {
			reply.status = http.StatusCreated
			reply.header.Set("Location", h.location(plan.After.Catalog(), item))
		}
	}
	return itemAnswer{apiItem{item}, answer}, nil
}

func (h itemAPI) delete(r *http.Request, q itemDeleteQuery, _ none) (changeAnswer, error) {
	answer, _, err := h.writeFresh(r, q.writeQuery, func(snapshot *rbac.Snapshot) (change model.Change, err error) {
		stored, err := h.addressed(snapshot, r, q.addressQuery)
		if err != nil {
			return change, err
		}
		edit := newEditMaker(snapshot).delete(stored)
		conditional, err := checkIfMatch(r, stored)
		if conditional {
			edit.Item = stored
		}
		return model.Change{Edits: []model.Edit{edit}, Cascade: q.Cascade, AdoptAuthority: q.AdoptAuthority}, err
	})
	return answer, err
}
