package condition

import "testing"

func TestStrictConversions(t *testing.T) {
	for _, text := range []string{
		`as_int(5) == 5`, `as_int("-05") == -5`, `as_int(5.0) == 5`, `as_double(5) == 5.0`, `as_double("1e3") == 1000.0`,
		`as_bool(true)`, `!as_bool("false")`, `one_or_more("a") == ["a"]`, `one_or_more([1, 2]) == [1, 2]`,
		`as_time("2031-6-1T9:30") == timestamp("2031-06-01T09:30:00Z")`, `as_time("2031-06-01") == timestamp("2031-06-01T00:00:00Z")`,
		`as_time("2031-06-01T09:30:00.7+02:00") == as_time(timestamp("2031-06-01T07:30:00Z"))`,
	} {
		if holds, err := evalConstant(text); !holds || err != nil {
			t.Errorf("%s gives %v, %v", text, holds, err)
		}
	}
	for _, call := range []string{
		`as_int(5.7)`, `as_int("5.0")`, `as_int(true)`, `as_int(1e300)`, `as_int([5])`,
		`as_double("NaN")`, `as_double("-Inf")`, `as_double("0x10")`, `as_double("")`, `as_double(false)`,
		`as_bool("t")`, `as_bool(1)`, `as_bool({"a": true})`, `as_bool([true])`, `as_bool(b"true")`,
		`as_time(5)`, `as_time("")`, `as_time("2031-2-30T9")`, `as_time("*-*-*T9:30")`, `one_or_more([])`,
	} {
		if _, err := Compile(call + " == " + call); err != nil {
			t.Fatalf("%s: %v", call, err)
		}
		if holds, err := evalConstant(call + " == " + call); err == nil {
			t.Errorf("%s is converted, and gives %v", call, holds)
		}
	}
}

// evalConstant evaluates a condition that reads no request.
func evalConstant(text string) (bool, error) {
	c, err := Compile(text)
	if err != nil {
		return false, err
	}
	return c.Eval(nil)
}
