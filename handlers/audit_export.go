package handlers

import (
	"net/http"
	"time"

	"github.com/rolewright/rolewright/export/trail"
	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
	"github.com/rolewright/rolewright/ui/auditpage"
)

const jsonLinesType = "application/jsonl"

func (s *server) exportAudit(w http.ResponseWriter, r *http.Request, q store.AuditQuery) error {
	switch format := r.URL.Query().Get("format"); format {
	case "csv", "xlsx":
		return s.serveTable(w, r, "audit-trail", "the audit trail", trail.Table(r.Context(), s.door.Store(), q))
	case "jsonl", "":
	default:
		return model.Invalidf("format", "the format must be csv, xlsx or jsonl, not %.40q", format)
	}
	if err := s.record(r, "export", "exported the audit trail as JSONL"); err != nil {
		return err
	}
	attachment(w, "audit-trail-"+s.door.Now().In(s.door.Snapshot().Catalog().Zone()).Format(time.DateOnly)+".jsonl", jsonLinesType)
	return trail.WriteJSONLines(r.Context(), w, s.door.Store(), q)
}

func (s *server) verifyAudit(w http.ResponseWriter, r *http.Request) error {
	verdict, err := checkpoint.Verify(r.Context(), s.door.Store(), checkpoint.Evidence{})
	if err != nil {
		return err
	}
	return s.render(w, r, auditpage.Verdict(verdict))
}

func (s *server) downloadCheckpoint(w http.ResponseWriter, r *http.Request) error {
	newest, err := checkpoint.Newest(r.Context(), s.door.Store())
	if err != nil {
		return err
	} else if newest == nil {
		return model.Errorf(model.NotFound, "the audit trail has no checkpoint yet")
	}
	attachment(w, "audit-checkpoint-"+newest.At.Format("20060102T150405Z")+".txt", "text/plain; charset=utf-8")
	_, err = w.Write(newest.File())
	return err
}
