package handlers

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/rolewright/rolewright/export"
	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/rbac"
)

const (
	// maxKeptExport is how much of a file stays in memory. A longer one is
	// written again for each download, which gives the same bytes.
	maxKeptExport = 4 << 20
	previewLength = 48 << 10
)

// exportedFile is one revision of the model in one format.
type exportedFile struct {
	format.Export
	revision int64
	// etag follows the content, so a change that the format does not show leaves it alone.
	etag string
	size int64
	kept []byte
}

func (f *exportedFile) Write(data []byte) (int, error) {
	f.size += int64(len(data))
	f.kept = append(f.kept, data[:min(len(data), maxKeptExport-len(f.kept))]...)
	return len(data), nil
}

func (f *exportedFile) isWhole() bool { return int64(len(f.kept)) == f.size }

// preview returns the file, or its first lines if it is long.
func (f *exportedFile) preview() string {
	if len(f.kept) <= previewLength {
		return string(f.kept)
	}
	start := f.kept[:previewLength]
	if end := bytes.LastIndexByte(start, '\n'); end > 0 {
		start = start[:end+1]
	}
	return strings.ToValidUTF8(string(start), "")
}

// exportCache keeps the latest file of each format, so that polling costs no writing.
type exportCache struct {
	slots sync.Map // a format's name → *exportSlot
}

// exportSlot has its own lock, so that a long model file does not hold up the policy.
type exportSlot struct {
	mu   sync.Mutex
	file *exportedFile
}

func (c *exportCache) get(f export.Format, snapshot *rbac.Snapshot, now time.Time) (*exportedFile, error) {
	found, _ := c.slots.LoadOrStore(f.Name, new(exportSlot))
	slot := found.(*exportSlot)
	slot.mu.Lock()
	defer slot.mu.Unlock()
	if slot.file != nil && slot.file.revision == snapshot.Revision() {
		return slot.file, nil
	}
	file, sum := &exportedFile{revision: snapshot.Revision()}, sha256.New()
	report, err := f.Write(io.MultiWriter(file, sum), snapshot, now)
	if err != nil {
		return nil, fmt.Errorf("exporting as %s: %w", f.Name, err)
	}
	file.Export, file.etag = *report, fmt.Sprintf(`"%x"`, sum.Sum(nil)[:16])
	if slot.file == nil || slot.file.revision < file.revision {
		slot.file = file
	}
	return file, nil
}
