package handlers

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/accountpage"
)

func (s *server) accountRoutes() []route {
	return []route{
		get("/account", signedIn, s.showOwnAccount),
		post("/account/password", signedIn, s.changeOwnPassword),
		get("/accounts", reviewers, s.listAccounts),
		get("/accounts/new", administrators, s.showNewAccount),
		post("/accounts/new", administrators, s.createAccount),
		get("/accounts/{id}", administrators, s.withAccount(s.showAccount)),
		post("/accounts/{id}", administrators, s.withAccount(s.saveAccount)),
		post("/accounts/{id}/password", administrators, s.withAccount(s.resetPassword)),
		get("/accounts/{id}/delete", administrators, s.withAccount(s.confirmAccountRemoval)),
		post("/accounts/{id}/delete", administrators, s.withAccount(s.removeAccount)),
	}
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
		_, err = s.accounts.Authenticate(r.Context(), a.Name, r.PostForm.Get("current"), clientAddress(r))
	}
	if errors.Is(err, account.ErrCredentials) {
		err = invalid("current", "that is not your current password")
	} else if err == nil {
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

func (s *server) listAccounts(w http.ResponseWriter, r *http.Request) error {
	accounts, err := s.accounts.List(r.Context())
	if err != nil {
		return err
	}
	var entries []accountpage.Entry
	for _, a := range accounts {
		if role := r.Form.Get("role"); namekey.Matches(r.Form.Get("q"), a.Name) && (role == "" || role == string(a.Role)) {
			entries = append(entries, s.accountEntry(a))
		}
	}
	paging := ui.PagingOf(r.Form)
	entries = ui.PageOf(&paging, entries)
	return s.render(w, r, accountpage.List(entries, paging))
}

func (s *server) showNewAccount(w http.ResponseWriter, r *http.Request) error {
	return s.render(w, r, accountpage.New(ui.Form{Values: url.Values{"role": {string(account.Member)}}}))
}

// accountSettings reads the fields that the forms for a new and an old account share.
func (s *server) accountSettings(form url.Values) (account.Settings, error) {
	settings := account.Settings{Role: account.Role(form.Get("role")), Disabled: form.Get("disabled") != ""}
	if id := strings.TrimSpace(form.Get("user")); id != "" {
		if settings.User = s.namesake(id); settings.User == 0 {
			return settings, invalid("user", "there is no user %q", id)
		}
	}
	return settings, nil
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
	// One's own password changes only with the old one, or a borrowed browser could take the account.
	if e.ID == visitOf(r).account.ID {
		return model.Errorf(model.Refused, "change your own password on your account's page")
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
