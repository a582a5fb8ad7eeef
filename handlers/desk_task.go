package handlers

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/rolewright/rolewright/internal/desk"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/access"
	"github.com/rolewright/rolewright/ui/deskpage"
)

// taskOf reads the fields of a form that belong to a job.
func taskOf(d *desk.Desk, job desk.Job, people []*model.User, form url.Values) (t desk.Task, err error) {
	t = desk.Task{Job: job, People: people, Reason: strings.TrimSpace(form.Get("reason")), Disable: job == desk.Leave && form.Get("disable") != ""}
	zone := d.Snapshot.Catalog().Zone()
	if !job.Gives() {
		t.On, err = periodBound(form, "on", model.ParseEnd, zone)
	} else if t.From, err = periodBound(form, "from", model.ParseTime, zone); err == nil {
		t.Until, err = periodBound(form, "until", model.ParseEnd, zone)
	}
	switch {
	case err != nil:
	case job == desk.Give || job == desk.End:
		if t.Roles, err = d.Roles("role", form["role"]); err == nil && job == desk.Give {
			t.Schedule = strings.TrimSpace(form.Get("schedule"))
			t.Replace, err = d.Roles("replace", form["replace"])
		}
	case job.Gives() && strings.TrimSpace(form.Get("colleague")) != "":
		// Ticks that were made for another job, colleague or list say nothing about this one.
		if t.Colleague, err = d.Person("colleague", form.Get("colleague")); err == nil && form.Get("chosen_of") == deskpage.ChoiceOf(t) {
			t.Only, err = d.Roles("only", form["only"])
		}
	}
	return t, err
}

func wantsPreview(r *http.Request) bool {
	return r.Method != http.MethodPost || r.PostForm.Has("preview")
}

// serveTask previews a job for one person, and does it once that preview comes back confirmed.
func (s *server) serveTask(job desk.Job) handlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		d, user, err := s.deskFor(r)
		if err != nil {
			return err
		}
		page := deskpage.Task{Catalog: d.Snapshot.Catalog(), Job: job, User: user, Form: ui.Form{Values: r.Form}}
		t, err := taskOf(d, job, []*model.User{user}, r.Form)
		if err == nil && r.Method != http.MethodPost && t.Colleague == nil && (job == desk.Copy || job == desk.Match) {
			return s.render(w, r, deskpage.ForOne(page))
		}
		if t.Restate = job == desk.Give; err == nil {
			page.Preview, err = d.Preview(t)
		}
		if err == nil {
			if page.Ways = d.WaysOut(t, user); wantsPreview(r) {
				return s.render(w, r, deskpage.ForOne(page))
			}
			if err = s.confirmTask(w, r, page.Preview, ui.URLOf(user)); err == nil {
				return nil
			}
		}
		if model.FaultOf(err) == model.Unapproved && len(t.Roles) == 1 {
			s.flash(w, r, ui.Info, "That role needs approval, so nothing was changed. You can ask for it here.")
			return s.done(w, r, access.RequestURL(user, page.Catalog.Label(t.Roles[0]), r.Form), "")
		}
		page.Form.Err = withoutSubjects(err)
		return s.refuse(w, r, err, deskpage.ForOne(page))
	}
}

func (s *server) serveBulk(w http.ResponseWriter, r *http.Request) error {
	d, err := s.desk(r)
	if err != nil {
		return err
	}
	form := maps.Clone(r.Form)
	form.Set("task", cmp.Or(form.Get("task"), string(desk.Give)))
	page := deskpage.Task{Catalog: d.Snapshot.Catalog(), Job: desk.Job(form.Get("task")), Form: ui.Form{Values: form}}
	if r.Method != http.MethodPost && !form.Has("preview") {
		return s.render(w, r, deskpage.ForMany(page))
	}
	people, unclear := d.People(form.Get("people"))
	t, err := taskOf(d, page.Job, people, form)
	if err == nil && (unclear == nil || len(people) > 0) {
		page.Preview, err = d.Preview(t)
	}
	page.Incomplete, err = unclear != nil, cmp.Or(unclear, err)
	if err == nil && wantsPreview(r) {
		return s.render(w, r, deskpage.ForMany(page))
	} else if err == nil {
		if err = s.confirmTask(w, r, page.Preview, deskpage.BulkPath); err == nil {
			return nil
		}
	}
	page.Form.Err = err
	return s.refuse(w, r, err, deskpage.ForMany(page))
}

// confirmTask commits a preview, if it is the one that the sender saw, and leads on.
func (s *server) confirmTask(w http.ResponseWriter, r *http.Request, p *desk.Preview, next string) error {
	change, seen := p.Change, r.PostForm.Get("seen")
	if seen == "" && p.Task.Restate && len(p.Task.Replace) == 0 {
		// The form spells out all that one Give does, and the door has the last word on it.
		change = p.Attempt()
		change.Base = 0
	} else if seen != p.Digest {
		return model.Errorf(model.Conflict, "this now does something other than what you last saw, so nothing was changed; check it below, and confirm again")
	}
	plan, err := s.commit(r, change)
	if err != nil {
		return err
	}
	return s.done(w, r, next, p.Report(), append(p.LeftUndone(), plan.Warnings...)...)
}
