package envelope_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/envelope"
	"github.com/rolewright/rolewright/model"
)

var policy = &envelope.Policy{
	Number: 7,
	Policy: &model.Policy{Name: "R&D <EU>"},
	SubjectDomains: []*model.SubjectDomain{{ID: "staff", Include: []model.Subtree{
		{}, {DN: "o=Acme", Max: new(0), Exclude: []model.Subtree{{DN: "ou=a,o=Acme"}}},
	}}},
	Schedules: []*model.Schedule{{ID: "first", DaysOfMonth: []int{1}}},
	Grants:    []*model.Grant{{Public: true, Permissions: []string{"a;b", "]]>"}, When: "a <\n\t\"b\""}},
	IssuingRules: []*model.IssuingRule{{
		DelegationDepth: model.Unlimited, End: time.Date(2031, 9, 19, 16, 0, 0, 0, time.UTC), MaxAge: model.Duration{Years: 1},
	}},
}

// Certificates in the field hold this form, so it must not change.
const policyText = `<model xmlns="urn:rolewright:privileges:1" number="7">
 <policy name="R&amp;D &lt;EU&gt;"></policy>
 <subject_domains id="staff">
  <include></include>
  <include dn="o=Acme" max="0">
   <exclude dn="ou=a,o=Acme"></exclude>
  </include>
 </subject_domains>
 <schedules id="first">
  <days_of_month>1</days_of_month>
 </schedules>
 <grants public="true" when="a &lt;&#xA;&#x9;&#34;b&#34;">
  <permissions>a;b</permissions>
  <permissions>]]&gt;</permissions>
 </grants>
 <issuing_rules delegation_depth="-1" end="2031-09-19T16:00:00Z" max_age="P1Y"></issuing_rules>
</model>`

func TestRoundTrip(t *testing.T) {
	if text, err := envelope.Marshal(policy); err != nil || text != policyText {
		t.Errorf("wrote %s (%v)", text, err)
	}
	var read envelope.Policy
	if err := envelope.Unmarshal(policyText, &read); err != nil || !reflect.DeepEqual(&read, policy) {
		t.Errorf("read %+v (%v)", read, err)
	}
}

func TestWhatIsUnknownIsRefused(t *testing.T) {
	for words, text := range map[string]string{
		`unknown attribute "unless"`: strings.Replace(policyText, "when=", "unless=", 1),
		`unknown content "except"`:   strings.ReplaceAll(policyText, "exclude", "except"),
		"is not a <model>":           strings.Replace(policyText, "privileges:1", "privileges:2", 1),
		"more after its end":         policyText + policyText,
		"unexpected EOF":             policyText[:200],
		"invalid syntax":             strings.Replace(policyText, `max="0"`, `max="none"`, 1),
		"more than text":             strings.Replace(policyText, "a;b", "<b/>", 1),
		"nested too deeply":          strings.Replace(policyText, "<include></include>", "<include>"+strings.Repeat("<exclude>", 99), 1),
	} {
		if err := envelope.Unmarshal(text, new(envelope.Policy)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestReads(t *testing.T) {
	for condition, want := range map[string][]string{
		`args.amount < 5`: nil,
		`has(subject.grade) && resource["owner"] == subject.id`: {"resource.owner", "subject.grade", "subject.id"},
		`subject[args.key] == 1`:                                {"subject"},
		`"sealed" in resource`:                                  {"resource"},
		`not a condition`:                                       {"resource", "subject"},
	} {
		if got := slices.Sorted(slices.Values(envelope.Reads(condition))); !slices.Equal(got, want) {
			t.Errorf("%s reads %q, want %q", condition, got, want)
		}
	}
}

// FuzzUnmarshal wants whatever is read to be written and read again unchanged.
func FuzzUnmarshal(f *testing.F) {
	f.Add(policyText)
	f.Fuzz(func(t *testing.T, text string) {
		var first, second envelope.Policy
		if envelope.Unmarshal(text, &first) != nil {
			return
		}
		written, err := envelope.Marshal(&first)
		if err != nil {
			return // such as a time with an offset of 24 hours
		}
		err = envelope.Unmarshal(written, &second)
		if again, _ := envelope.Marshal(&second); err != nil || again != written {
			t.Errorf("%s\nbecame\n%s (%v)", written, again, err)
		}
	})
}
