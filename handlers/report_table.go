package handlers

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/rolewright/rolewright/export/report"
	"github.com/rolewright/rolewright/model"
)

const (
	csvType  = "text/csv"
	xlsxType = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
)

// wantsTable reports whether a request asks for a file in place of the page.
func wantsTable(r *http.Request) bool { return r.URL.Query().Get("format") != "" }

// serveTable answers ?format=csv or xlsx with a file named after stem and the
// day. The audit trail says that the caller "exported <what> as CSV".
func (s *server) serveTable(w http.ResponseWriter, r *http.Request, stem, what string, table report.Table) error {
	format, write, contentType := r.URL.Query().Get("format"), table.WriteCSV, csvType+"; charset=utf-8"
	if format == "xlsx" {
		write, contentType = table.WriteXLSX, xlsxType
	} else if format != "csv" {
		return model.Invalidf("format", "the format must be csv or xlsx, not %.40q", format)
	}
	// Recorded first, so that nothing leaves without its entry.
	if err := s.record(r, "export", fmt.Sprintf("exported %s as %s", what, strings.ToUpper(format))); err != nil {
		return err
	}
	day := s.door.Now().In(s.door.Snapshot().Catalog().Zone()).Format(time.DateOnly)
	attachment(w, stem+"-"+day+"."+format, contentType)
	return write(w)
}
