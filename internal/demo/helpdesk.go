package demo

import (
	"context"
	"slices"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/model"
)

// reservedRoles are not for the help desk to give.
var reservedRoles = []string{"Director", "Finance director", "Sales director", "Head of IT", "System administrator"}

// LimitHelpdesks gives every help-desk account the company's usual scope.
func LimitHelpdesks(ctx context.Context, accounts *account.Registry, catalog *model.Catalog) error {
	var roles []string
	for _, role := range catalog.Roles {
		if !slices.Contains(reservedRoles, role.Name) {
			roles = append(roles, role.Name)
		}
	}
	reach, err := account.ReachOf(catalog, []string{"Staff", contractors}, roles)
	if err != nil {
		return err
	}
	all, err := accounts.List(ctx)
	for _, a := range all {
		if err == nil && a.Role == account.Helpdesk {
			err = accounts.SetReach(ctx, "demo", a.ID, reach, catalog)
		}
	}
	return err
}
