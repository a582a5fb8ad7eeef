package ac

import (
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/rolewright/rolewright/internal/pemfile"
)

// MaxSize is the most bytes that Parse and Decode take.
const MaxSize = 64 << 20

var errTooLarge = fmt.Errorf("it is larger than the limit of %d MiB", MaxSize>>20)

const pemLabel = "ATTRIBUTE CERTIFICATE"

// Decode reads one attribute certificate from a file's content: DER, PEM or bare base64.
func Decode(data []byte) (*Certificate, error) {
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	blocks, err := pemfile.Read(data)
	if err != nil {
		return nil, err
	}
	var found []*pem.Block
	for _, block := range blocks {
		if block.Type == pemLabel || len(blocks) == 1 {
			found = append(found, block)
		}
	}
	if len(found) != 1 {
		return nil, fmt.Errorf("it holds %d PEM blocks labelled %s, not one", len(found), pemLabel)
	}
	c, err := Parse(found[0].Bytes)
	if err != nil {
		if what := pemfile.Identify(found[0]); what != "" {
			return nil, errors.New("it is " + what + ", not an attribute certificate")
		}
	}
	return c, err
}

// PEM writes the DER of an attribute certificate as text.
func PEM(der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: pemLabel, Bytes: der}) }
