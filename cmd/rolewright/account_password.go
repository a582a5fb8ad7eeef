package main

import (
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxPasswordFileSize = 16 << 10

// readAccountPassword reads the one line of a file, or of standard input for
// "-". An encoding is never guessed: a wrong guess would set a password that
// nobody knows.
func (a *app) readAccountPassword(path string) (string, error) {
	var source io.Reader
	if path == "-" {
		source, path = a.input(), "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return "", usageError("the password file cannot be read: %v", err)
		}
		defer file.Close()
		source = file
	}
	content, err := io.ReadAll(io.LimitReader(transform.NewReader(source, unicode.BOMOverride(transform.Nop)), maxPasswordFileSize+1))
	lines := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\r' || r == '\n' })
	password := strings.Join(slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" }), "\n")
	switch {
	case err != nil:
		return "", usageError("the password file cannot be read: %v", err)
	case len(content) > maxPasswordFileSize:
		return "", usageError("%s: this is too long to be a password", path)
	case strings.ContainsRune(password, utf8.RuneError) || strings.ContainsRune(password, 0):
		return "", usageError("%s: the text is not UTF-8; save it as UTF-8", path)
	case strings.Contains(password, "\n"):
		return "", usageError("%s: there is more than one line; a password file holds only the password", path)
	case password != strings.TrimSpace(password):
		return "", usageError("%s: the password starts or ends with a space, which is easily missed; remove it", path)
	}
	return password, nil
}
