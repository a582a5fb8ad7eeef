package evalpage

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/ui"
)

var argTypeNames = map[model.ArgType]string{
	model.ArgString: "Text", model.ArgInt: "A whole number", model.ArgDouble: "A number",
	model.ArgTime: "A time, such as 2031-06-30T17:00", model.ArgDN: "A DN",
}

func argField(arg model.Arg) ui.Field {
	return ui.Field{Name: argPrefix + arg.Name, Label: arg.Name, Placeholder: argTypeNames[arg.Type], Mono: arg.Type == model.ArgDN}
}

// parseArg reads what was typed for a declared argument. Times and DNs stay
// text, as they would be in a request.
func parseArg(argType model.ArgType, text string, zone *time.Location) (any, error) {
	switch argType {
	case model.ArgInt:
		if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
			return whole, nil
		}
		return nil, fmt.Errorf("%.60q is not a whole number; write digits alone, such as 10000", text)
	case model.ArgDouble:
		if number, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(number) && !math.IsInf(number, 0) && !strings.ContainsAny(text, "xX_") {
			return number, nil
		}
		return nil, fmt.Errorf("%.60q is not a number; write it like 1250.5", text)
	case model.ArgBool:
		if lower := strings.ToLower(text); lower == "true" || lower == "false" {
			return lower == "true", nil
		}
		return nil, fmt.Errorf("%.60q is neither true nor false", text)
	case model.ArgTime:
		_, err := model.ParseTime(text, zone)
		return text, err
	case model.ArgDN:
		_, err := model.ParseDN(text)
		return text, err
	}
	return text, nil
}

// formatArg reports whether a value can stand in its argument's own field and come back the same.
func formatArg(argType model.ArgType, value any, zone *time.Location) (text string, fits bool) {
	text = strings.TrimSpace(fmt.Sprint(value))
	if value == nil || text == "" || strings.ContainsAny(text, "\r\n") {
		return "", false
	}
	again, err := parseArg(argType, text, zone)
	return text, err == nil && reflect.DeepEqual(model.Values{"": again}.Plain()[""], value)
}
