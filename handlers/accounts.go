package handlers

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/accountpage"
)

func (s *server) accountRoutes() []route {
	return append(s.accountAPIRoutes(),
		get("/account", signedIn, s.showOwnAccount),
		post("/account/password", signedIn, s.changeOwnPassword),
		get("/accounts", operators, s.listAccounts),
		get("/accounts/new", administrators, s.showNewAccount),
		post("/accounts/new", administrators, s.createAccount),
		get("/accounts/{id}", administrators, s.withAccount(s.showAccount)),
		post("/accounts/{id}", administrators, s.withAccount(s.saveAccount)),
		post("/accounts/{id}/password", administrators, s.withAccount(s.resetPassword)),
		get("/accounts/{id}/delete", administrators, s.withAccount(s.confirmAccountRemoval)),
		post("/accounts/{id}/delete", administrators, s.withAccount(s.removeAccount)),
	)
}

func (s *server) accountEntry(a account.Account) accountpage.Entry {
	user, _ := s.door.Snapshot().Get(a.User).(*model.User)
	return accountpage.Entry{Account: a, Person: user}
}

func (s *server) withAccount(next func(http.ResponseWriter, *http.Request, accountpage.Entry) error) handlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		a, err := s.accounts.Get(r.Context(), pathNumber(r, "id"))
		if err != nil {
			return err
		}
		return next(w, r, s.accountEntry(a))
	}
}

func (s *server) showOwnAccount(w http.ResponseWriter, r *http.Request) error {
	return s.render(w, r, accountpage.Own(s.accountEntry(*visitOf(r).account), ui.Form{}))
}

func (s *server) changeOwnPassword(w http.ResponseWriter, r *http.Request) error {
	a := *visitOf(r).account
	var err error
	if a.HasPassword() {
		_, err = s.checkCurrentPassword(r)
	}
	if err == nil {
		err = s.setPassword(w, r, a)
	}
	if err = inWords(w, err); err != nil {
		return s.refuse(w, r, err, accountpage.Own(s.accountEntry(a), ui.Form{Err: err}))
	}
	return s.done(w, r, "/account", "Your password is changed, and your other sign-ins have ended.")
}

// setPassword ends the account's sign-ins, but starts a new one for a browser that was among them.
func (s *server) setPassword(w http.ResponseWriter, r *http.Request, a account.Account) error {
	password, err := newPassword(r)
	if err != nil {
		return err
	}
	if a, err = s.accounts.SetPassword(r.Context(), actor(r), a, password); err != nil || a.ID != visitOf(r).account.ID {
		return err
	}
	return s.switchAccount(w, r, &a)
}

func (s *server) matchingAccounts(r *http.Request, search, role string) ([]account.Account, error) {
	accounts, err := s.accounts.List(r.Context())
	return slices.DeleteFunc(accounts, func(a account.Account) bool {
		return !namekey.Matches(search, a.Name) || role != "" && role != string(a.Role)
	}), err
}

func (s *server) listAccounts(w http.ResponseWriter, r *http.Request) error {
	accounts, err := s.matchingAccounts(r, r.Form.Get("q"), r.Form.Get("role"))
	if err != nil {
		return err
	}
	paging := ui.PagingOf(r.Form)
	entries := mapped(ui.PageOf(&paging, accounts), s.accountEntry)
	return s.render(w, r, accountpage.List(entries, paging))
}

func (s *server) showNewAccount(w http.ResponseWriter, r *http.Request) error {
	return s.render(w, r, accountpage.New(ui.Form{Values: url.Values{"role": {string(account.Member)}}}))
}

// accountSettings reads the fields that the forms for a new and an old account share.
func (s *server) accountSettings(form url.Values) (account.Settings, error) {
	user, err := s.accountUser(form.Get("user"))
	return account.Settings{Role: account.Role(form.Get("role")), User: user, Disabled: form.Get("disabled") != ""}, err
}

// accountUser returns the key of the user that an account is to be tied to, or zero for no id.
func (s *server) accountUser(id string) (model.Key, error) {
	id = strings.TrimSpace(id)
	user := s.namesake(id)
	if user == 0 && id != "" {
		return 0, model.Invalidf("user", "there is no user %q", id)
	}
	return user, nil
}

func (s *server) createAccount(w http.ResponseWriter, r *http.Request) error {
	name := r.PostForm.Get("name")
	settings, err := s.accountSettings(r.PostForm)
	if settings.User == 0 {
		settings.User = s.namesake(name)
	}
	var password string
	var a account.Account
	if err == nil {
		password, err = newPassword(r)
	}
	if err == nil {
		a, err = s.accounts.Create(r.Context(), actor(r), name, password, settings)
	}
	if err != nil {
		return s.refuse(w, r, err, accountpage.New(ui.Form{Values: r.PostForm, Err: err}))
	}
	if a.Role == account.Helpdesk {
		return s.done(w, r, s.accountEntry(a).ScopeURL(), fmt.Sprintf("Created the account “%s”. Until you narrow its scope, it can give any role to anyone else.", a.Name))
	}
	return s.done(w, r, "/accounts", fmt.Sprintf("Created the account “%s”.", a.Name))
}

func (s *server) showAccount(w http.ResponseWriter, r *http.Request, e accountpage.Entry) error {
	return s.render(w, r, accountpage.Edit(e, e.Form(), ui.Form{}))
}

func (s *server) saveAccount(w http.ResponseWriter, r *http.Request, e accountpage.Entry) error {
	settings, err := s.accountSettings(r.PostForm)
	if err == nil {
		err = s.accounts.Update(r.Context(), actor(r), e.ID, func(stored *account.Settings) error {
			// A form left open must not quietly enable an account that another has disabled.
			if seen := r.PostForm.Get("seen"); seen != "" && seen != accountpage.Seen(*stored) {
				return model.Errorf(model.Conflict, "somebody else changed this account while you had it open; open it again to see how")
			}
			*stored = settings
			return nil
		})
	}
	if err != nil {
		return s.refuse(w, r, err, accountpage.Edit(e, ui.Form{Values: r.PostForm, Err: err}, ui.Form{}))
	}
	next := "/accounts"
	if e.ID == visitOf(r).account.ID && settings.Role != account.Administrator {
		next = "/account"
	}
	return s.done(w, r, next, fmt.Sprintf("Saved the account “%s”.", e.Name))
}

func (s *server) resetPassword(w http.ResponseWriter, r *http.Request, e accountpage.Entry) error {
	if err := notOwn(r, e.Account, "password"); err != nil {
		return err
	}
	if err := s.setPassword(w, r, e.Account); err != nil {
		return s.refuse(w, r, err, accountpage.Edit(e, e.Form(), ui.Form{Err: err}))
	}
	return s.done(w, r, "/accounts", fmt.Sprintf("“%s” has a new password, and is signed out everywhere.", e.Name))
}

func (s *server) confirmAccountRemoval(w http.ResponseWriter, r *http.Request, e accountpage.Entry) error {
	tokens, err := s.accounts.Tokens(r.Context())
	if err != nil {
		return err
	}
	var made []string
	for _, token := range tokens {
		if token.Maker != nil && token.Maker.ID == e.ID {
			made = append(made, token.Name)
		}
	}
	return s.render(w, r, accountpage.Remove(e, made))
}

func (s *server) removeAccount(w http.ResponseWriter, r *http.Request, e accountpage.Entry) error {
	if err := s.accounts.Remove(r.Context(), actor(r), e.ID); err != nil {
		return err
	}
	return s.done(w, r, "/accounts", fmt.Sprintf("Removed the account “%s”.", e.Name))
}
