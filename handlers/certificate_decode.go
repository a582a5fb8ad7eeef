package handlers

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
	"github.com/rolewright/rolewright/ui/certpage"
)

const maxCertificateUpload = 4 << 20

func (s *server) showCertificateDecoder(w http.ResponseWriter, r *http.Request) error {
	return s.render(w, r, certpage.Decode(ui.Form{}, nil, nil))
}

func (s *server) decodeCertificate(w http.ResponseWriter, r *http.Request) error {
	_, files, err := readUploadsInMemory(r, "file")
	if err != nil {
		return err
	}
	file := files["file"]
	c, err := ac.Decode(file.Data)
	if err != nil {
		err = model.Invalidf("file", "%s: %v", cmp.Or(file.Name, "the file"), err)
		return s.refuse(w, r, err, certpage.Decode(ui.Form{Err: err}, nil, nil))
	}
	ours, err := s.issuedHere(r.Context(), c)
	if err != nil {
		return err
	}
	return s.render(w, r, certpage.Decode(ui.Form{}, c, ours))
}

// issuedHere returns this installation's record of a certificate, or nil. Anyone
// can copy a serial, so only the same bytes make it ours.
func (s *server) issuedHere(ctx context.Context, c *ac.Certificate) (ours *acissue.Certificate, err error) {
	switch issued, err := s.issuer.Get(ctx, c.Serial.Text(16)); {
	case err == nil && bytes.Equal(issued.DER, c.Raw):
		ours = &issued
	case err != nil && model.FaultOf(err) != model.NotFound:
		return nil, err
	}
	return ours, nil
}

// readUploadsInMemory reads a multipart form without the temporary files that a
// private key must never be left in. A file that was not chosen is the zero File.
func readUploadsInMemory(r *http.Request, fileFields ...string) (url.Values, map[string]acissue.File, error) {
	values, files := url.Values{}, map[string]acissue.File{}
	parts, err := r.MultipartReader()
	for err == nil {
		var part *multipart.Part
		var content []byte
		if part, err = parts.NextPart(); err == io.EOF { //nolint:errorlint // a wrapped EOF is a form that was cut short
			return values, files, nil
		} else if err == nil {
			content, err = io.ReadAll(part)
		}
		switch {
		case err != nil:
		case !slices.Contains(fileFields, part.FormName()):
			values.Set(part.FormName(), string(content))
		case part.FileName() != "" || len(content) > 0:
			files[part.FormName()] = acissue.File{Name: part.FileName(), Data: content}
		}
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); !tooLarge {
		err = httpError(http.StatusBadRequest, "the upload is not a whole multipart form")
	}
	return nil, nil, err
}
