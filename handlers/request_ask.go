package handlers

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/approval"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/requestpage"
)

// wishOf reads the form that asks for a role, or a link that fills it in.
func wishOf(values url.Values, zone *time.Location) (wish approval.Wish, err error) {
	wish = approval.Wish{
		User: values.Get("user"), Role: values.Get("role"), Reason: values.Get("reason"),
		Exceptions: slices.DeleteFunc(slices.Clone(values["constraint"]), func(id string) bool { return id == "" }),
	}
	if text := ui.DateTimeText(values, "from"); text != "" {
		if wish.From, err = model.ParseTime(text, zone); err != nil {
			return wish, model.Invalidf("from", "%v", err)
		}
	}
	if text := ui.DateTimeText(values, "until"); text != "" {
		if wish.Until, err = model.ParseEnd(text, zone); err != nil {
			return wish, model.Invalidf("until", "%v", err)
		}
	}
	return wish, nil
}

// tryWish says what would come of a form that may be only partly filled in.
func tryWish(ctx context.Context, v *approval.Viewer, values url.Values) (p requestpage.Prospect, err error) {
	wish, err := wishOf(values, v.Snapshot.Catalog().Zone())
	if strings.TrimSpace(wish.User) == "" || strings.TrimSpace(wish.Role) == "" {
		return p, nil
	}
	if err == nil {
		p.Request, p.Outcome, err = v.Try(ctx, wish)
	}
	if err == nil {
		p.Deciders = v.Deciders(p.Request)
	} else if model.FaultOf(err) != 0 {
		p.Obstacle, err = err, nil
	}
	return p, err
}

// constraintsToOffer returns those already asked about, and those that refuse the role.
func constraintsToOffer(catalog *model.Catalog, values url.Values, refusal error) (constraints []*model.Constraint) {
	for _, id := range slices.Concat(values["constraint"], approval.Refusing(refusal)) {
		if k := model.Lookup[*model.Constraint](catalog, id); k != nil && !slices.Contains(constraints, k) {
			constraints = append(constraints, k)
		}
	}
	return constraints
}

func (s *server) showAsking(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	values, catalog := r.URL.Query(), v.Snapshot.Catalog()
	// A link may give a day and a time in one value, which a date input would drop.
	if wish, err := wishOf(values, catalog.Zone()); err == nil {
		for name, t := range map[string]time.Time{"from": wish.From, "until": wish.Until} {
			if len(values.Get(name)) > len(time.DateOnly) {
				ui.SetDateTime(values, name, t, catalog.Zone())
			}
		}
	}
	p, err := tryWish(r.Context(), v, values)
	if err != nil {
		return err
	}
	return s.render(w, r, requestpage.New(ui.Form{Values: values}, constraintsToOffer(catalog, values, p.Obstacle), p))
}

func (s *server) previewAsking(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	p, err := tryWish(r.Context(), v, r.PostForm)
	if err != nil {
		return err
	}
	return s.render(w, r, requestpage.Preview(p))
}

func (s *server) askForRole(w http.ResponseWriter, r *http.Request, v *approval.Viewer) error {
	catalog := v.Snapshot.Catalog()
	var request *approval.Request
	wish, err := wishOf(r.PostForm, catalog.Zone())
	if err == nil {
		request, err = v.Ask(r.Context(), wish)
	}
	if err != nil {
		return s.refuse(w, r, err, requestpage.New(ui.Form{Values: r.PostForm, Err: err}, constraintsToOffer(catalog, r.PostForm, err), requestpage.Prospect{}))
	}
	return s.done(w, r, requestpage.URL(request), "The request has been sent. Nothing changes until it is approved.")
}
