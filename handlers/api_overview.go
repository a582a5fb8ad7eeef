package handlers

import (
	"net/http"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/homepage"
)

func (s *server) overviewAPIRoutes() []route {
	return []route{
		apiGet(s, apiRoot+"/search", staff.reading(), "Search every kind of item", s.searchByAPI).
			describe("The ten best of each kind. A kind's own list takes the same q, and gives the rest."),
		apiGet(s, apiRoot+"/attention", staff.reading(), "Read what needs attention", s.readAttention),
	}
}

type searchQuery struct {
	Text string `json:"q" required:"true" max:"256" doc:"Words to find, ignoring case and accents."`
}

type searchAnswer struct {
	Groups []searchGroup `json:"groups"`
}

type searchGroup struct {
	Kind  model.Kind  `json:"kind"`
	Total int         `json:"total"`
	Hits  []searchHit `json:"hits"`
}

type searchHit struct {
	Key    model.Key `json:"key"`
	Name   string    `json:"name"`
	Detail string    `json:"detail,omitempty"`
}

func (s *server) searchByAPI(r *http.Request, q searchQuery) (answer searchAnswer, _ error) {
	snapshot := s.door.Snapshot()
	for _, kind := range searchedKinds {
		if !tokenPasses(r, readersOf(kind).reading()) {
			continue
		}
		group, err := s.searchKind(r.Context(), snapshot, kind, strings.TrimSpace(q.Text))
		if err != nil {
			return answer, err
		} else if len(group.Hits) > 0 {
			hits := mapped(group.Hits, func(hit homepage.Hit) searchHit { return searchHit{hit.Key, hit.Name, hit.Detail} })
			answer.Groups = append(answer.Groups, searchGroup{kind, group.Total, hits})
		}
	}
	return answer, nil
}

type attention struct {
	Revision int64        `json:"revision" doc:"The model's revision."`
	Complete bool         `json:"complete" doc:"False while a large model is still being checked; ask again."`
	Concerns []apiConcern `json:"concerns" doc:"Worst first."`
}

type apiConcern struct {
	Severity string   `json:"severity" enum:"error,warning,note"`
	Title    string   `json:"title"`
	Detail   string   `json:"detail,omitempty"`
	Page     string   `json:"page,omitempty" doc:"The path of the console's page about it."`
	Examples []string `json:"examples,omitempty"`
}

func (s *server) readAttention(r *http.Request, _ none) (attention, error) {
	viewer := caller(r)
	if viewer == nil {
		viewer = &account.Account{Settings: account.Settings{Role: account.Auditor}}
		if tokenPasses(r, administrators.writing()) {
			viewer.Role = account.Administrator
		}
	}
	snapshot := s.door.Snapshot()
	concerns, checking := s.concerns(r.Context(), snapshot, viewer)
	return attention{snapshot.Revision(), !checking, mapped(concerns, func(c ui.Concern) apiConcern {
		shown := apiConcern{"note", c.Title, c.Detail, c.URL, mapped(c.Examples, func(example ui.Crumb) string { return example.Label })}
		switch c.Tone {
		case ui.Bad:
			shown.Severity = "error"
		case ui.Warn:
			shown.Severity = "warning"
		}
		return shown
	})}, nil
}
