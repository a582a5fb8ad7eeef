// Package pemfile reads keys and certificates from files as people save them.
package pemfile

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var (
	lineBreaks = regexp.MustCompile(`[ \t]*(\r\n|\r|\n)[ \t]*`)
	begin      = []byte("-----BEGIN ")
)

// Read returns the blocks of a PEM file. DER and bare base64 come back as one
// block with no type. Text may be UTF-16, indented, and have any line ending.
func Read(data []byte) ([]*pem.Block, error) {
	// A SEQUENCE of more than 127 bytes, which no text starts like.
	if len(data) > 1 && data[0] == 0x30 && data[1] > 0x80 && data[1] <= 0x84 {
		return []*pem.Block{{Bytes: data}}, nil
	}
	text := bytes.TrimSpace(lineBreaks.ReplaceAll(toUTF8(data), []byte("\n")))
	if len(text) == 0 {
		return nil, errors.New("it is empty")
	}
	started := bytes.Count(text, begin)
	if started == 0 {
		der, err := base64.StdEncoding.DecodeString(string(text))
		switch {
		case err == nil && len(der) > 0 && der[0] == 0x30:
			return []*pem.Block{{Bytes: der}}, nil
		case len(data) > 1 && data[0] == 0x30 && int(data[1]) == len(data)-2: // a short key
			return []*pem.Block{{Bytes: data}}, nil
		}
		return nil, errors.New("it is neither DER nor PEM")
	}
	// Files that were joined may have a byte-order mark, or no line break, between blocks.
	text = bytes.ReplaceAll(text, begin, append([]byte("\n"), begin...))
	var blocks []*pem.Block
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		blocks = append(blocks, block)
	}
	if len(blocks) != started {
		return nil, errors.New("a PEM block in it is damaged or cut short")
	}
	return blocks, nil
}

func toUTF8(data []byte) []byte {
	fallback := encoding.Nop
	if len(data) > 1 && data[0] == 0 {
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	} else if len(data) > 1 && data[1] == 0 {
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(fallback.NewDecoder()), data)
	if err != nil {
		return data
	}
	return text
}

// Identify says what a block is, for a message, if it is something commonly
// given by mistake.
func Identify(block *pem.Block) string {
	if _, err := x509.ParseCertificate(block.Bytes); err == nil {
		return "a public-key certificate"
	}
	if _, err := x509.ParseRevocationList(block.Bytes); err == nil {
		return "a revocation list"
	}
	if _, err := x509.ParseCertificateRequest(block.Bytes); err == nil {
		return "a signing request"
	}
	if _, err := x509.ParsePKIXPublicKey(block.Bytes); err == nil {
		return "a public key"
	}
	if strings.HasSuffix(block.Type, "PRIVATE KEY") {
		return "a private key"
	}
	return ""
}
