package condition

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"

	"github.com/rolewright/rolewright/model"
)

// strictConversions take a value of a type, or its text, and fail on anything
// else. Conditions translated from typed languages need them: CEL's own make 5 of
// 5.7, a number of "NaN", a truth value of "t" and a time of any whole number.
var strictConversions = map[string]struct {
	result  *cel.Type
	wanted  string
	convert func(ref.Val) (ref.Val, bool)
}{
	"as_int":      {cel.IntType, "a whole number", asInt},
	"as_double":   {cel.DoubleType, "a finite number", asDouble},
	"as_bool":     {cel.BoolType, "true or false", asBool},
	"as_time":     {cel.TimestampType, "a time", asTime},
	"one_or_more": {cel.ListType(cel.DynType), "one value or more", oneOrMore},
}

func declareStrictConversions() []cel.EnvOption {
	var options []cel.EnvOption
	for name, c := range strictConversions {
		options = append(options, cel.Function(name, cel.Overload(name+"_call", []*cel.Type{cel.DynType}, c.result,
			cel.UnaryBinding(func(given ref.Val) ref.Val {
				if converted, ok := c.convert(given); ok {
					return converted
				}
				return types.NewErr("%s is not %s", types.Format(given), c.wanted)
			}))))
	}
	return options
}

func asInt(given ref.Val) (ref.Val, bool) {
	switch given := given.(type) {
	case types.Int:
		return given, true
	case types.Double:
		// Above 2⁵³ a double no longer says which whole number it means.
		return types.Int(given), float64(given) == math.Trunc(float64(given)) && math.Abs(float64(given)) <= 1<<53
	case types.String:
		whole, err := strconv.ParseInt(string(given), 10, 64)
		return types.Int(whole), err == nil
	}
	return nil, false
}

func asDouble(given ref.Val) (ref.Val, bool) {
	number := math.NaN()
	switch given := given.(type) {
	case types.Int:
		number = float64(given)
	case types.Double:
		number = float64(given)
	case types.String:
		if parsed, err := strconv.ParseFloat(string(given), 64); err == nil && !strings.ContainsAny(string(given), "xX_") {
			number = parsed
		}
	}
	return types.Double(number), !math.IsNaN(number) && !math.IsInf(number, 0)
}

func asBool(given ref.Val) (ref.Val, bool) {
	switch given {
	case types.True, types.String("true"):
		return types.True, true
	case types.False, types.String("false"):
		return types.False, true
	}
	return nil, false
}

// shortTime matches a time whose fields may have one digit, and whose last ones may be left off.
var shortTime = regexp.MustCompile(`^(\d{4})-(\d\d?)-(\d\d?)T(\d\d?)(?::(\d\d?)(?::(\d\d?))?)?(Z|[-+]\d\d:?\d\d)?$`)

// asTime reads text without an offset as UTC, so that it means the same in every policy.
func asTime(given ref.Val) (ref.Val, bool) {
	if t, ok := given.(types.Timestamp); ok {
		return t, true
	}
	text, _ := given.Value().(string)
	if m := shortTime.FindStringSubmatch(text); m != nil {
		two := func(digits string) string { return ("00" + digits)[len(digits):] }
		text = m[1] + "-" + two(m[2]) + "-" + two(m[3]) + "T" + two(m[4]) + ":" + two(m[5]) + ":" + two(m[6]) + m[7]
	}
	t, err := model.ParseTime(text, time.UTC)
	return types.Timestamp{Time: t.Truncate(time.Second)}, err == nil && !t.IsZero()
}

func oneOrMore(given ref.Val) (ref.Val, bool) {
	if list, ok := given.(traits.Lister); ok {
		return list, list.Size() != types.IntZero
	}
	return types.NewRefValList(types.DefaultTypeAdapter, []ref.Val{given}), true
}
