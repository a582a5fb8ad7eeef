package phrase

import "testing"

func TestPhrases(t *testing.T) {
	for _, c := range [][2]string{
		{And([]string{"a", "b", "c"}), "a, b and c"},
		{Or([]string{"a"}), "a"},
		{Some([]string{"a", "b", "c"}, 1), "a and 2 more"},
		{Count(1234567, "role", "roles"), "1,234,567 roles"},
		{Number(-123), "-123"},
		{DidYouMean("Jnuiors", []string{"name", "juniors"}), `; did you mean "juniors"?`},
		{DidYouMean("colour", []string{"name", "juniors"}), ""},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
