package handlers

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/access"
)

// A user's or a role's page has several lists, so each is kept short.
const (
	sectionRows = 20
	historyRows = 5
)

// sectionPaging is the paging of the list that has an anchor.
func sectionPaging(r *http.Request, anchor string) ui.Paging {
	paging := ui.PagingBy(r.URL.Query(), anchor+"_page")
	paging.Size, paging.Anchor = sectionRows, anchor
	return paging
}

// seenFrom returns the request as if it were for an item's page, so that the
// links on a page that is drawn for a refused form lead somewhere.
func seenFrom(r *http.Request, item model.Item) *http.Request {
	again := r.WithContext(r.Context())
	again.URL = &url.URL{Path: ui.URLOf(item)}
	return again
}

func rightsSection(r *http.Request, rights []rbac.Right) access.Rights {
	all := access.Entitlements(rights, "")
	section := access.Rights{Paging: sectionPaging(r, "permissions"), Count: len(all)}
	if search := r.URL.Query().Get(access.RightsSearch); search != "" {
		all = access.Entitlements(rights, search)
	}
	section.Rows = ui.PageOf(&section.Paging, all)
	return section
}

// recordsOf reads an item's history, and the current certificates that a query selects.
func (s *server) recordsOf(r *http.Request, key model.Key, q acissue.Query) (records access.Records, err error) {
	if s.ruleAt(http.MethodGet, "/audit").admits(visitOf(r).account) {
		if records.History, _, err = s.door.Store().Audit(r.Context(), store.AuditQuery{About: key, Limit: historyRows}); err != nil {
			return records, err
		}
	}
	if !s.ruleAt(http.MethodGet, "/certificates").admits(visitOf(r).account) {
		return records, nil
	}
	status, err := s.issuer.Status(r.Context())
	if err != nil {
		return records, err
	}
	records.Signing = status.Behind
	q.State, q.Limit = acissue.Current, sectionRows
	records.Certificates, records.CertificateCount, err = s.issuer.List(r.Context(), q)
	return records, err
}

// giveRole makes the assignment that a form describes, and returns what to tell its
// sender. With neither message nor error, it has answered with the preview.
func (s *server) giveRole(w http.ResponseWriter, r *http.Request, back func() error, user, role string) (message string, warnings []model.Problem, err error) {
	form, zone := r.PostForm, s.door.Snapshot().Catalog().Zone()
	a := model.Assignment{User: user, Role: role, Schedule: strings.TrimSpace(form.Get("schedule")), Reason: strings.TrimSpace(form.Get("reason"))}
	if a.From, err = periodBound(form, "from", model.ParseTime, zone); err != nil {
		return "", nil, err
	}
	if a.Until, err = periodBound(form, "until", model.ParseEnd, zone); err != nil {
		return "", nil, err
	}
	change := admin.Assign(a)
	// The form shows a schedule, so leaving it empty means "none", not "as before".
	if a.Schedule == "" {
		change.Edits[0].Fields = append(change.Edits[0].Fields, "schedule")
	}
	plan, err := s.propose(w, r, proposal{Change: change, Back: back})
	if plan == nil {
		form.Set("role", role) // for the link to the request form
		return "", nil, withoutSubjects(err)
	}
	given := plan.Items[0].(*model.Assignment)
	switch {
	case len(plan.Diffs) == 0:
		message = given.User + " already has the role " + given.Role + " on these terms."
	case plan.Diffs[0].Before != nil:
		message = given.User + " already had the role " + given.Role + ", and now has it on these terms."
	default:
		message = "Gave " + given.User + " the role " + given.Role + "."
	}
	return message, plan.Warnings, nil
}

func periodBound(form url.Values, field string, parse func(string, *time.Location) (time.Time, error), zone *time.Location) (time.Time, error) {
	bound, err := parse(ui.DateTimeText(form, field), zone)
	if err != nil && form.Get(field) == "" {
		return bound, model.Invalidf(field, "give a day as well as a time of day")
	} else if err != nil {
		return bound, model.Invalidf(field, "%v", err)
	}
	return bound, nil
}

// withoutSubjects drops the name of the item from each problem, for a form that is about that item alone.
func withoutSubjects(err error) error {
	if known, ok := errors.AsType[*model.Error](err); ok {
		for i := range known.Problems {
			known.Problems[i].Label = ""
		}
	}
	return err
}

// keyFromText reads a key from a form. Nonsense gives zero, which nothing has.
func keyFromText(text string) model.Key {
	key, _ := strconv.ParseInt(text, 10, 64)
	return model.Key(key)
}
