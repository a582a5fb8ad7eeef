package handlers_test

import (
	"fmt"
	"testing"

	"github.com/rolewright/rolewright/model"
)

func TestTheEvaluatorExplainsOverTheAPI(t *testing.T) {
	_, api := brokerageAPI(t)
	const question = `{"user":"dana","action":"trade","target":"service:trading","args":{"amount":%d}%s}`
	wantJSON(t, callAPI(api, "POST", "/evaluate", fmt.Sprintf(question, 900, "")).Want(200, `"path":["power user","user"]`), "decision", "true")
	denied := callAPI(api, "POST", "/evaluate", fmt.Sprintf(question, 99_000_000, "")).Want(200, `{"name":"args.amount","value":99000000}`)
	wantJSON(t, denied, "decision", "false")
	wantJSON(t, callAPI(api, "POST", "/evaluate", fmt.Sprintf(question, 900, `,"roles":[],"at":"2031-01-01"`)).Want(200, `"at":"203`), "decision", "false")
	callAPI(api, "POST", "/evaluate", `{"user":"dana","action":"trade"}`).Want(400, "target is required")
	api.Do("POST", "/access/v1/evaluation", "application/json",
		`{"subject":{"type":"user","id":"dana"},"action":{"name":"trade","properties":{"amount":900}},"resource":{"type":"service","id":"trading"}}`).
		Want(200, `"decision":true`)
}

func TestAFailingExpectationShowsOverTheAPI(t *testing.T) {
	c, api := brokerageAPI(t)
	callAPI(api, "GET", "/tests", "").Want(200, `"failed":0`, `"passed":true`)
	c.Add(&model.Expectation{ID: "wrong", User: "dana", Action: "fly", Target: "plane:1", Expect: model.Allow})
	wantJSON(t, callAPI(api, "GET", "/tests?result=fail", "").Want(200, `"failed":1`, `"total":1`), "items.0.expectation.id", "wrong")
	callAPI(api, "GET", "/attention", "").Want(200, "1 expectation fails", `"severity":"error"`)
}

func TestTheDomainBoxOverTheAPI(t *testing.T) {
	_, api := brokerageAPI(t)
	callAPI(api, "PUT", "/target-domains/printers", `{"include":[{"dn":"o=Acme"}],"object_classes":["printer"]}`).Want(201)
	callAPI(api, "GET", "/target-domains/printers/locate?name=cn%3Dp,o%3Dacme&object_class=Printer", "").Want(200, `"inside":true`)
	callAPI(api, "GET", "/target-domains/printers/locate?name=cn%3Dp,o%3Dacme", "").Want(200, `"inside":false`)
	callAPI(api, "PUT", "/subject-domains/acme", `{"include":[{"dn":"o=Acme"}]}`).Want(201)
	callAPI(api, "GET", "/subject-domains/acme/locate?name=dana", "").Want(200, `"inside":false`)
	callAPI(api, "GET", "/subject-domains/acme/locate", "").Want(400, "name is required")
}

func TestADryRunGivesTheImpactAndHoldsTheChangeToIt(t *testing.T) {
	c, api := brokerageAPI(t)
	const path = "/roles/power%20user/juniors/user"
	dry := callAPI(api, "DELETE", path+"?dry_run", "").Want(200, `"kind":"loss"`, `"id":"dana"`)
	c.Add(&model.User{ID: "new"}, &model.Assignment{User: "new", Role: "power user"})
	callAPI(api, "DELETE", path+"?previewed="+jsonAt(t, dry, "digest"), "").Want(409, `"code":"conflict"`)
	dry = callAPI(api, "DELETE", path+"?dry_run", "").Want(200, `"id":"new"`)
	callAPI(api, "DELETE", path+"?previewed="+jsonAt(t, dry, "digest"), "").Want(200, `"changed":1`).WantNot("impact")

	api.Do("POST", "/api/v1/import?dry_run", "application/yaml", "roles: [{name: power user, juniors: [user]}]").Want(200, `"kind":"gain"`)
	callAPI(api, "GET", "/export", "").Want(200, `"name":"permis"`)
	callAPI(api, "GET", "/export/yaml", "").Want(200, "power user")
	callAPI(api, "GET", "/export/permis-dtd7/report", "").Want(200, "read-quotes")
}
