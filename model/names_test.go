package model_test

import (
	"testing"

	"github.com/rolewright/rolewright/model"
)

func dn(t *testing.T, text string) model.DN {
	t.Helper()
	parsed, err := model.ParseDN(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func TestNamesFold(t *testing.T) {
	for a, b := range map[string]string{" Dana ": "dana", "PRÜFER": "Pru\u0308fer", "Straße": "STRASSE", "ΣΟΦΊΑ": "σοφία"} {
		if model.FoldName(a) != model.FoldName(b) {
			t.Errorf("%q and %q differ", a, b)
		}
	}
	if model.FoldName("Prüfer") == model.FoldName("Prufer") {
		t.Error("an accent made no difference")
	}
}

func TestDNsAreComparedByMeaning(t *testing.T) {
	for a, b := range map[string]string{
		"CN=Jane  Doe , O=Acme":   "cn=jane doe,o=acme",
		`cn=Doe\, Jane,o=Acme`:    `cn=Doe\2c Jane,o=Acme`,
		"cn=a+sn=b,o=Acme":        "SN=B + CN=A,o=Acme",
		"2.5.4.3=a":               "commonName=#0c0141",
		"ou=Finance\u00a0 Office": "ou=\uff26i\u00adnance\tOffice",
		"cn=a\uff0cou=b":          `cn=a\,ou=b`,
		`cn=Pr\c3\bcfer`:          "cn=PRÜFER",
	} {
		if !dn(t, a).Equal(dn(t, b)) {
			t.Errorf("%s and %s differ", a, b)
		}
	}
	for name, within := range map[string]bool{"cn=a,ou=Sales,o=Acme": true, "ou=sales,o=acme": true, `cn=a\,ou=Sales,o=Acme`: false, "xou=Sales,o=Acme": false, "o=Acme": false} {
		if dn(t, name).Within(dn(t, "ou=Sales,o=Acme")) != within {
			t.Errorf("%s: within should be %v", name, within)
		}
	}
	for _, bad := range []string{"plain", "cn=Doe, Jane,o=Acme", "cn=,o=Acme", "cn=a,", `cn=a\`, "cn=a;o=b", "=a", `cn=\ff`, "cn=\u200b"} {
		if _, err := model.ParseDN(bad); err == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}

func FuzzAnyValueSurvivesADN(f *testing.F) {
	for _, value := range []string{"a;b", "a/b", "R&D <EU>", "Prüfer", "Doe, Jane (EXT)", `#a+b="c"\`, "a\x00b"} {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		child, err := dn(t, "o=Acme").Child("cn", value)
		if err != nil {
			return
		}
		again := dn(t, child.String())
		if !again.Equal(child) || len(again.RDNs()) != 2 || model.FoldName(again.RDNs()[0][0].Value) != model.FoldName(value) {
			t.Errorf("%q became %s", value, again)
		}
	})
}

func TestTargetsHaveOneSpelling(t *testing.T) {
	for text, want := range map[string]string{
		"invoice:A:b":                            "invoice:A:b",
		"dn:CN=Store, O=Acme":                    "dn:cn=store,o=acme",
		"cn=a:b,o=Acme":                          "dn:cn=a:b,o=acme",
		"HTTPS://Example.org.:443/a/./b/../%63/": "url:https://example.org/a/c",
		"cn=%41%20b,ou=doc,o=rolewright-targets": "doc:A b",
	} {
		if target, err := model.ParseTarget(text); err != nil || target.Canonical().String() != want {
			t.Errorf("%s: got %s, %v", text, target.Canonical(), err)
		}
	}
	for _, bad := range []string{
		"word", "invoice:", ":1", "https://a.example/?q", "https://a.example/..", "https://a.example/a%2fb", "https://a.example/%252e",
		"https://a.example/a;b", "https://u@a.example", "https://*/a", "ou=x,o=rolewright-targets",
	} {
		if _, err := model.ParseTarget(bad); err == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
	awkward := model.Target{Type: "Doc", ID: " Doe,  Jane 100% ü"}
	name, err := awkward.DN()
	if back, errBack := model.TargetOfDN(name); err != nil || errBack != nil || back != awkward {
		t.Errorf("%s reads as %q", name, back)
	}
}
