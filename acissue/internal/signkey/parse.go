package signkey

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/pemfile"
)

// MaxFileSize bounds a file of keys and certificates.
const MaxFileSize = 1 << 20

// The sizes of RSA key that are taken. Larger ones sign too slowly to keep up.
const minRSABits, maxRSABits = 2048, 8192

func readBlocks(data []byte) ([]*pem.Block, error) {
	if len(data) > MaxFileSize {
		return nil, errors.New("it is larger than the limit of 1 MiB")
	}
	return pemfile.Read(data)
}

// ParseKey reads the one private key in a file: PKCS #8, PKCS #1 or SEC 1, as PEM or DER.
func ParseKey(data []byte) (crypto.Signer, error) {
	blocks, err := readBlocks(data)
	if err != nil {
		return nil, err
	}
	var keys []*pem.Block
	for _, block := range blocks {
		if strings.HasSuffix(block.Type, "PRIVATE KEY") || block.Type == "" && pemfile.Identify(block) == "" {
			keys = append(keys, block)
		}
	}
	switch {
	case len(keys) > 1:
		return nil, fmt.Errorf("it holds %d private keys, not one", len(keys))
	case len(keys) == 0:
		return nil, lacking("private key", blocks)
	case keys[0].Type == "ENCRYPTED PRIVATE KEY" || keys[0].Headers["DEK-Info"] != "":
		return nil, errors.New("the key has a passphrase; take it off with: openssl pkey -in KEY -out PLAIN")
	}
	key := parseAnyKey(keys[0].Bytes)
	if key == nil {
		return nil, errors.New("it is not an RSA, ECDSA or Ed25519 key in PKCS #8, PKCS #1 or SEC 1 form" +
			" (a PKCS #12 file can be unpacked with: openssl pkcs12 -noenc -in FILE)")
	}
	return key, checkStrength(key.Public())
}

func lacking(wanted string, blocks []*pem.Block) error {
	if found := pemfile.Identify(blocks[0]); found != "" {
		return fmt.Errorf("it holds %s, but no %s", found, wanted)
	}
	return fmt.Errorf("it holds no %s", wanted)
}

func parseAnyKey(der []byte) crypto.Signer {
	if key, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		signer, _ := key.(crypto.Signer) // an X25519 key cannot sign
		return signer
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key
	}
	return nil
}

func checkStrength(key crypto.PublicKey) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
			return fmt.Errorf("an RSA key must have %d to %d bits, not %d", minRSABits, maxRSABits, bits)
		}
	case *ecdsa.PublicKey:
		if key.Params().BitSize < 256 {
			return fmt.Errorf("the curve %s is too weak; use P-256, P-384 or P-521", key.Params().Name)
		}
	}
	return nil
}

// ParseCertificate finds a key's certificate in a file, which may hold a chain,
// and checks that it can sign certificates and lists now.
func ParseCertificate(data []byte, key crypto.Signer, now time.Time) (*x509.Certificate, error) {
	blocks, err := readBlocks(data)
	if err != nil {
		return nil, err
	}
	problem := lacking("certificate", blocks)
	for _, block := range blocks {
		switch certificate, err := x509.ParseCertificate(block.Bytes); {
		case err == nil && belongs(key, certificate):
			return certificate, checkUse(certificate, now)
		case err == nil:
			problem = errors.New("the certificate is for another key")
		case block.Type == "CERTIFICATE":
			problem = fmt.Errorf("the certificate cannot be read: %w", err)
		}
	}
	return nil, problem
}

func belongs(key crypto.Signer, certificate *x509.Certificate) bool {
	public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool })
	return ok && public.Equal(certificate.PublicKey)
}

func checkUse(certificate *x509.Certificate, now time.Time) error {
	const needed = x509.KeyUsageDigitalSignature | x509.KeyUsageCRLSign
	switch {
	case now.After(certificate.NotAfter):
		return fmt.Errorf("the certificate expired on %s", certificate.NotAfter.Format(time.RFC3339))
	case now.Before(certificate.NotBefore):
		return fmt.Errorf("the certificate is not valid until %s", certificate.NotBefore.Format(time.RFC3339))
	case certificate.KeyUsage != 0 && certificate.KeyUsage&needed != needed:
		return errors.New("the certificate's key usage must allow both digitalSignature and cRLSign")
	}
	return nil
}
