package text

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

// wideForm is UTF-16 or UTF-32 in one byte order. They are decoded here because
// x/text replaces a damaged character silently, which would change a name.
type wideForm struct {
	name  string
	mark  string
	order binary.ByteOrder
}

// UTF-32 comes first, since its little-endian mark starts like that of UTF-16.
var wideForms = []wideForm{
	{"UTF-32", "\xFF\xFE\x00\x00", binary.LittleEndian},
	{"UTF-32", "\x00\x00\xFE\xFF", binary.BigEndian},
	{"UTF-16", "\xFF\xFE", binary.LittleEndian},
	{"UTF-16", "\xFE\xFF", binary.BigEndian},
}

// wideFormOf goes by the byte-order mark or, failing that, by the zero bytes
// that pad ASCII characters. It returns nil for any other encoding.
func wideFormOf(data []byte) *wideForm {
	for i, form := range wideForms {
		if bytes.HasPrefix(data, []byte(form.mark)) {
			return &wideForms[i]
		}
	}
	for i, form := range wideForms {
		units, ascii := min(len(data), 4096)/len(form.mark), 0
		for n := range units {
			if r := form.unit(data[n*len(form.mark):]); r > 0 && r < utf8.RuneSelf {
				ascii++
			}
		}
		if ascii >= 2 && ascii*4 >= units {
			return &wideForms[i]
		}
	}
	return nil
}

func (f *wideForm) unit(data []byte) rune {
	if len(f.mark) == 2 {
		return rune(f.order.Uint16(data))
	}
	return rune(f.order.Uint32(data))
}

// decode returns the text up to the first damage, and whether that is all of it.
func (f *wideForm) decode(data []byte) (text []byte, whole bool) {
	width := len(f.mark)
	text = make([]byte, 0, len(data)/width)
	for ; len(data) >= width; data = data[width:] {
		r := f.unit(data)
		if width == 2 && utf16.IsSurrogate(r) && len(data) >= 4 {
			data = data[2:]
			if r = utf16.DecodeRune(r, f.unit(data)); r == utf8.RuneError {
				return text, false
			}
		}
		if !utf8.ValidRune(r) {
			return text, false
		}
		text = utf8.AppendRune(text, r)
	}
	return text, len(data) == 0
}
