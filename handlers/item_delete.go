package handlers

import (
	"net/http"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/itempage"
)

// deleteAttempts is how often a removal is tried while other changes keep getting in first.
const deleteAttempts = 4

func (h itemHandlers) plannedRemoval(r *http.Request) (*itempage.Removal, error) {
	view, item, err := h.opened(r)
	if err != nil {
		return nil, err
	}
	removal, err := itempage.PlanRemoval(view, item)
	if err != nil {
		return nil, err
	}
	removal.Back = askedBack(r)
	return removal, nil
}

func (h itemHandlers) showDelete(w http.ResponseWriter, r *http.Request) error {
	removal, err := h.plannedRemoval(r)
	if err != nil {
		return err
	}
	return h.render(w, r, removal.Page(ui.Form{}))
}

func (h itemHandlers) delete(w http.ResponseWriter, r *http.Request) error {
	return h.tryDelete(w, r, deleteAttempts)
}

// tryDelete commits what the page showed. If the model moves on in between, it
// plans again, and goes ahead only if the effects are still the same.
func (h itemHandlers) tryDelete(w http.ResponseWriter, r *http.Request, attempts int) error {
	removal, err := h.plannedRemoval(r)
	if err != nil {
		return err
	}
	showAgain := func(err error) error { return h.refuse(w, r, err, removal.Page(ui.Form{Values: r.PostForm, Err: err})) }
	change, err := removal.Change(r.PostForm)
	if err != nil {
		return showAgain(err)
	}
	item := change.Edits[0].Item
	return h.submit(w, r, submission{
		change: change,
		form:   removal.Page(ui.Form{Values: r.PostForm}),
		accepted: func(plan *admin.Plan) (string, string) {
			return addressAfter(plan, removal.Back, h.kind), deletedWords(plan, item)
		},
		refused: func(err error) error {
			if fault := model.FaultOf(err); attempts == 1 || fault != model.Conflict && fault != model.InUse {
				return showAgain(err)
			}
			if err := h.door.Refresh(r.Context()); err != nil {
				return err
			}
			return h.tryDelete(w, r, attempts-1)
		},
	})
}

// addressAfter returns the address to go back to, or the kind's list if that page went with the removal.
func addressAfter(plan *admin.Plan, back string, kind model.Kind) string {
	for _, diff := range plan.Diffs {
		if back == "" || diff.After == nil && strings.HasPrefix(pathOf(back)+"/", ui.URLOf(diff.Before)+"/") {
			return ui.ListURL(kind)
		}
	}
	return back
}

func deletedWords(plan *admin.Plan, item model.Item) string {
	words := "Deleted " + itempage.Mention(plan.Before.Catalog(), item)
	if others := len(plan.Diffs) - 1; others > 0 {
		words += ", and changed or deleted " + phrase.Count(others, "item that depended", "items that depended") + " on it"
	}
	return words + "."
}
