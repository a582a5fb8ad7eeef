package review

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"fmt"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model"
)

// The names under which the parts of a signed record are downloaded.
const (
	RecordFile      = "record.json"
	SignatureFile   = "record.sig"
	CertificateFile = "signer.pem"
)

// Signed is a closed review's stored record, checked as it was read.
type Signed struct {
	acissue.Statement
	// Record and Signer are nil if Flaw says why the record cannot be believed.
	Record *Record
	Signer *x509.Certificate
	Flaw   string
	// OwnKey is set if the signer's key is, or was, this installation's.
	OwnKey bool
}

// Signed reads and verifies the record.
func (s *Sheet) Signed(ctx context.Context) (*Signed, error) {
	if !s.Viewer.SeesAll() {
		return nil, model.Errorf(model.Forbidden, "only administrators, officers and auditors may read a review's record")
	} else if s.State != Closed {
		return nil, model.Errorf(model.NotFound, "this review is %s, so it has no record", s.State)
	}
	var signed Signed
	st := s.Viewer.door.Store()
	err := st.DB().QueryRowContext(ctx, `SELECT record, signature, certificate FROM review_records WHERE review_id = ?`, s.ID).
		Scan(&signed.Text, &signed.Signature, &signed.Certificate)
	if err != nil {
		return nil, fmt.Errorf("reading the record of review %d: %w", s.ID, err)
	}
	var record Record
	if signer, err := signed.Verify(); err != nil {
		signed.Flaw = err.Error()
	} else if json.Unmarshal(signed.Text, &record) != nil || record.Format != recordFormat || record.Review.ID != s.ID {
		signed.Flaw = "the signed text is not the record of this review"
	} else {
		signed.Record, signed.Signer, signed.OwnKey = &record, signer, acissue.HoldsKey(st.Dir(), signer)
	}
	return &signed, nil
}

// Command returns the line that checks the downloaded files.
func (s *Signed) Command() string {
	return s.OpenSSLCommand(RecordFile, SignatureFile, CertificateFile)
}
