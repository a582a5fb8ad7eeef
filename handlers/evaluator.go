package handlers

import (
	"net/http"
	"net/url"
	"strconv"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/evalpage"
)

func (s *server) evaluatorRoutes() []route {
	return []route{
		get(evalpage.Path, staff, s.drafted(s.showEvaluator)),
		get(evalpage.Path+"/live", staff, s.drafted(s.showLiveAnswer)),
		get(evalpage.Path+"/targets", staff, s.drafted(s.suggestEvaluatorTargets)),
		post(evalpage.Path+"/expectations", officers, s.drafted(s.saveQuestion)),
	}
}

func (s *server) showEvaluator(w http.ResponseWriter, r *http.Request) error {
	snapshot, form := s.viewed(r), r.Form
	var stored *model.Expectation
	if form.Has("expectation") {
		if stored, _ = snapshot.Get(keyFromText(form.Get("expectation"))).(*model.Expectation); stored == nil {
			return model.Errorf(model.NotFound, "there is no such expectation; it may have been deleted")
		}
		form = evalpage.Form(snapshot.Catalog(), stored)
	}
	page, err := s.evaluatorPage(r, snapshot, form)
	if err != nil {
		return err
	}
	if page.Stored = stored; page.Form.Err != nil {
		return s.refuse(w, r, page.Form.Err, evalpage.Show(page))
	}
	return s.render(w, r, evalpage.Show(page))
}

// showLiveAnswer answers 200 even to bad input, since half-typed text is no failure.
func (s *server) showLiveAnswer(w http.ResponseWriter, r *http.Request) error {
	page, err := s.evaluatorPage(r, s.viewed(r), r.Form)
	if err != nil {
		return err
	}
	return s.render(w, r, evalpage.Workbench(page))
}

// evaluatorPage answers the question in a form. What is wrong with it goes on the page.
func (s *server) evaluatorPage(r *http.Request, snapshot *rbac.Snapshot, form url.Values) (page evalpage.Page, err error) {
	page = evalpage.Page{Catalog: snapshot.Catalog(), Form: ui.Form{Values: form}}
	if !evalpage.IsComplete(form) {
		page.Examples, err = s.exampleQuestions(r.Context(), snapshot, snapshot.User(form.Get("user")))
		return page, err
	}
	var question *model.Expectation
	if question, page.Form.Err = evalpage.Read(page.Catalog, form); question != nil {
		page.Form.Values, page.Answer = evalpage.Form(page.Catalog, question), s.answerQuestion(snapshot, question)
		if d := visitOf(r).draft; d != nil {
			page.Today = s.answerQuestion(d.Today, question)
		}
	}
	return page, nil
}

func (s *server) answerQuestion(snapshot *rbac.Snapshot, question *model.Expectation) *evalpage.Answer {
	answer := &evalpage.Answer{Question: question, Request: rbac.RequestOf(question, s.door.Now()), Behind: s.door.Behind() != nil}
	if answer.Behind {
		answer.Reason = "the server cannot read the latest changes to the model, so it denies every request until it can; its log says why"
	} else {
		answer.Explanation = snapshot.Explain(answer.Request)
	}
	return answer
}

// saveQuestion merges, so that saving a question twice corrects the first verdict.
func (s *server) saveQuestion(w http.ResponseWriter, r *http.Request) error {
	snapshot := s.viewed(r)
	question, err := evalpage.Read(snapshot.Catalog(), r.PostForm)
	if err != nil {
		return err
	}
	question.Expect, question.Note = model.Verdict(r.PostForm.Get("expect")), r.PostForm.Get("note")
	edit := model.Edit{Op: model.Merge, Item: question}
	if question.Note == "" {
		edit.Fields = []string{"user", "action", "target", "args", "resource", "context", "at", "roles", "active_roles", "expect"}
	}
	plan, refusal := s.propose(w, r, proposal{Change: model.Change{Edits: []model.Edit{edit}}, Direct: true})
	if refusal == nil {
		key := strconv.FormatInt(int64(plan.Items[0].Stored().Key), 10)
		return s.done(w, r, ui.URL(evalpage.Path, "expectation", key), "Saved as an expectation.", plan.Warnings...)
	}
	page, err := s.evaluatorPage(r, snapshot, r.PostForm)
	if err != nil {
		return err
	}
	page.Save = ui.Form{Values: r.PostForm, Err: refusal}
	return s.refuse(w, r, refusal, evalpage.Show(page))
}
