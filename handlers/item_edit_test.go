package handlers_test

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
)

// sendTogether sends forms at the same instant, and returns their statuses in order of size.
func sendTogether(forms ...*pageForm) []int {
	statuses, start := make([]int, len(forms)), make(chan struct{})
	var group sync.WaitGroup
	for i, form := range forms {
		group.Go(func() {
			<-start
			statuses[i] = form.send().Status
		})
	}
	close(start)
	group.Wait()
	slices.Sort(statuses)
	return statuses
}

func TestTheSecondTabIsToldOfTheConflict(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	address := d.address(model.KindRole, "dealer") + "/edit"
	first, second := d.open(address), d.open(address)
	first.set("description", "From the first tab", "juniors", "guest").send().Want(200, "Saved")

	page := second.set("description", "From the second tab", "name", "trader").send().Want(409,
		"Somebody else changed this role", "<ins>From the first tab</ins>", "<ins>guest</ins>", "administrator changed the role dealer (description, juniors) · just now")
	second = d.formOn(page)
	if got := second.values; got.Get("description") != "From the second tab" || got.Get("name") != "trader" || !slices.Equal(second.marked, []string{"description"}) {
		t.Errorf("the form holds %v, and marks %v", got, second.marked)
	}
	if role := d.item(model.KindRole, "dealer").(*model.Role); role.Description != "From the first tab" {
		t.Errorf("the second tab was saved: %+v", role)
	}

	second.send().Want(200, "Saved")
	if role := d.item(model.KindRole, "trader").(*model.Role); role.Description != "From the second tab" || !slices.Equal(role.Juniors, []string{"guest"}) {
		t.Errorf("saving again gave %+v", role)
	}
	d.Post(address, "name", "blind").Want(409, "Somebody else changed")
}

func TestOfChangesAtTheSameInstantExactlyOneSucceeds(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	for i := range 10 {
		user := fmt.Sprint("racer", i)
		d.Add(&model.User{ID: user})
		give := func(role string) *pageForm { return d.open("/assignments/new?user="+user).set("role", role) }
		held := func() int { return len(d.Door.Snapshot().Assignments(d.Key(model.KindUser, user))) }
		if statuses := sendTogether(give("dealer"), give("settlement clerk")); !slices.Equal(statuses, []int{200, 409}) || held() != 1 {
			t.Fatalf("conflicting assignments gave %v, and %d are held", statuses, held())
		}
		if statuses := sendTogether(give("guest"), give("guest")); statuses[0] != 200 || statuses[1] > 409 || held() != 2 {
			t.Fatalf("one form sent twice gave %v, and %d are held", statuses, held())
		}
		address := d.address(model.KindRole, "guest") + "/edit"
		statuses := sendTogether(d.open(address).set("description", user+" a"), d.open(address).set("description", user+" b"))
		if !slices.Equal(statuses, []int{200, 409}) {
			t.Fatalf("two tabs gave %v", statuses)
		}
	}
}

func TestTheFormOfADeletedItemKeepsWhatWasTyped(t *testing.T) {
	d := newDesk(t, `{roles: [{name: clerk}]}`)
	address := d.address(model.KindRole, "clerk")
	form := d.open(address+"/edit").set("description", "Long in the writing")
	d.open(address + "/delete").send().Want(200)
	d.formOn(form.send().Want(404, "no longer in the model")).send().Want(200, "Added the role “clerk”", "Long in the writing")
}

func TestAnAssignmentKeepsItsReasonApartFromThatOfAChange(t *testing.T) {
	d := newDesk(t, `{policy: {timezone: Europe/Berlin}, roles: [{name: clerk}], users: [{id: ann}, {id: bo}]}`)
	page := d.open("/assignments/new?user=ann&role=clerk").set("until", "2099-06-30", "reason", "Covers for Sam", "id", "x").send().Want(200, "Current")
	form := d.open(page.Path + "/edit")
	if form.values.Get("until") != "2099-06-30" || form.values.Get("until_time") != "" {
		t.Errorf("a whole day came back as %v", form.values)
	}
	form.set("until_time", "17:00", "reason", "Sam is back early").send().Want(200, "30 Jun 2099 17:00 CEST")
	a := d.Door.Snapshot().AssignmentByID("x")
	if a.Reason != "Covers for Sam" || !a.Until.Equal(time.Date(2099, 6, 30, 15, 0, 0, 0, time.UTC)) {
		t.Errorf("saved %+v", a)
	}
	d.Get(fmt.Sprint("/audit?about=", a.Key)).Want(200, "Covers for Sam", "Sam is back early")
	d.open("/assignments/new?user=bo&role=clerk&id=x").send().Want(400, "already")

	// An ended assignment is history, which giving the role again leaves alone.
	ended := d.open("/assignments/new?user=bo&role=clerk&until=2001-01-01").send().Want(200, "it has already ended").Path
	d.open("/assignments/new?user=bo&role=clerk").send().Want(200, "Added")
	d.Get(ended).Want(200, "Ended")
}

