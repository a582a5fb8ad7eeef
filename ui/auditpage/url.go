package auditpage

import (
	"fmt"

	"github.com/rolewright/rolewright/ui"
)

var trailCrumbs = []ui.Crumb{{Label: "Audit trail", URL: "/audit"}}

func entryURL(id int64) string { return fmt.Sprint("/audit/", id) }

// RevisionURL returns the address of the entry that made a revision.
func RevisionURL(revision int64) string { return fmt.Sprint("/revisions/", revision) }

func sinceURL(revision int64) string { return fmt.Sprint("/revisions?from=", revision) }
