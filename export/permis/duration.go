package permis

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
)

var relativePattern = regexp.MustCompile(`^\+?(\d{1,3})(?:-(\d{1,4})(?:-(\d{1,6})(?:T(\d{1,2})(?::(\d{1,2})(?::(\d{1,2}))?)?)?)?)?$`)

// parseRelative reads yy-mm-ddThh:mm:ss, whose trailing fields may be left off.
func parseRelative(s string) (model.Duration, error) {
	match := relativePattern.FindStringSubmatch(s)
	if match == nil {
		return model.Duration{}, fmt.Errorf("%q is not a length of time; write yy-mm-ddThh:mm:ss, such as 01 for a year or 00-00-01 for a day", s)
	}
	var n [7]int
	for i, digits := range match {
		n[i], _ = strconv.Atoi(digits) // a field left off is zero
	}
	return model.Duration{Years: n[1], Months: n[2], Days: n[3], Clock: time.Duration(n[4]*3600+n[5]*60+n[6]) * time.Second}, nil
}

func formatRelative(d model.Duration) string {
	seconds := int(d.Clock / time.Second)
	s := fmt.Sprintf("+%02d-%02d-%02dT%02d:%02d:%02d", d.Years, d.Months, d.Days+seconds/86400, seconds/3600%24, seconds/60%60, seconds%60)
	return strings.TrimSuffix(s, "T00:00:00")
}
