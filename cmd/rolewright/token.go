package main

import (
	"cmp"
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
)

type tokenCommand struct {
	Create tokenCreateCommand `cmd:"" help:"Make a bearer token and print it, once."`
	List   tokenListCommand   `cmd:"" help:"List the tokens."`
	Revoke tokenRevokeCommand `cmd:"" help:"Revoke a token. A running server notices within a second."`
}

type tokenCreateCommand struct {
	Name    string        `arg:"" help:"The program that will use it."`
	Scope   account.Scope `required:"" enum:"decide,read,admin" help:"What it may do: ${enum}. Each includes those before it." placeholder:"SCOPE"`
	Expires string        `help:"When it stops working; a bare date includes that day (default: never)." placeholder:"TIME"`
}

func (c *tokenCreateCommand) Run(a *app) error {
	accounts, err := a.openAccounts()
	if err != nil {
		return err
	}
	token := account.Token{Name: c.Name, Scope: c.Scope}
	if c.Expires != "" {
		door, err := a.openDoor() // for the policy's time zone
		if err != nil {
			return err
		}
		if token.Expires, err = model.ParseEnd(c.Expires, door.Snapshot().Catalog().Zone()); err != nil {
			return usageError("--expires: %v", err)
		}
	}
	secret, err := accounts.CreateToken(a.ctx, a.actor(), token)
	if err == nil {
		_, err = fmt.Fprintln(a.stdout, secret)
	}
	return err
}

type tokenListCommand struct {
	JSON bool `name:"json" help:"Print a JSON list."`
}

type listedToken struct {
	Name     string        `json:"name"`
	Scope    account.Scope `json:"scope"`
	Account  string        `json:"account,omitempty"`
	Created  time.Time     `json:"created"`
	Expires  time.Time     `json:"expires,omitzero"`
	LastUsed time.Time     `json:"last_used,omitzero"`
}

func (c *tokenListCommand) Run(a *app) error {
	accounts, err := a.openAccounts()
	if err != nil {
		return err
	}
	tokens, err := accounts.Tokens(a.ctx)
	if err != nil {
		return err
	}
	listed := make([]listedToken, len(tokens))
	for i, token := range tokens {
		listed[i] = listedToken{token.Name, token.Scope, "", token.Created, token.Expires, token.LastUsed}
		if token.Maker != nil {
			listed[i].Account = token.Maker.Name
		}
	}
	if c.JSON {
		return jsonEncoder(a.stdout).Encode(listed)
	}
	table := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tSCOPE\tACTS FOR\tEXPIRES\tLAST USED")
	for _, each := range listed {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", each.Name, each.Scope, cmp.Or(each.Account, "-"), timeOrNever(each.Expires), timeOrNever(each.LastUsed))
	}
	return table.Flush()
}

type tokenRevokeCommand struct {
	Name string `arg:"" help:"The token's name."`
}

func (c *tokenRevokeCommand) Run(a *app) error {
	accounts, err := a.openAccounts()
	if err != nil {
		return err
	}
	token, err := accounts.TokenNamed(a.ctx, c.Name)
	if err == nil {
		err = accounts.RevokeToken(a.ctx, a.actor(), token.ID)
	}
	if err == nil {
		_, err = fmt.Fprintf(a.stdout, "revoked the token %q\n", token.Name)
	}
	return err
}
