package checkpoint_test

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/internal/testenv"
)

func TestProcessesSignAndVerifySideBySide(t *testing.T) {
	f := emptyFolder(t)
	var group sync.WaitGroup
	for range 3 {
		other := &folder{T: t, door: modeltest.DoorAt(t, f.store.Dir(), modeltest.Clock)}
		other.store = other.door.Store()
		other.issuer, _ = acissue.New(other.door, acissue.Options{})
		group.Go(func() {
			for range 8 {
				other.record()
				other.sign()
				if v := other.verify(nothing); !v.Intact {
					t.Errorf("found %+v", v.Findings)
				}
			}
		})
	}
	group.Wait()
	f.wantIntact(nothing, 25)
	if content, _ := os.ReadFile(f.file()); !bytes.Equal(content, f.sign().File()) {
		t.Errorf("the file is not the newest checkpoint:\n%s", content)
	}
}

func TestACrashBeforeTheFileIsWrittenIsNoAlarm(t *testing.T) {
	f := newFolder(t)
	older := f.sign().File()
	f.record()
	newest := f.sign()
	f.must(os.WriteFile(f.file(), older, 0o600))
	f.wantIntact(nothing, 11)
	again := f.sign()
	if content, _ := os.ReadFile(f.file()); again.Number != newest.Number || !bytes.Equal(content, newest.File()) {
		t.Errorf("checkpoint %d, and the file holds:\n%s", again.Number, content)
	}
}

func TestResumingDoesNotHideWhatIsStillThere(t *testing.T) {
	f := newFolder(t)
	f.exec(`DELETE FROM audit WHERE id > 8; DELETE FROM audit_items WHERE entry > 8`)
	_, err := checkpoint.Resume(t.Context(), f.store, f.key(), modeltest.Now, "ada", "known")
	f.must(err)
	f.record()
	f.sign()
	if v := f.wantFirst(nothing, 9, "entry 9 was altered or replaced"); len(v.Breaks) != 1 || v.Checkpoints != 5 {
		t.Errorf("breaks %v, %d checkpoints", v.Breaks, v.Checkpoints)
	}
}

func TestAServerSignsWhenItStartsAndStops(t *testing.T) {
	f := emptyFolder(t)
	var log bytes.Buffer
	ctx, stop := context.WithCancel(t.Context())
	var server sync.WaitGroup
	server.Go(func() { checkpoint.Run(ctx, f.issuer, f.door, slog.New(slog.NewTextHandler(&log, nil))) })
	for deadline := time.Now().Add(time.Minute); f.verify(nothing).SignedUpTo == 0 && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	f.record()
	stop()
	server.Wait()
	f.wantIntact(nothing, 2)
	if want := "number=2 entry=2 hash=" + f.sign().Hash; !strings.Contains(log.String(), want) {
		t.Errorf("the log lacks %q:\n%s", want, &log)
	}
}

func TestACheckpointIsReadAsPeopleSaveIt(t *testing.T) {
	c := newFolder(t).sign()
	windows := bytes.ReplaceAll(c.File(), []byte("\n"), []byte("\r\n"))
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(windows)
	for _, data := range [][]byte{c.File(), windows, wide, append([]byte("\uFEFF\n"), windows...)} {
		if read, err := checkpoint.ParseFile(data); err != nil || read.Hash != c.Hash {
			t.Errorf("%q: %v", data, err)
		}
	}
	for _, data := range [][]byte{nil, c.Text, c.File()[:len(c.File())-40], bytes.Replace(c.File(), []byte("to 10"), []byte("to 9"), 1), make([]byte, 2<<20)} {
		if _, err := checkpoint.ParseFile(data); err == nil {
			t.Errorf("%.80q was read", data)
		}
	}
}

func TestTheManualsOpenSSLCommandsCheckACheckpoint(t *testing.T) {
	testenv.Program(t, "openssl", "openssl")
	f := newFolder(t)
	f.must(os.WriteFile(f.store.Dir()+"/authority.pem", f.sign().CertificatePEM(), 0o600))
	manual, err := os.ReadFile(testenv.Root(t) + "/docs/audit.md")
	f.must(err)
	_, script, _ := strings.Cut(string(manual), "```sh\nhead")
	script, _, _ = strings.Cut(script, "```")
	command := exec.CommandContext(t.Context(), testenv.Program(t, "sh", "dash"), "-ec", "head"+script)
	command.Dir = f.store.Dir()
	if out, err := command.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("Verified Successfully")) {
		t.Errorf("%v: %s", err, out)
	}
}
