package handlers_test

import (
	"encoding/json"
	"testing"

	"github.com/rolewright/rolewright/acissue/ac"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/slapdtest"
)

func TestCertificatesOverTheAPI(t *testing.T) {
	c := newCertifyingConsole(t)
	api, gate := adminAPI(t, c.Console), conforming(t, c.Console, c.Token(account.ScopeDecide))
	one := "/certificates/" + jsonAt(t, callAPI(api, "GET", "/certificates?user=a%3Bb", "").Want(200, `"total":1`), "items", "0", "serial")
	wantJSON(t, callAPI(api, "GET", one, "").Want(200), "decoded.role_names", `["a/b"]`)
	der := callAPI(api, "GET", one+"/download", "").Want(200).Body
	callAPI(api, "GET", one+"/download?format=pem", "").Want(200, string(ac.PEM([]byte(der))))
	wantJSON(t, api.Do("POST", "/api/v1/certificates/decode", "application/pkix-attr-cert", der).Want(200), "issued.state", "current")
	api.Do("POST", "/api/v1/certificates/decode", "", der[:50]).Want(400, "cut short")

	callAPI(api, "POST", one+"/revoke", `{"reason":"lost"}`).Want(400, `"field":"then"`)
	callAPI(api, "POST", one+"/revoke?dry_run", `{"reason":"lost","then":"end"}`).Want(400, "no option")
	callAPI(api, "POST", one+"/revoke", `{"reason":"lost","then":"end","code":"keyCompromise"}`).Want(200, `"state":"revoked"`, `"code":"keyCompromise"`)
	callAPI(api, "GET", "/assignments?user=a%3Bb", "").Want(200, `"total":0`)
	callAPI(api, "GET", "/revocation-list", "").Want(200, `"entries":1`)
	callAPI(gate, "GET", "/revocation-list/download?format=pem", "").Want(200, "X509 CRL")
	callAPI(gate, "GET", one, "").Want(403)

	former := callAPI(gate, "GET", "/signing-key/authority.pem", "").Want(200).Body
	callAPI(api, "GET", "/signing-key", "").Want(200, `"former":[]`).WantNot("PRIVATE")
	callAPI(api, "POST", "/signing-key/import", `{"key":"nonsense"}`).Want(400, `"field":"key"`)
	wantJSON(t, callAPI(api, "POST", "/signing-key/new", `{"reason":"leaked"}`).Want(200), "former.0.certificate", former)
}

func TestTheDirectoryOverTheAPI(t *testing.T) {
	server, c := slapdtest.Start(t, slapdtest.Options{}), publishingConsole(t, nil)
	api, set := adminAPI(t, c), server.Settings()
	settings := func(password string) string {
		body, _ := json.Marshal(map[string]string{"url": set.URL, "bind_dn": set.BindDN, "base_dn": set.BaseDN, "password": password})
		return string(body)
	}
	callAPI(api, "GET", "/directory", "").Want(200, `"current":false`).WantNot("settings")
	callAPI(api, "GET", "/directory/drift", "").Want(404)
	callAPI(api, "GET", "/directory/schema?format=ldif", "").Want(200, "olcObjectClasses")
	callAPI(api, "POST", "/directory/test", `{"settings":`+settings("wrong")+`}`).Want(200, `"passed":false`, `"stage":"account","verdict":"failed"`)
	callAPI(api, "PUT", "/directory/settings", settings(server.Password)).Want(200, set.URL).WantNot(server.Password)
	callAPI(api, "POST", "/directory/test", "").Want(200, `"passed":true`)
	awaitDirectoryPage(t, api, "/api/v1/directory", `"pending":0,"failed":0,"outside":1`)
	callAPI(api, "GET", "/directory/queue", "").Want(200, `"outside":true`)
	callAPI(api, "POST", "/directory/retry", "").Want(204)
	if status := callAPI(api, "POST", "/directory/drift", "").Status; status != 200 && status != 202 {
		t.Errorf("comparing: status %d", status)
	}
	awaitDirectoryPage(t, api, "/api/v1/directory/drift", `"finished"`).Want(200, `"total":0`)
	callAPI(api, "POST", "/directory/drift/repair", "").Want(200, `"queued":0`)
	callAPI(api, "DELETE", "/directory/settings", "").Want(204)
	callAPI(api, "GET", "/directory", "").Want(200).WantNot("settings")
}
