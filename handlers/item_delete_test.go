package handlers_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/model"
)

func TestDeletingListsDependantsAndCommitsWhatWasShown(t *testing.T) {
	d := newDesk(t, modeltest.Example(t, "brokerage"))
	role := d.address(model.KindRole, "dealer")
	page := d.Get(role+"/delete?back="+role).Want(200,
		"What depends on it", `href="`+d.address(model.KindRole, "head of desk")+`"`, "Role head of desk Stays, but no longer names “dealer”",
		"Grant any-trade to dealer Is deleted too", "Constraint front-and-back-office Is deleted too", "it expects allow, and does not get it")
	form := d.formOn(page)
	d.Post(role + "/delete").Want(409)

	d.Add(&model.Assignment{User: "gil", Role: "dealer"})
	form = d.formOn(form.set("reason", "Desk closed").send().Want(409, "changed after you opened the page", "Assignment gil as dealer"))
	d.Key(model.KindRole, "dealer")

	d.Add(&model.User{ID: "unrelated"})
	if page := form.send().Want(200, "Deleted the role “dealer”, and changed or deleted 4 items"); page.Path != "/roles" {
		t.Errorf("it led to %s", page.Path)
	}
	if held := d.Door.Snapshot().Assignments(d.Key(model.KindUser, "gil")); len(held) != 1 {
		t.Errorf("gil has %d assignments", len(held))
	}
	d.Get("/audit").Want(200, "Desk closed")
	form.send().Want(404)
}

func TestAnUnusedItemThatComesIntoUseIsNotDeleted(t *testing.T) {
	d := newDesk(t, `{roles: [{name: clerk}], users: [{id: ann}], expectations: [{user: ann, action: a, target: "a:b", expect: deny}]}`)
	form := d.formOn(d.Get(d.address(model.KindUser, "ann")+"/delete").Want(200, "Nothing depends on it", "access, disable the user instead.", "stay as they are Expectation ann a a:b"))
	d.Add(&model.Assignment{User: "ann", Role: "clerk"})
	form.send().Want(409, "Assignment ann as clerk")
}

func TestWhatCannotBeDeletedSaysWhy(t *testing.T) {
	d := newDesk(t, intricateModel(t))
	before := d.Door.Snapshot()
	for address, why := range map[string]string{
		d.address(model.KindSchedule, "nights"):              "change its condition first",
		d.address(model.KindRoleType, "clearance"):           "change its type first",
		d.address(model.KindRoleType, model.DefaultRoleType): "every model has it",
		d.address(model.KindAuthority, "us"):                 "it is this installation",
	} {
		d.formOn(d.Get(address+"/delete").Want(200, "cannot be deleted", why).WantNot("primary danger")).send().Want(409, why)
	}
	if d.Door.Snapshot() != before {
		t.Error("something was deleted")
	}
}

func TestDeletingBesideAnotherChangeNeverTakesMoreThanWasShown(t *testing.T) {
	d := newDesk(t, `{users: [{id: ann}, {id: bo}]}`)
	for i := range 10 {
		role := fmt.Sprint("role", i)
		d.Add(&model.Role{Name: role}, &model.Assignment{User: "ann", Role: role})
		address := d.address(model.KindRole, role)
		statuses := sendTogether(d.open(address+"/delete"), d.open("/assignments/new?user=bo&role="+role))
		if !slices.Equal(statuses, []int{200, 400}) && !slices.Equal(statuses, []int{200, 409}) {
			t.Fatalf("deleting a role while it is given: %v", statuses)
		}
		d.Add(&model.Role{Name: role + "b"}, &model.Assignment{User: "ann", Role: role + "b"})
		statuses = sendTogether(d.open(d.address(model.KindRole, role+"b")+"/delete"), d.open("/users/new?id="+role))
		if !slices.Equal(statuses, []int{200, 200}) {
			t.Fatalf("deleting a role beside an unrelated change: %v", statuses)
		}
	}
}
