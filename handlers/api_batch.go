package handlers

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
)

// maxBatchEdits bounds one change by API. An import takes more.
const maxBatchEdits = 10_000

func (s *server) batchAPIRoutes() []route {
	editors := roles(account.Administrator, account.Helpdesk, account.Officer).writing()
	return []route{
		apiCall(s, http.MethodPost, apiRoot+"/changes", editors, "Make several edits as one change", s.applyBatch).limit(16 << 20).
			describe("All of them happen or none, and the rules judge only the outcome. " +
				"An id or key addresses the model as it was before the change; names in an item's fields, as it is after."),
	}
}

type batchQuery struct {
	writeQuery
	cascadeQuery
	adoptQuery
}

type batchBody struct {
	Edits []apiEdit `json:"edits" doc:"At most 10,000."`
}

// apiEdit is one edit among several.
type apiEdit struct {
	Op       string     `json:"op" enum:"create,merge,replace,patch,delete" doc:"merge updates the item of that id or name, or adds it, as an import does."`
	Kind     model.Kind `json:"kind"`
	ID       string     `json:"id,omitempty" doc:"The id or name of the item to replace, patch or delete."`
	Key      model.Key  `json:"key,omitempty" doc:"Its key, in place of id."`
	Revision int64      `json:"revision,omitempty" doc:"Unless it still has this revision, the change is a conflict."`
	Item     itemBody   `json:"item,omitempty"`
}

type batchAnswer struct {
	Items []*apiItem `json:"items" doc:"What each edit came to: null where it removed something."`
	changeAnswer
}

func (s *server) applyBatch(r *http.Request, q batchQuery, body batchBody) (batchAnswer, error) {
	answer, plan, err := s.writeFresh(r, q.writeQuery, func(snapshot *rbac.Snapshot) (model.Change, error) {
		edits, err := sentEdits(r, snapshot, body.Edits)
		return model.Change{Edits: edits, Cascade: q.Cascade, AdoptAuthority: q.AdoptAuthority}, err
	})
	if err != nil {
		return batchAnswer{}, err
	}
	return batchAnswer{mapped(plan.Items, func(item model.Item) *apiItem {
		if item == nil {
			return nil
		}
		return &apiItem{item}
	}), answer}, nil
}

// sentEdits makes the edits of a snapshot that a token's holder sent. Their
// problems, and those that the door finds, name each as edits[N].
func sentEdits(r *http.Request, snapshot *rbac.Snapshot, sent []apiEdit) ([]model.Edit, error) {
	if len(sent) == 0 || len(sent) > maxBatchEdits {
		return nil, model.Invalidf("edits", "send from 1 to %d edits, not %d", maxBatchEdits, len(sent))
	}
	maker, edits := newEditMaker(snapshot), make([]model.Edit, len(sent))
	for i, e := range sent {
		var err error
		who := editorsOf(e.Kind)
		if e.Op == "delete" {
			who = removersOf(e.Kind)
		}
		if !slices.Contains(model.Kinds(), e.Kind) {
			err = model.Invalidf("kind", "kind is a section of the model file, such as roles or issuing_rules, not %q", e.Kind)
		} else if !tokenPasses(r, who.writing()) {
			err = model.Errorf(model.Forbidden, "the token acts for an account that may not change %s", e.Kind.Plural())
		} else {
			edits[i], err = maker.edit(e)
		}
		edits[i].Origin.File = fmt.Sprintf("edits[%d]", i)
		if known, ok := errors.AsType[*model.Error](err); ok {
			known.Problems[0].Origin = edits[i].Origin
		}
		if err != nil {
			return nil, err
		}
	}
	return edits, nil
}

func (m editMaker) edit(e apiEdit) (edit model.Edit, err error) {
	op, adds := map[string]model.Op{"create": model.Create, "merge": model.Merge}[e.Op]
	switch {
	case (e.Item == nil) != (e.Op == "delete"):
		return edit, model.Invalidf("item", "every edit but a delete has an item")
	case adds && (e.ID != "" || e.Key != 0 || e.Revision != 0):
		return edit, model.Invalidf("id", "%s takes no id, key or revision; the item names itself", e.Op)
	case adds:
		return m.add(op, e.Kind, e.Item)
	case (e.ID == "") == (e.Key == 0) && e.Kind != model.KindPolicy:
		return edit, model.Invalidf("id", "give either the id or the key of the %s to %s", e.Kind.Noun(), e.Op)
	}
	stored, err := findItem(m.snapshot, e.Kind, cmp.Or(e.ID, strconv.FormatInt(int64(e.Key), 10)), e.Key != 0)
	switch {
	case err != nil:
	case e.Op == "replace":
		edit, err = m.replace(stored, e.Item)
	case e.Op == "patch":
		edit, err = m.patch(stored, e.Item)
	case e.Op == "delete":
		edit = m.delete(stored)
	default:
		err = model.Invalidf("op", "op is create, merge, replace, patch or delete")
	}
	if err == nil && e.Revision != 0 {
		edit.Item.Stored().Revision = e.Revision
	}
	return edit, err
}
