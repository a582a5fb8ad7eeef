package main

import (
	"bytes"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/export/permis"
	"github.com/rolewright/rolewright/rbac"
)

func (a *app) openIssuer() (*acissue.Issuer, error) {
	door, err := a.openDoor()
	if err != nil {
		return nil, err
	}
	return acissue.New(door, acissue.Options{PolicyXML: policyXML, Logger: a.logger()})
}

// policyXML gives the issuer the PERMIS policy for the policy certificate.
func policyXML(s *rbac.Snapshot) ([]byte, error) {
	var xml bytes.Buffer
	_, err := permis.Write(&xml, s)
	return xml.Bytes(), err
}
