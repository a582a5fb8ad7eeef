// Package static embeds the console's styles, scripts and icon. It is not a
// stable API.
//
// Every file in css/ becomes part of one style sheet, and every file in js/ is
// loaded as a module. URLs carry a hash of all the content, so browsers may
// keep them for ever.
package static

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"
)

//go:embed css js favicon.svg
var embedded embed.FS

// StyleSheet is the name of the joined style sheet.
const StyleSheet = "console.css"

// Stated here because the system's own table is wrong on some Windows machines.
var contentTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
}

type bundle struct {
	hash    string
	files   map[string][]byte
	scripts []string
}

var assets = sync.OnceValue(func() bundle {
	b, sum := bundle{files: map[string][]byte{}}, sha256.New()
	err := fs.WalkDir(embedded, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := embedded.ReadFile(name)
		switch path.Ext(name) {
		case ".css":
			name = StyleSheet
		case ".js":
			b.scripts = append(b.scripts, name)
		}
		b.files[name] = append(b.files[name], content...)
		sum.Write(content)
		return err
	})
	if err != nil {
		panic(err) // embedded files are always readable
	}
	b.hash = hex.EncodeToString(sum.Sum(nil)[:6])
	return b
})

// URL returns the address of a file, such as StyleSheet or "favicon.svg".
func URL(name string) string { return "/static/" + assets().hash + "/" + name }

// Scripts names the JavaScript modules.
func Scripts() []string { return assets().scripts }

// Serve answers a request for an address that URL made.
func Serve(w http.ResponseWriter, r *http.Request) {
	hash, name, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/static/"), "/")
	content, ok := assets().files[name]
	if !ok {
		http.NotFound(w, r)
		return
	}
	// A page from before an upgrade gets today's file, but must not keep it.
	if hash == assets().hash {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}
