package main

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model"
)

type certsKeyCommand struct {
	Show   keyShowCommand   `cmd:"" help:"Describe the key in use, making one if there is none."`
	Import keyImportCommand `cmd:"" help:"Sign with your own key. It revokes and reissues every certificate."`
	New    keyNewCommand    `cmd:"" help:"Replace a lost or leaked key. It revokes and reissues every certificate."`
}

type keyShowCommand struct {
	PEM bool `name:"pem" help:"Print the authority's certificate, for a decision point to trust."`
}

func (c *keyShowCommand) Run(a *app) error {
	issuer, err := a.currentIssuer()
	if err != nil {
		return err
	}
	status, err := issuer.Status(a.ctx)
	if err != nil {
		return err
	}
	if signer := status.Signer; c.PEM {
		_, err = a.stdout.Write(signer.PEM())
	} else {
		_, err = fmt.Fprintf(a.stdout, "authority    %s\nkey          %s\nvalid until  %s\nsha-256      %x\n",
			signer.DN, signer.Algorithm(), signer.Certificate.NotAfter.Format(time.RFC3339), sha256.Sum256(signer.Certificate.Raw))
	}
	return errors.Join(err, a.warnOfCertificates(issuer))
}

type keyImportCommand struct {
	Key            string `arg:"" help:"A file with an RSA, ECDSA or Ed25519 private key, as PEM or DER."`
	Certificate    string `arg:"" optional:"" help:"A file with its certificate, unless the first has it too."`
	AdoptAuthority bool   `help:"Take on the certificate's subject as this installation's DN."`
	Reason         string `help:"Why, for the audit trail."`
}

func (c *keyImportCommand) Run(a *app) error {
	in := acissue.KeyImport{AdoptAuthority: c.AdoptAuthority, Actor: a.actor(), Reason: c.Reason}
	var errKey, errCertificate error
	in.Key, errKey = a.readCertificateFile(c.Key, acissue.MaxKeyFileSize)
	if c.Certificate != "" {
		in.Certificate, errCertificate = a.readCertificateFile(c.Certificate, acissue.MaxKeyFileSize)
	}
	if err := cmp.Or(errKey, errCertificate); err != nil {
		return err
	}
	issuer, err := a.openIssuer()
	if err == nil {
		err = issuer.ImportKey(a.ctx, in)
	}
	if model.FaultOf(err) == model.Refused && !c.AdoptAuthority {
		return fmt.Errorf("%w with --adopt-authority", err)
	} else if err != nil {
		return err
	}
	return new(keyShowCommand).Run(a)
}

type keyNewCommand struct {
	Reason string `help:"Why, for the audit trail." required:""`
}

func (c *keyNewCommand) Run(a *app) error {
	issuer, err := a.openIssuer()
	if err == nil {
		err = issuer.ReplaceKey(a.ctx, a.actor(), c.Reason)
	}
	if err != nil {
		return err
	}
	return new(keyShowCommand).Run(a)
}
