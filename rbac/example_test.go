package rbac_test

import (
	"fmt"
	"log"
	"time"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/export/modelfile"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
)

func Example() {
	file, err := modelfile.Read(format.File{Name: "model.yaml", Data: []byte(`
roles: [{name: clerk}, {name: manager, juniors: [clerk]}]
permissions: [{id: read-invoices, actions: [read], targets: ["invoice:*"]}]
grants: [{roles: [clerk], permissions: [read-invoices]}]
users: [{id: dana}]
assignments: [{user: dana, role: manager}]`)}, format.Options{})
	if err != nil {
		log.Fatal(err)
	}
	snapshot, err := admin.Build(time.Now(), file.Change)
	if err != nil {
		log.Fatal(err)
	}
	request := rbac.Request{Subject: "dana", Action: "read", Target: model.SplitTarget("invoice:42"), At: time.Now()}
	fmt.Println(snapshot.Decide(request))
	fmt.Println(snapshot.Explain(request).Reason)
	// Output:
	// true
	// dana holds manager, which inherits clerk, which may read on invoice:42 by the permission read-invoices
}
