package handlers

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/rolewright/rolewright/internal/namekey"
	"github.com/rolewright/rolewright/internal/review"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/reviewpage"
)

// reviewResultOf cuts a page out of a record, with what ends and what has a remark first.
func reviewResultOf(r *http.Request, sheet *review.Sheet, record *review.Record) reviewpage.Result {
	query := r.URL.Query()
	result := reviewpage.Result{Sheet: sheet, Paging: ui.PagingOf(query)}
	if record == nil {
		return result
	}
	show, search := query.Get("show"), query.Get("q")
	var ended, remarked, rest []review.RecordLine
	for _, line := range record.Lines {
		if line.Remark != "" {
			result.Remarks++
		}
		shown := show == "" || show == line.Outcome || show == line.Verdict || show == "remarks" && line.Remark != ""
		switch {
		case !shown || search != "" && !namekey.Matches(search, line.User, line.Name, line.Role, line.Note, line.DecidedBy):
		case line.Outcome == review.OutcomeEnded:
			ended = append(ended, line)
		case line.Remark != "":
			remarked = append(remarked, line)
		default:
			rest = append(rest, line)
		}
	}
	result.Totals, result.Lines = record.Totals, ui.PageOf(&result.Paging, slices.Concat(ended, remarked, rest))
	return result
}

func (s *server) showClosing(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
	if sheet.State != review.Open {
		return s.done(w, r, reviewpage.URL(sheet.Review), "")
	}
	return s.drawClosing(w, r, nil)
}

// drawClosing previews the closing as it is now, under a refusal if there was one.
func (s *server) drawClosing(w http.ResponseWriter, r *http.Request, refusal error) error {
	sheet, err := s.pathReview(r)
	if err != nil {
		return err
	}
	closing, err := sheet.Preview(r.Context())
	if err != nil {
		return err
	}
	page := reviewpage.Closing(reviewResultOf(r, sheet, closing.Record), closing.Fingerprint, refusal)
	if refusal != nil {
		return s.refuse(w, r, refusal, page)
	}
	return s.render(w, r, page)
}

func (s *server) closeReview(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
	record, err := sheet.Close(r.Context(), s.issuer, r.PostForm.Get("seen"))
	if err != nil {
		return s.drawClosing(w, r, err)
	}
	return s.done(w, r, reviewpage.URL(sheet.Review), "The review is closed: "+record.Totals.String()+".")
}

func (s *server) cancelReview(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
	if err := sheet.Cancel(r.Context(), r.PostForm.Get("reason")); err != nil {
		return s.drawClosing(w, r, err)
	}
	return s.done(w, r, "/reviews", "The review is cancelled. No assignment was changed.")
}

func (s *server) showReviewRecord(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
	signed, err := sheet.Signed(r.Context())
	if err != nil {
		return err
	}
	return s.render(w, r, reviewpage.Closed(reviewResultOf(r, sheet, signed.Record), signed))
}

// recordPart is one of the files that make up a signed record.
type recordPart struct {
	file, what, contentType string
	content                 func(*review.Signed) []byte
}

var recordParts = []recordPart{
	{review.RecordFile, "the signed record", "application/json", func(s *review.Signed) []byte { return s.Text }},
	{review.SignatureFile, "the record's signature", "application/octet-stream", func(s *review.Signed) []byte { return s.Signature }},
	{review.CertificateFile, "the signer's certificate", "application/x-pem-file", (*review.Signed).CertificatePEM},
}

func (s *server) sendRecordPart(part recordPart) reviewHandler {
	return func(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
		signed, err := sheet.Signed(r.Context())
		if err == nil && part.file == review.RecordFile {
			err = s.record(r, "export", fmt.Sprintf("exported the signed record of the access review %q", sheet.Name))
		}
		if err != nil {
			return err
		}
		attachment(w, part.file, part.contentType)
		_, err = w.Write(part.content(signed))
		return err
	}
}

// sendReviewTable makes the spreadsheet from the signed text, so that the two cannot differ.
func (s *server) sendReviewTable(w http.ResponseWriter, r *http.Request, sheet *review.Sheet) error {
	signed, err := sheet.Signed(r.Context())
	if err != nil {
		return err
	} else if signed.Flaw != "" {
		return model.Errorf(model.Conflict, "the stored record cannot be trusted: %s", signed.Flaw)
	}
	return s.serveTable(w, r, fmt.Sprint("access-review-", sheet.ID), fmt.Sprintf("the result of the access review %q", sheet.Name), signed.Record.Table())
}