func TestRowsAndTheDomainBoxWorkWithoutScripts(t *testing.T) {
	d := newDesk(t, `{users: [{id: ann, dn: "uid=ann,ou=hr,o=acme"}]}`)
	form := d.open("/subject-domains/new").set("include.0", "o=wrong")
	form.press("Include another part", 0)
	form.set("include.1", "o=acme", "include.1.min", "1").press("Remove", 0)
	form.set("probe", "ann").press("Test", 0).Want(200, "Inside. uid=ann,ou=hr,o=acme is 2 layers below o=acme")
	form.press("Add an exclusion", 0)
	form.set("include.1.exclude.0", "ou=hr,o=acme", "id", "everyone").preview().Want(200, "Outside.", "lies in ou=hr,o=acme")
	form.set("include.1.exclude.0", "o=other").preview().Want(200, "No answer yet", "would exclude nothing")
	form.set("include.1.exclude.0", "ou=hr,o=acme", "include.1.exclude.0.max", "0").press("Include another part", 0)
	page := form.set("id", "staff").send().Want(200)
	want := []model.Subtree{{DN: "o=acme", Min: 1, Exclude: []model.Subtree{{DN: "ou=hr,o=acme", Max: new(0)}}}}
	if got := d.item(model.KindSubjectDomain, "staff").(*model.SubjectDomain).Include; !reflect.DeepEqual(got, want) {
		t.Errorf("saved %+v", got)
	}
	d.Get(page.Path+"?probe=ou%3Dhr,o%3Dacme").Want(200, "Outside.", "excludes")
	d.Get(page.Path+"/locate?probe=ann").Want(200, "Inside.")

	form = d.open("/target-domains/new?include=https://acme.example/docs&object_classes=page").set("probe", "https://acme.example/docs/a")
	form.preview().Want(200, "Outside.", "object class page")
	form.set("probe_classes", "top, Page").preview().Want(200, "Inside.")
	form.set("probe", "https://acme.example/docs/../admin").preview().Want(200, "Outside.")

	form = d.open("/actions/new?name=pay")
	for range 3 {
		form.press("Add an argument", 0)
	}
	form.set("args.0", "dropped", "args.2", "amount", "args.2.type", "int").press("Remove", 0)
	form.send().Want(200)
	if got := d.item(model.KindAction, "pay").(*model.Action).Args; !slices.Equal(got, []model.Arg{{Name: "amount", Type: model.ArgInt}}) {
		t.Errorf("saved %+v", got)
	}
}

func TestFormsAnswerAsTheyAreTyped(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	before := d.Door.Snapshot()
	grant := d.open("/grants/new")
	grant.set("when", "args.amount <").preview().Want(200, "This cannot be used")
	grant.set("when", `during("never")`).preview().Want(200, `there is no schedule "never"`)
	grant.set("when", `args.amount < 5 && holds("dealer")`).press("Check the condition", 0).Want(200, "well formed", "It reads args.amount")

	constraint := d.open("/constraints/new").set("roles", "guest\r\npower user")
	constraint.preview().Want(200, "violations", "dana").WantNot("gil")
	constraint.set("roles", "guest\r\ndealer").preview().Want(200, "Nobody would break")

	d.open("/schedules/new").set("days", "sat", "from", "9:00", "for", "PT2H").preview().Want(200, "Sat, from 09:00 for 2 hours")
	d.open("/expectations/new?user=sam&action=settle&target=deal:1").preview().Want(200, "The answer is allow")
	if d.Door.Snapshot() != before {
		t.Error("a preview changed the model")
	}
	constraint.set("id", "late", "roles", "guest\r\npower user").send().Want(200, "Who breaks it", "dana")
}

func TestTheUserFormOffersADNInsideADomain(t *testing.T) {
	d := newDesk(t, `{subject_domains: [{id: staff, include: [{dn: "o=acme,c=tw", min: 2}]}], roles: [{name: clerk}]}`)
	form := d.open("/users/new").set("id", "Doe, Jane")
	form.press("Check the DN", 0).Want(200, "is in no subject domain")
	form.press("Place in staff", 0).Want(200, `uid=Doe\, Jane,ou=people,o=acme,c=tw is in the subject domain staff`)
	form.send().Want(200)
	d.open("/assignments/new").set("user", "Doe, Jane", "role", "clerk").send().Want(200, "Current")
}

func TestANewPermissionDeclaresItsActionAndIsGrantedToEachRole(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	d.open("/permissions/new?granted_to=dealer&granted_to=guest&granted_to=Guest").set("id", "audit", "actions", "inspect", "targets", "deal:*").
		send().Want(200, "Also added the action “inspect”, the grant “audit to dealer” and the grant “audit to guest”.")
	for user, verdict := range map[string]model.Verdict{"hugo": model.Allow, "gil": model.Allow, "sam": model.Deny} {
		if !d.Door.Snapshot().Meets(&model.Expectation{User: user, Action: "inspect", Target: "deal:1", Expect: verdict}, d.Now()) {
			t.Errorf("%s does not get %s", user, verdict)
		}
	}
}

func TestANewNameForThisInstallationIsConfirmed(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	form := d.open(fmt.Sprint("/authorities/", d.Door.Snapshot().Catalog().Authorities[0].Key, "/edit"))
	if slices.Contains(form.inputs, "adopt") {
		t.Error("it can be confirmed before it is asked")
	}
	form = d.formOn(form.set("dn", "cn=New,o=Acme").send().Want(409, "revoke and reissue every certificate"))
	form.send().Want(409)
	form.set("adopt", "on").send().Want(200, "Saved")
	if dn := d.Door.Snapshot().Catalog().IssuerDN().String(); dn != "cn=New,o=Acme" {
		t.Errorf("this installation is %s", dn)
	}
}
