package handlers

import (
	"net/http"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

func (s *server) auditAPIRoutes() []route {
	read := reviewers.or(scope(account.ScopeRead))
	return []route{
		apiGet(s, "/api/v1/audit", read, "List the audit trail, newest first", func(r *http.Request, q auditListQuery) (apiPage[apiAuditEntry], error) {
			return s.auditPage(r, q.query(), q.pageQuery)
		}),
		apiGet(s, "/api/v1/audit/{id}", read, "Get an entry of the audit trail", func(r *http.Request, _ none) (apiAuditEntry, error) {
			entry, err := s.door.Store().Entry(r.Context(), pathNumber(r, "id"))
			if err != nil {
				return apiAuditEntry{}, err
			}
			return s.apiEntry(r, entry)
		}),
		apiGet(s, "/api/v1/audit/{id}/changes", read, "List the items that an entry changed", s.listEntryChangesByAPI),
		apiRaw(s, http.MethodGet, "/api/v1/audit/export", read, "Export the audit trail, oldest first", func(w http.ResponseWriter, r *http.Request, q auditExportQuery) error {
			return s.exportAudit(w, r, q.query())
		}).gives(jsonLinesType, "text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
		apiCall(s, http.MethodPost, "/api/v1/audit/verify", read, "Verify the audit trail", s.verifyAuditByAPI).
			describe("It changes nothing. The status is 200 whatever is found, so look at intact."),
		apiRaw(s, http.MethodGet, "/api/v1/audit/checkpoint", read, "Download the newest signed checkpoint", func(w http.ResponseWriter, r *http.Request, _ none) error {
			return s.downloadCheckpoint(w, r)
		}).gives("text/plain"),
	}
}

type auditFilters struct {
	Search string    `json:"q" doc:"Words that must all occur in the actor, the summary or the reason."`
	Actor  string    `json:"actor" doc:"An account; what its tokens did is included."`
	Action string    `json:"action" doc:"The kind of entry, such as change, sign-in or refusal."`
	About  int64     `json:"about" min:"1" doc:"The key of an item."`
	Name   string    `json:"name" doc:"A name that an item has or had, even a deleted one."`
	From   time.Time `json:"from"`
	To     time.Time `json:"to"`
}

func (f auditFilters) query() store.AuditQuery {
	return store.AuditQuery{
		Search: f.Search, Actor: f.Actor, Action: f.Action, About: model.Key(f.About), Named: f.Name, Period: model.Period{Start: f.From, End: f.To},
	}
}

type auditListQuery struct {
	pageQuery
	auditFilters
}

type auditExportQuery struct {
	auditFilters
	Format string `json:"format" enum:"jsonl,csv,xlsx" default:"jsonl" doc:"Only jsonl has the items, and all else that the hashes cover."`
}

type apiAuditEntry struct {
	ID       int64     `json:"id"`
	At       time.Time `json:"at"`
	Actor    string    `json:"actor"`
	Action   string    `json:"action"`
	Summary  string    `json:"summary" doc:"The rest of a sentence that starts with the actor."`
	Reason   string    `json:"reason,omitempty"`
	Revision int64     `json:"revision,omitzero" doc:"The revision that it made, if it changed the model."`
	Changes  int       `json:"changes,omitzero" doc:"How many items it changed."`
	Undoes   int64     `json:"undoes,omitzero" doc:"The revision that it took back."`
	UndoneBy int64     `json:"undone_by,omitzero" doc:"The revision that took it back."`
	Hash     string    `json:"hash"`
}

func apiAuditEntryOf(e store.Entry, undos store.Undos) apiAuditEntry {
	return apiAuditEntry{e.ID, e.At, e.Actor, e.Action, e.Summary, e.Reason, e.Revision, e.Items, undos.Of(e.Revision), undos.By(e.Revision), e.Hash}
}

func (s *server) apiEntry(r *http.Request, entry store.Entry) (apiAuditEntry, error) {
	undos, err := s.door.Store().Undos(r.Context())
	return apiAuditEntryOf(entry, undos), err
}

func (s *server) auditPage(r *http.Request, q store.AuditQuery, page pageQuery) (apiPage[apiAuditEntry], error) {
	q.Offset, q.Limit = page.Offset, page.Limit
	entries, total, err := s.door.Store().Audit(r.Context(), q)
	if err != nil {
		return apiPage[apiAuditEntry]{}, err
	}
	undos, err := s.door.Store().Undos(r.Context())
	return pageFrom(r, page, entries, total, func(e store.Entry) apiAuditEntry { return apiAuditEntryOf(e, undos) }), err
}

func (s *server) listEntryChangesByAPI(r *http.Request, q pageQuery) (apiPage[apiDiff], error) {
	entry, err := s.door.Store().Entry(r.Context(), pathNumber(r, "id"))
	if err != nil {
		return apiPage[apiDiff]{}, err
	}
	diffs, err := s.door.Store().Diffs(r.Context(), entry.ID, q.Offset, q.Limit)
	return pageFrom(r, q, diffs, entry.Items, apiDiffOf), err
}

type auditEvidence struct {
	Trust       string   `json:"trust,omitempty" doc:"Certificates as PEM. Only their keys may sign; by default, those in the data folder may."`
	Checkpoints []string `json:"checkpoints,omitempty" doc:"Checkpoints that were kept elsewhere, which the trail must still bear out."`
}

func (s *server) verifyAuditByAPI(r *http.Request, _ none, body auditEvidence) (_ *checkpoint.Verdict, err error) {
	var evidence checkpoint.Evidence
	if body.Trust != "" {
		if evidence.Trusted, err = checkpoint.ParseTrusted([]byte(body.Trust)); err != nil {
			return nil, model.Invalidf("trust", "trust: %v", err)
		}
	}
	for i, text := range body.Checkpoints {
		saved, err := checkpoint.ParseFile([]byte(text))
		if err != nil {
			return nil, model.Invalidf("checkpoints", "checkpoints[%d]: %v", i, err)
		}
		evidence.Saved = append(evidence.Saved, saved)
	}
	return checkpoint.Verify(r.Context(), s.door.Store(), evidence)
}
