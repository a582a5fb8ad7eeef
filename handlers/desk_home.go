package handlers

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/approval"
	"github.com/rolewright/rolewright/internal/desk"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/homepage"
	"github.com/rolewright/rolewright/ui/requestpage"
)

func (s *server) showDeskHome(w http.ResponseWriter, r *http.Request) error {
	d, err := s.desk(r)
	if err != nil {
		return err
	}
	page := homepage.Desk{Scope: briefScope(d), Search: strings.TrimSpace(r.Form.Get("q")), Paging: ui.PagingOf(r.Form)}
	if page.Search == "" {
		page.Concerns = s.concernsFrom(r.Context(), caller(r), nil, s.waitingSources(caller(r)))
		page.Requests, err = s.pendingLinks(r, func(request *approval.Request) bool { return request.AskedBy == actor(r) })
		err = cmp.Or(err, s.addEnding(r.Context(), d, &page.Overview))
	} else {
		err = s.findPeople(r, d, &page)
	}
	if err != nil {
		return err
	}
	return s.render(w, r, homepage.DeskHome(page))
}

// briefScope counts the roles of a scope that has too many to name.
func briefScope(d *desk.Desk) string {
	reach := d.Permit.Reach
	if _, roles := reach.Names(d.Snapshot.Catalog()); len(roles) > homeRows {
		whom := account.Reach{Domains: reach.Domains}.Describe(d.Snapshot.Catalog())
		return phrase.Count(len(roles), "role", "roles") + strings.TrimPrefix(whom, "any role")
	}
	return reach.Describe(d.Snapshot.Catalog())
}

// pendingLinks links to some of the waiting requests that the caller may see.
func (s *server) pendingLinks(r *http.Request, wanted func(*approval.Request) bool) (links []ui.Crumb, err error) {
	queue, err := s.queueFor(r.Context(), partyOf(r))
	if err != nil {
		return nil, err
	}
	pending, _, err := queue.List(r.Context(), approval.Query{State: approval.Pending})
	for _, request := range pending {
		if wanted(request) {
			links = append(links, ui.Crumb{Label: requestpage.Title(queue.Snapshot, request), URL: requestpage.URL(request)})
		}
	}
	return links, err
}

func (s *server) findPeople(r *http.Request, d *desk.Desk, page *homepage.Desk) error {
	keys, total, err := s.userKeys(r.Context(), d.Snapshot, store.UserQuery{Search: page.Search, Offset: page.Paging.Offset(), Limit: page.Paging.Size})
	page.Paging.Total = total
	for _, key := range keys {
		if user, ok := d.Snapshot.Get(key).(*model.User); ok {
			page.People = append(page.People, homepage.Person{User: user, OutOfScope: d.Beyond(user, nil) != nil})
		}
	}
	return err
}

func (s *server) suggestPeople(w http.ResponseWriter, r *http.Request) error {
	suggestions := []suggestion{}
	if text := strings.TrimSpace(r.Form.Get("q")); text != "" {
		group, err := s.searchUsers(r.Context(), s.door.Snapshot(), text)
		if err != nil {
			return err
		}
		for _, hit := range group.Hits {
			suggestions = append(suggestions, suggestion{cmp.Or(hit.Detail, hit.Name), hit.Name, ui.ItemURL(model.KindUser, hit.Key)})
		}
	}
	return writeJSON(w, http.StatusOK, suggestions)
}
