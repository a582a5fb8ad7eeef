// Package signkey makes, keeps and checks the authority's keys and their certificates.
package signkey

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
)

// Generate makes a P-256 key.
func Generate() (crypto.Signer, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) }

// Folder is where a data folder keeps its keys.
type Folder string

// In returns the key folder of a data folder.
func In(dataDir string) Folder { return Folder(filepath.Join(dataDir, "keys")) }

// Path returns where a key's file is.
func (f Folder) Path(name string) string { return filepath.Join(string(f), filepath.Base(name)) }

// Save writes a key for its owner's eyes only and returns the file's name, which
// follows from the key. The file is whole and on disk, or not there at all.
func (f Folder) Save(key crypto.Signer) (name string, err error) {
	private, errPrivate := x509.MarshalPKCS8PrivateKey(key)
	public, errPublic := x509.MarshalPKIXPublicKey(key.Public())
	sum := sha256.Sum256(public)
	name = hex.EncodeToString(sum[:12]) + ".pem"
	if err = errors.Join(errPrivate, errPublic); err == nil {
		err = f.write(name, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))
	}
	if err != nil {
		return "", fmt.Errorf("saving the signing key: %w", err)
	}
	return name, nil
}

func (f Folder) write(name string, content []byte) error {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(string(f), ".new-*") // mode 0600 from the start
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), f.Path(name)); err != nil {
		return err
	}
	return errors.Join(syncFolder(string(f)), syncFolder(filepath.Dir(string(f))))
}

func syncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil // it has no such call
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// Load reads the key that belongs to a certificate.
func (f Folder) Load(name string, certificate *x509.Certificate) (crypto.Signer, error) {
	data, err := os.ReadFile(f.Path(name))
	if err != nil {
		return nil, err
	}
	key, err := ParseKey(data)
	if err == nil && !belongs(key, certificate) {
		err = errors.New("it is not the key of the authority's certificate")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path(name), err)
	}
	return key, nil
}

// Inspect reports whether a key's file is there, and whether others than its owner may read or change it.
func (f Folder) Inspect(name string) (present, exposed bool) {
	info, err := os.Stat(f.Path(name))
	return err == nil, err == nil && runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0
}
