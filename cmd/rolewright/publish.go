package main

import (
	"fmt"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/phrase"
)

// mostUnpublishedShown keeps a fault that every entry shares from filling the terminal.
const mostUnpublishedShown = 20

type publishCommand struct {
	Directory ldapFlags `embed:""`
}

func (c *publishCommand) Run(a *app) error {
	fixed, err := c.Directory.settings()
	if err != nil {
		return err
	}
	issuer, err := a.openIssuer()
	if err != nil {
		return err
	}
	publisher, err := directory.NewPublisher(issuer, a.door, directory.Options{Fixed: fixed})
	if err != nil {
		return err
	}
	status, err := publisher.Status(a.ctx)
	if err != nil {
		return err
	}
	if status.Settings == nil {
		return usageError("name a directory with --ldap-url, --ldap-bind-dn, --ldap-password-file and --ldap-base-dn, or set one in the console")
	}
	if err := issuer.Reconcile(a.ctx); err != nil {
		return err
	}
	changed, err := publisher.Sync(a.ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(a.stdout, "%s changed in %s\n", phrase.Count(changed, "entry", "entries"), status.Settings.URL)
	return reportUnpublished(a, publisher)
}

func reportUnpublished(a *app, publisher *directory.Publisher) error {
	status, err := publisher.Status(a.ctx)
	if err != nil {
		return err
	}
	entries, err := publisher.Entries(a.ctx, 0, min(status.Failed+status.Outside, mostUnpublishedShown))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		fmt.Fprintf(a.stderr, "not published: %s: %s\n", entry.DN, entry.Problem)
	}
	if more := status.Failed + status.Outside - len(entries); more > 0 {
		fmt.Fprintf(a.stderr, "not published: %s more\n", phrase.Number(more))
	}
	switch {
	case status.Failed > 0:
		return fmt.Errorf("%s could not be published", phrase.Count(status.Failed, "entry", "entries"))
	case status.Outside > 0:
		return errFindings
	}
	return nil
}
