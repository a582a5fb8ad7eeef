package handlers

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/internal/review"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/reviewpage"
)

func (s *server) showReview(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
	if sheet.State == review.Closed && sheet.Viewer.SeesAll() {
		return s.showReviewRecord(w, r, sheet)
	}
	list, err := worklistOf(r, sheet)
	if err != nil {
		return err
	}
	return s.render(w, r, reviewpage.Sheet(list))
}

// viewOfReview returns the view that was asked for if the viewer may have it, or else the most useful.
func viewOfReview(asked string, sheet *review.Sheet) string {
	switch {
	case asked == reviewpage.ViewToDo, asked == reviewpage.ViewYours:
		return asked
	case sheet.Viewer.SeesAll() && (asked == reviewpage.ViewAll || asked == reviewpage.ViewProgress):
		return asked
	case sheet.Yours.Undecided > 0:
		return reviewpage.ViewToDo
	case sheet.Viewer.SeesAll():
		return reviewpage.ViewProgress
	}
	return reviewpage.ViewYours
}

func worklistOf(r *http.Request, sheet *review.Sheet) (list reviewpage.Worklist, err error) {
	query := r.URL.Query()
	list = reviewpage.Worklist{Sheet: sheet, View: viewOfReview(query.Get("view"), sheet), Paging: ui.PagingOf(query)}
	if list.View == reviewpage.ViewProgress {
		list.Roles = ui.PageOf(&list.Paging, sheet.Roles)
		return list, nil
	}
	role, _ := strconv.ParseInt(query.Get("role"), 10, 64) // anything else is no filter
	q := review.ItemQuery{Yours: list.View != reviewpage.ViewAll, Role: model.Key(role), Search: query.Get("q"), Offset: list.Paging.Offset(), Limit: list.Paging.Size}
	if list.View == reviewpage.ViewToDo {
		q.Verdict = new(review.Undecided)
	} else if word := query.Get("verdict"); word != "" {
		q.Verdict = new(review.ParseVerdict(word))
	}
	list.Items, list.Paging.Total, err = sheet.Items(r.Context(), q)
	return list, err
}

// decisionsOf reads the rows of a sheet that differ from how they were drawn,
// so that a stale page does not undo what others have decided since.
func decisionsOf(form url.Values) (decisions []review.Decision) {
	for _, name := range slices.Sorted(maps.Keys(form)) {
		number, isRow := strings.CutPrefix(name, "verdict-")
		item, err := strconv.Atoi(number)
		if !isRow || err != nil {
			continue
		}
		word, seenNote, _ := strings.Cut(form.Get(reviewpage.Field("seen", item)), " ")
		d := review.Decision{Item: item, Verdict: review.ParseVerdict(form.Get(name)), Note: form.Get(reviewpage.Field("note", item)), Seen: new(review.ParseVerdict(word))}
		if d.Verdict == review.Undecided && form.Get("rest") == string(review.Keep) {
			d.Verdict = review.Keep
		}
		if d.Verdict == review.Undecided && d.Note == seenNote {
			d.Note = "" // it goes with the decision that is taken back
		}
		if d.Verdict != *d.Seen || d.Note != seenNote {
			decisions = append(decisions, d)
		}
	}
	return decisions
}

func (s *server) saveDecisions(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
	changed, refusal := sheet.Decide(r.Context(), decisionsOf(r.PostForm))
	if refusal != nil {
		list, err := worklistOf(r, sheet)
		if err != nil {
			return err
		}
		list.Form = ui.Form{Values: r.PostForm, Err: refusal}
		return s.refuse(w, r, refusal, reviewpage.Sheet(list))
	}
	query := r.URL.Query()
	if query.Get("view") == reviewpage.ViewToDo {
		query.Del("page") // what was decided has left the list
	}
	message := "Saved " + phrase.Count(changed, "decision", "decisions") + "."
	if changed == 0 {
		message = "There was nothing new to save."
	}
	return s.done(w, r, (&url.URL{Path: reviewpage.URL(sheet.Review), RawQuery: query.Encode()}).String(), message)
}
