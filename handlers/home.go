package handlers

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/homepage"
)

const homeRows = 8

func (s *server) homeRoutes() []route {
	return []route{get("/", signedIn, s.showHome)}
}

func (s *server) showHome(w http.ResponseWriter, r *http.Request) error {
	ctx, viewer := r.Context(), visitOf(r).account
	if !staff.admits(viewer) {
		return s.done(w, r, "/account", "")
	}
	snapshot := s.door.Snapshot()
	o := homepage.Overview{PolicyName: snapshot.Catalog().Policy.Name, MayDesign: administrators.admits(viewer), Counts: map[model.Kind]int{}}
	for _, kind := range model.Kinds() {
		o.Counts[kind] = len(snapshot.Catalog().List(kind))
	}
	o.Counts[model.KindUser] = snapshot.UserCount()
	o.Counts[model.KindAssignment] = snapshot.AssignmentCount()
	o.Concerns, o.Checking = s.concerns(ctx, snapshot, viewer)
	err := s.addEnding(ctx, snapshot, &o)
	if err == nil && reviewers.admits(viewer) {
		o.Recent, _, err = s.door.Store().Audit(ctx, store.AuditQuery{ChangesOnly: true, Limit: homeRows})
	}
	if err != nil {
		return err
	}
	return s.render(w, r, homepage.Home(o))
}

// concerns gathers what the viewer could go and look at, worst first. A source
// that fails is itself a concern, so that the page never says all is well in error.
func (s *server) concerns(ctx context.Context, snapshot *rbac.Snapshot, viewer *account.Account) (concerns []ui.Concern, checking bool) {
	concerns, checking = s.findings.get(ctx, snapshot, s.door.Now(), s.log)
	for _, source := range []struct {
		what string
		find func(context.Context) ([]ui.Concern, error)
	}{{"Certificates", s.certificateConcerns}, {"The directory", s.directoryConcerns}, {"Accounts and tokens", s.accountConcerns}} {
		found, err := source.find(ctx)
		if concerns = append(concerns, found...); err != nil {
			s.log.Error("the home page is incomplete", "part", source.what, "error", err)
			concerns = append(concerns, uncheckedConcern(source.what))
		}
	}
	concerns = slices.DeleteFunc(concerns, func(c ui.Concern) bool {
		who := s.ruleAt(http.MethodGet, pathOf(c.URL))
		return who.isSet() && !who.admits(viewer)
	})
	order := []ui.Tone{ui.Bad, ui.Warn, ui.Info, ui.Neutral, ui.Good}
	slices.SortStableFunc(concerns, func(a, b ui.Concern) int { return slices.Index(order, a.Tone) - slices.Index(order, b.Tone) })
	return concerns, checking
}

func uncheckedConcern(what string) ui.Concern {
	return ui.Concern{Tone: ui.Bad, Title: what + " could not be checked", Detail: "The server's log says why."}
}

func (s *server) addEnding(ctx context.Context, snapshot *rbac.Snapshot, o *homepage.Overview) error {
	now := s.door.Now()
	keys, total, err := s.door.Store().Assignments(ctx, store.AssignmentQuery{
		Standing: store.NotEnded, At: now, EndsBefore: now.AddDate(0, 0, homepage.SoonDays), Limit: homeRows,
	})
	o.EndingTotal = total
	for _, key := range keys {
		if a, ok := snapshot.Get(key).(*model.Assignment); ok {
			o.Ending = append(o.Ending, homepage.Ending{Assignment: a, Holder: cmp.Or(snapshot.User(a.User).Name, a.User)})
		}
	}
	return err
}

// accountConcerns finds leavers who can still sign in, and tokens about to stop a program.
func (s *server) accountConcerns(ctx context.Context) (concerns []ui.Concern, err error) {
	accounts, err := s.accounts.List(ctx)
	if err != nil {
		return nil, err
	}
	tokens, err := s.accounts.Tokens(ctx)
	var leavers, expiring []string
	for _, a := range accounts {
		if e := s.accountEntry(a); !a.Disabled && a.User != 0 && (e.Person == nil || e.Person.Disabled) {
			leavers = append(leavers, a.Name)
		}
	}
	now := s.door.Now()
	for _, token := range tokens {
		if !token.Expired(now) && token.Expired(now.AddDate(0, 0, homepage.SoonDays)) {
			expiring = append(expiring, token.Name)
		}
	}
	if n := len(leavers); n > 0 {
		concerns = append(concerns, ui.Concern{
			Tone: ui.Warn, URL: "/accounts", Detail: phrase.Some(leavers, maxExamples),
			Title: phrase.Count(n, "account of a disabled or deleted user", "accounts of disabled or deleted users") + " can still sign in",
		})
	}
	if n := len(expiring); n > 0 {
		concerns = append(concerns, ui.Concern{
			Tone: ui.Warn, URL: "/tokens", Detail: phrase.Some(expiring, maxExamples),
			Title: phrase.Count(n, "API token expires", "API tokens expire") + " soon",
		})
	}
	return concerns, err
}
