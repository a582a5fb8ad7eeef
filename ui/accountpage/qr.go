package accountpage

import (
	"fmt"
	"image/color"
	"strings"

	"github.com/boombuler/barcode/qr"
)

// quietZone is the white margin that a scanner needs, in modules.
const quietZone = 4

// picture is a QR code as the parts of an SVG.
type picture struct{ viewBox, path string }

// qrCode returns the zero picture for a text that does not fit.
func qrCode(text string) picture {
	code, err := qr.Encode(text, qr.M, qr.Auto)
	if err != nil {
		return picture{}
	}
	size := code.Bounds().Dx()
	var path strings.Builder
	for y := range size {
		for x := range size {
			if color.GrayModel.Convert(code.At(x, y)) == (color.Gray{}) {
				fmt.Fprintf(&path, "M%d %dh1v1h-1z", x+quietZone, y+quietZone)
			}
		}
	}
	return picture{fmt.Sprintf("0 0 %[1]d %[1]d", size+2*quietZone), path.String()}
}

// inFours spaces a key out for reading. Apps ignore the spaces.
func inFours(key string) string {
	var groups []string
	for ; len(key) > 4; key = key[4:] {
		groups = append(groups, key[:4])
	}
	return strings.Join(append(groups, key), " ")
}
