package handlers

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/accountpage"
)

func (s *server) twoStepRoutes() []route {
	return []route{
		post("/login/code", public, s.signInByCode).limit(signInBodyLimit),
		get("/account/two-step", signedIn, s.showTwoStep),
		post("/account/two-step", signedIn, s.enrolTwoStep),
		post("/account/two-step/recovery-codes", signedIn, s.renewRecoveryCodes),
		post("/account/two-step/delete", signedIn, s.endTwoStep),
		post("/accounts/{id}/two-step/delete", administrators, s.withAccount(s.resetTwoStep)),
	}
}

// askForCode answers 401, so that no script takes a right password for a sign-in.
func (s *server) askForCode(w http.ResponseWriter, r *http.Request, a account.Account) error {
	values := url.Values{"ticket": {s.accounts.AwaitCode(a)}, "next": {r.Form.Get("next")}}
	return s.renderStatus(w, r, http.StatusUnauthorized, accountpage.AskCode(ui.Form{Values: values}))
}

func (s *server) signInByCode(w http.ResponseWriter, r *http.Request) error {
	a, err := s.accounts.Awaited(r.PostForm.Get("ticket"))
	if err == nil {
		a, err = s.accounts.CheckCode(r.Context(), a, r.PostForm.Get("code"), clientAddress(r))
	}
	if _, throttled := errors.AsType[*account.ThrottledError](err); throttled || errors.Is(err, account.ErrCode) {
		err = signInWords(w, err)
		r.PostForm.Del("code")
		return s.refuse(w, r, err, accountpage.AskCode(ui.Form{Values: r.PostForm, Err: err}))
	}
	return s.enter(w, r, a, r.Form.Get("next"), err)
}

func (s *server) showTwoStep(w http.ResponseWriter, r *http.Request) error {
	return s.twoStepPage(w, r, nil)
}

// twoStepPage offers a key or, to an account that has one, what can be done with it.
func (s *server) twoStepPage(w http.ResponseWriter, r *http.Request, refusal error) error {
	a, form := visitOf(r).account, ui.Form{Err: signInWords(w, refusal)}
	if !a.HasPassword() {
		s.flash(w, r, ui.Warn, "Two-step sign-in is for an account that has a password here.")
		return s.done(w, r, "/account", "")
	}
	left, err := s.accounts.RecoveryCodesLeft(r.Context(), a.ID)
	if err != nil {
		return err
	}
	page := accountpage.TwoStep(left, form)
	if !a.HasTOTP() {
		key := r.PostForm.Get("key") // after a slip, the app need not be set up again
		if !account.IsTOTPKey(key) {
			key = account.NewTOTPKey()
		}
		page = accountpage.Enrol(a.Name, key, form)
	}
	if refusal != nil {
		return s.refuse(w, r, form.Err, page)
	}
	return s.render(w, r, page)
}

// checkCurrentPassword keeps whoever borrows a browser from taking its account.
func (s *server) checkCurrentPassword(r *http.Request) (account.Account, error) {
	a, err := s.accounts.Authenticate(r.Context(), visitOf(r).account.Name, r.PostForm.Get("current"), clientAddress(r))
	if errors.Is(err, account.ErrCredentials) {
		err = model.Invalidf("current", "that is not your current password")
	}
	return a, err
}

func (s *server) checkPasswordAndCode(r *http.Request) (account.Account, error) {
	a, err := s.checkCurrentPassword(r)
	if err == nil {
		a, err = s.accounts.CheckCode(r.Context(), a, r.PostForm.Get("code"), clientAddress(r))
	}
	if errors.Is(err, account.ErrCode) {
		err = model.Invalidf("code", "%v", err)
	}
	return a, err
}

func (s *server) enrolTwoStep(w http.ResponseWriter, r *http.Request) error {
	var recovery []string
	a, err := s.checkCurrentPassword(r)
	if err == nil {
		a, recovery, err = s.accounts.EnrolTOTP(r.Context(), a, r.PostForm.Get("key"), r.PostForm.Get("code"))
	}
	if err != nil {
		return s.twoStepPage(w, r, err)
	}
	if err := s.switchAccount(w, r, &a); err != nil {
		return err
	}
	return s.render(w, r, accountpage.RecoveryCodes("Two-step sign-in is on, and your other sign-ins have ended.", recovery))
}

func (s *server) renewRecoveryCodes(w http.ResponseWriter, r *http.Request) error {
	var recovery []string
	a, err := s.checkPasswordAndCode(r)
	if err == nil {
		recovery, err = s.accounts.RenewRecoveryCodes(r.Context(), actor(r), a.ID)
	}
	if err != nil {
		return s.twoStepPage(w, r, err)
	}
	return s.render(w, r, accountpage.RecoveryCodes("Your earlier recovery codes no longer work.", recovery))
}

func (s *server) endTwoStep(w http.ResponseWriter, r *http.Request) error {
	a, err := s.checkPasswordAndCode(r)
	if err == nil {
		err = s.accounts.ClearTOTP(r.Context(), actor(r), a.ID, true)
	}
	if err != nil {
		return s.twoStepPage(w, r, err)
	}
	return s.done(w, r, "/account", "Two-step sign-in is off.")
}

// notOwn refuses what would spare an administrator, or whoever has their browser or token, their own password.
func notOwn(r *http.Request, a account.Account, what string) error {
	if own := caller(r); own != nil && own.ID == a.ID {
		return model.Errorf(model.Refused, "change your own %s on your account's page", what)
	}
	return nil
}

func (s *server) clearTwoStep(r *http.Request, a account.Account) error {
	if err := notOwn(r, a, "two-step sign-in"); err != nil {
		return err
	}
	return s.accounts.ClearTOTP(r.Context(), actor(r), a.ID, false)
}

func (s *server) resetTwoStep(w http.ResponseWriter, r *http.Request, e accountpage.Entry) error {
	if err := s.clearTwoStep(r, e.Account); err != nil {
		return err
	}
	return s.done(w, r, e.URL(), "“"+e.Name+"” can sign in with the password alone, and set up an app again.")
}
