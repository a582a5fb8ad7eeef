package main

import "github.com/rolewright/rolewright/acissue/directory"

type ldapCommand struct{}

type ldapFlags struct{}

func (*ldapFlags) settings() (*directory.Settings, error) { return nil, nil }
