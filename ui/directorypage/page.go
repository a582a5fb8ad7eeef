// Package directorypage draws the pages about the LDAP directory: how
// publishing stands, its settings, and drift.
package directorypage

import (
	"net/url"
	"strings"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/ui"
)

// The addresses of the pages.
const (
	StatusURL   = "/directory"
	SettingsURL = "/directory/settings"
	DriftURL    = "/directory/drift"
)

// refreshSeconds is how often a page reloads while work is under way.
const refreshSeconds = 2

// Overview is what the status page shows.
type Overview struct {
	directory.Status
	Entries []directory.Entry
	Paging  ui.Paging
	// EmbeddedURL is empty if the embedded directory is off.
	EmbeddedURL string
	// BaseDN is the policy's.
	BaseDN string
}

func (o Overview) header() ui.Header {
	h := header()
	if o.Settings != nil && o.Trouble == "" && (o.Pending > 0 || o.Reached.IsZero()) {
		h.Refresh = refreshSeconds
	}
	return h
}

func header() ui.Header {
	return ui.Header{Title: "Directory", Lead: "Where enforcement points read the certificates."}
}

func (o Overview) state() (ui.Tone, string) {
	switch {
	case o.Trouble != "":
		return ui.Bad, "Cannot publish"
	case o.Failed > 0:
		return ui.Bad, "Some entries failed"
	case o.Pending > 0 || o.Reached.IsZero():
		return ui.Info, "Publishing"
	case o.Outside > 0:
		return ui.Warn, "Some holders left out"
	}
	return ui.Good, "Up to date"
}

func (o Overview) retryActions() []ui.Action {
	if o.Trouble == "" && o.Failed == 0 {
		return nil
	}
	return []ui.Action{{Label: "Retry now", URL: StatusURL + "/retry", Icon: "refresh", Post: true, Small: true}}
}

func (o Overview) sampleSearch() string {
	base := "'" + strings.ReplaceAll(o.BaseDN, "'", `'\''`) + "'"
	return "ldapsearch -x -H " + o.EmbeddedURL + " -b " + base + " '(attributeCertificateAttribute=*)'"
}

func encryption(s *directory.Settings) string {
	trust := "this machine's CAs"
	if s.CA != "" {
		trust = "the given CA"
	}
	switch {
	case s.StartTLS:
		return "StartTLS, trusting " + trust
	case strings.HasPrefix(strings.ToLower(s.URL), "ldaps:"):
		return "TLS, trusting " + trust
	}
	return "None"
}

// Editor is what the settings page shows.
type Editor struct {
	directory.Status
	Form ui.Form
	// Findings are those of a connection test that has just run.
	Findings []directory.Finding
	// PasswordUnsaved is set if a password was typed but not saved.
	PasswordUnsaved bool
}

// ValuesOf fills the form. Settings from a Status have no password.
func ValuesOf(s directory.Settings) url.Values {
	values := url.Values{
		"url": {s.URL}, "ca": {s.CA}, "bind_dn": {s.BindDN}, "base_dn": {s.BaseDN},
		"certificate_attribute": {s.CertificateAttribute}, "revocation_attribute": {s.RevocationAttribute},
	}
	if s.StartTLS {
		values.Set("starttls", "on")
	}
	return values
}

// SettingsOf reads the form.
func SettingsOf(values url.Values) directory.Settings {
	return directory.Settings{
		URL: values.Get("url"), StartTLS: values.Get("starttls") != "", CA: values.Get("ca"),
		BindDN: values.Get("bind_dn"), Password: directory.Secret(values.Get("password")), BaseDN: values.Get("base_dn"),
		CertificateAttribute: values.Get("certificate_attribute"), RevocationAttribute: values.Get("revocation_attribute"),
	}
}

func (e Editor) passwordField() ui.Field {
	field := ui.Field{Name: "password", Label: "Password", Autocomplete: "new-password", Required: e.Settings == nil, Hint: "It is never shown again."}
	if e.PasswordUnsaved {
		field.Hint, field.Required = "The password was not saved, and is never sent back to the browser. Type it again.", true
	} else if e.Settings != nil {
		field.Hint = "Leave it empty to keep the saved one. Another server, account or TLS setting needs it typed again."
	}
	return field
}

func (e Editor) hasAttributeNames() bool {
	return e.Form.Values.Get("certificate_attribute")+e.Form.Values.Get("revocation_attribute") != ""
}

var verdictTones = map[directory.Verdict]ui.Tone{directory.Passed: ui.Good, directory.Doubtful: ui.Warn, directory.Failed: ui.Bad}

var verdictWords = map[directory.Verdict]string{
	directory.Untried: "not tried", directory.Passed: "passed", directory.Doubtful: "warning", directory.Failed: "failed",
}

// Sentence makes a sentence of a message. One that starts with a host name keeps its case.
func Sentence(words string) string {
	if first, _, _ := strings.Cut(words, " "); !strings.ContainsAny(first, ".:=") {
		words = ui.Capital(words)
	}
	return words + "."
}

func driftHeader(drift *directory.Drift) ui.Header {
	h := header()
	if drift != nil && drift.Finished.IsZero() {
		h.Refresh = refreshSeconds
	}
	return h
}

func driftActions(drift *directory.Drift) []ui.Action {
	again := ui.Action{Label: "Compare again", URL: DriftURL, Icon: "refresh", Post: true, Small: true}
	if len(drift.Differences) == 0 {
		return []ui.Action{again}
	}
	return []ui.Action{again, {Label: "Repair " + entries(len(drift.Differences)), URL: DriftURL + "/repair", Post: true, Primary: true, Small: true}}
}

// conclusion ends the sentence "Compared 9 entries just now".
func conclusion(drift *directory.Drift) string {
	if len(drift.Differences) > 0 {
		return " and found drift in " + entries(len(drift.Differences)) + ". A repair touches only this installation's values."
	}
	if drift.Trouble == "" {
		return " and found no drift."
	}
	return " before it stopped."
}

func describe(d directory.Difference) string {
	if d.Absent {
		return "The entry is missing"
	}
	var parts []string
	if d.Missing > 0 {
		parts = append(parts, "lacks "+phrase.Count(d.Missing, "current value", "current values"))
	}
	if d.Outdated > 0 {
		parts = append(parts, "holds "+phrase.Count(d.Outdated, "outdated value", "outdated values"))
	}
	return ui.Capital(phrase.And(parts))
}

func entries(n int) string { return phrase.Count(n, "entry", "entries") }
