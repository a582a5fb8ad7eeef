package acissue

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/rolewright/rolewright/acissue/internal/signkey"
	"github.com/rolewright/rolewright/model/store"
)

// StatementKey is the key in use, loaded. It signs statements and nothing else, without I/O.
type StatementKey struct {
	key         crypto.Signer
	certificate *x509.Certificate
}

// ErrNoKey is StoredStatementKey's answer for a data folder that has not needed a key yet.
var ErrNoKey = errors.New("there is no signing key yet")

// StoredStatementKey loads the key in use without loading the model.
func StoredStatementKey(ctx context.Context, st *store.Store) (*StatementKey, error) {
	signers, err := readSigners(ctx, st.DB(), false)
	if err != nil {
		return nil, err
	} else if len(signers) == 0 {
		return nil, ErrNoKey
	}
	key, err := signkey.In(st.Dir()).Load(signers[0].keyFile, signers[0].Certificate)
	if err != nil {
		return nil, &keyError{err}
	}
	return &StatementKey{key, signers[0].Certificate}, nil
}

// StatementKey loads the key in use. If there is none it makes the first, and issues nothing.
func (i *Issuer) StatementKey(ctx context.Context) (*StatementKey, error) {
	for {
		key, err := StoredStatementKey(ctx, i.store)
		if !errors.Is(err, ErrNoKey) {
			return key, err
		}
		if err := i.makeFirstKey(ctx); err != nil && !errors.Is(err, errOvertaken) {
			return nil, err
		}
	}
}

func (i *Issuer) makeFirstKey(ctx context.Context) error {
	select {
	case i.turn <- struct{}{}:
		defer func() { <-i.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	progress, err := readProgress(ctx, i.store.DB())
	if err != nil {
		return err
	}
	if err := i.door.Refresh(ctx); err != nil {
		return err
	}
	p := &pass{Issuer: i, progress: progress, catalog: i.door.Snapshot().Catalog(), now: i.now()}
	return p.chooseSigner(ctx)
}

// HoldsKey reports whether a data folder has the private key of a certificate,
// in use or former. It goes by the key files, and believes nothing in the database.
func HoldsKey(dataDir string, certificate *x509.Certificate) bool {
	return slices.ContainsFunc(keyFiles(dataDir), func(file os.DirEntry) bool {
		_, err := signkey.In(dataDir).Load(file.Name(), certificate)
		return err == nil
	})
}

// HoldsAnyKey reports whether a data folder has a key file.
func HoldsAnyKey(dataDir string) bool { return len(keyFiles(dataDir)) > 0 }

func keyFiles(dataDir string) []os.DirEntry {
	files, _ := os.ReadDir(string(signkey.In(dataDir))) // a key that cannot be listed is not held
	return slices.DeleteFunc(files, func(file os.DirEntry) bool { return filepath.Ext(file.Name()) != ".pem" })
}
