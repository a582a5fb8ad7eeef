package handlers

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/export"
	"github.com/rolewright/rolewright/ui/filepage"
)

type exportPages struct {
	*server
	cache exportCache
}

func (s *server) exportRoutes() []route {
	pages := &exportPages{server: s}
	return append(pages.programRoutes(), get("/export", operators, pages.show), get("/export/{format}", operators, pages.download))
}

func (p *exportPages) show(w http.ResponseWriter, r *http.Request) error {
	f, err := export.Lookup(cmp.Or(r.Form.Get("format"), export.Formats()[0].Name))
	if err != nil {
		return err
	}
	file, err := p.cache.get(f, p.door.Snapshot(), p.door.Now())
	if err != nil {
		return err
	}
	return p.render(w, r, filepage.ExportPage(filepage.Export{
		Format: f, Text: file.preview(), Size: file.size, LeftOut: file.LeftOut, Warnings: file.Warnings,
		URL: origin(r) + exportAPI + f.Name, Scope: string(exportScope(f)),
	}))
}

func (p *exportPages) download(w http.ResponseWriter, r *http.Request) error {
	f, err := export.Lookup(pathText(r, "format"))
	if err != nil {
		return err
	}
	return p.send(w, r, f)
}

// send answers with the current file, unless the caller shows that it has it.
func (p *exportPages) send(w http.ResponseWriter, r *http.Request, f export.Format) error {
	snapshot := p.door.Snapshot()
	file, err := p.cache.get(f, snapshot, p.door.Now())
	if err != nil {
		return err
	}
	unchanged := matchesETag(r.Header.Values("If-None-Match"), file.etag)
	if !unchanged && r.Method != http.MethodHead {
		if err := p.record(r, "export", fmt.Sprintf("exported revision %d as %s", snapshot.Revision(), f.Title)); err != nil {
			return err
		}
	}
	header := w.Header()
	header.Set("ETag", file.etag)
	header.Set("Rolewright-Revision", strconv.FormatInt(snapshot.Revision(), 10))
	header.Set("Rolewright-Left-Out", strconv.Itoa(len(file.LeftOut)))
	if !f.HoldsPeople {
		header.Set("Cache-Control", "private, no-cache")
	}
	if unchanged {
		w.WriteHeader(http.StatusNotModified)
		return nil
	}
	attachment(w, f.FileName, f.MediaType)
	header.Set("Content-Length", strconv.FormatInt(file.size, 10))
	switch {
	case r.Method == http.MethodHead:
	case file.isWhole():
		_, err = w.Write(file.kept)
	default:
		_, err = f.Write(w, snapshot, p.door.Now())
	}
	return err
}

// matchesETag compares weakly, as RFC 9110 has it for If-None-Match: a proxy
// that compresses marks the tag W/.
func matchesETag(headers []string, etag string) bool {
	for candidate := range strings.SplitSeq(strings.Join(headers, ","), ",") {
		if candidate = strings.TrimSpace(candidate); candidate == "*" || strings.TrimPrefix(candidate, "W/") == etag {
			return true
		}
	}
	return false
}
