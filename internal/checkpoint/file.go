package checkpoint

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/pemfile"
)

// FileName is the file, beside the database, that holds the newest checkpoint.
const FileName = "audit-checkpoint.txt"

// MaxFileSize bounds a checkpoint's file, and a file of trusted certificates.
const MaxFileSize = 1 << 20

// noneYet is in the file from just before the first checkpoint is stored, so that
// a crash between the two writes does not look like a file that was removed.
const noneYet = "No checkpoint has been made yet.\n"

var errTooLarge = fmt.Errorf("it is larger than %d MiB", MaxFileSize>>20)

// File returns the checkpoint as the content of a file: the signed text, and
// then the signature and the signer's certificate as PEM.
func (c *Checkpoint) File() []byte {
	return slices.Concat(c.Text, pem.EncodeToMemory(&pem.Block{Type: "SIGNATURE", Bytes: c.Signature}), c.CertificatePEM())
}

// ParseFile is the reverse of File, and checks the signature. The file may have
// been saved with other line endings or as UTF-16.
func ParseFile(data []byte) (*Checkpoint, error) {
	if len(data) > MaxFileSize {
		return nil, errTooLarge
	}
	data, _, err := transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), data)
	if err != nil {
		return nil, err
	}
	text, _, _ := bytes.Cut(bytes.ReplaceAll(data, []byte("\r"), nil), []byte("-----BEGIN "))
	blocks, err := pemfile.Read(data)
	if err != nil || len(blocks) != 2 {
		return nil, errors.New("it is not a whole checkpoint: a text, a signature and a certificate")
	}
	c, err := parse(acissue.Statement{Text: append(bytes.TrimSpace(text), '\n'), Signature: blocks[0].Bytes, Certificate: blocks[1].Bytes})
	if err == nil {
		_, err = c.Verify()
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// ParseTrusted reads one or more certificates, as PEM or DER.
func ParseTrusted(data []byte) (certificates []*x509.Certificate, err error) {
	if len(data) > MaxFileSize {
		return nil, errTooLarge
	}
	blocks, err := pemfile.Read(data)
	if err != nil {
		return nil, err
	}
	for _, block := range blocks {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			certificates = append(certificates, certificate)
		} else if block.Type == "CERTIFICATE" {
			return nil, fmt.Errorf("a certificate in it cannot be read: %w", err)
		}
	}
	if certificates == nil {
		return nil, errors.New(`it holds no certificate; "rolewright certs key show --pem" prints one`)
	}
	return certificates, nil
}

// folderFile is what a data folder's file holds.
type folderFile struct {
	// checkpoint is nil if the file is missing, is damaged or says noneYet.
	checkpoint *Checkpoint
	missing    bool
	damage     error
}

func readFile(dir string) (folderFile, error) {
	data, err := os.ReadFile(filepath.Join(dir, FileName))
	if errors.Is(err, fs.ErrNotExist) {
		return folderFile{missing: true}, nil
	} else if err != nil || string(data) == noneYet {
		return folderFile{}, err
	}
	var f folderFile
	f.checkpoint, f.damage = ParseFile(data)
	return f, nil
}

// trouble says what is wrong with the file itself, given the number of the database's newest checkpoint.
func (f folderFile) trouble(newest int64) string {
	switch {
	case f.damage != nil:
		return fmt.Sprintf("the file %s was altered: %v", FileName, f.damage)
	case f.missing && newest != 0:
		return fmt.Sprintf("the file %s is missing, so the newest entries may have been removed", FileName)
	}
	return ""
}

// writeFile replaces the file in one step. The caller holds the database's write lock.
func writeFile(dir string, content []byte) error {
	path := filepath.Join(dir, FileName)
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
