package demo

import (
	"context"
	"fmt"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/approval"
	"github.com/rolewright/rolewright/internal/party"
	"github.com/rolewright/rolewright/internal/review"
	"github.com/rolewright/rolewright/rbac/admin"
)

// Visitor is the user who can decide the demo's request and much of its review.
// The account of whoever tries the demo should be tied to her.
const Visitor = "mokafor"

// AddOversight gives a loaded company a pending request and an open review.
// The accounts that it makes for them have no password.
func AddOversight(ctx context.Context, door *admin.Door, accounts *account.Registry) error {
	desk, err := addAccount(ctx, door, accounts, "ychen", account.Helpdesk)
	if err == nil {
		err = addRequest(ctx, door, accounts, desk)
	}
	var officer party.Party
	if err == nil {
		officer, err = addAccount(ctx, door, accounts, "jmuller", account.Officer)
	}
	if err == nil {
		err = addReview(ctx, door, accounts, officer)
	}
	if err != nil {
		return fmt.Errorf("adding the demo's request and review: %w", err)
	}
	return nil
}

func addAccount(ctx context.Context, door *admin.Door, accounts *account.Registry, user string, role account.Role) (party.Party, error) {
	if _, err := accounts.CreateWithLink(ctx, "demo", user, account.Settings{Role: role, User: door.Snapshot().User(user).Key}); err != nil {
		return party.Party{}, err
	}
	a, err := accounts.Named(ctx, user)
	return party.Of(&a), err
}

func addRequest(ctx context.Context, door *admin.Door, accounts *account.Registry, desk party.Party) error {
	v, err := approval.NewQueue(door, accounts).As(ctx, desk)
	if err != nil {
		return err
	}
	until := daysOn(door.Now().In(v.Snapshot.Catalog().Zone()), 30)
	_, err = v.Ask(ctx, approval.Wish{User: "dwhitlock", Role: "Payment approver", Until: until, Reason: "Covers for Hanna during the year-end close, ticket 4502"})
	return err
}

func addReview(ctx context.Context, door *admin.Door, accounts *account.Registry, officer party.Party) error {
	v, err := review.As(ctx, door, accounts, officer)
	if err != nil {
		return err
	}
	started, err := v.Start(ctx, review.Proposal{
		Name: "Who handles money", Roles: []string{"Payables clerk", "Payment approver", "Treasurer"}, Owners: true,
		Deadline: daysOn(door.Now().In(v.Snapshot.Catalog().Zone()), 10), Undecided: review.Keep,
	})
	if err != nil {
		return err
	}
	sheet, err := v.Get(ctx, started.ID)
	if err != nil {
		return err
	}
	items, _, err := sheet.Items(ctx, review.ItemQuery{Search: "Payables clerk"})
	if err != nil {
		return err
	}
	var decisions []review.Decision
	for _, item := range items {
		switch item.Assignment.User {
		case "tbrandao":
			decisions = append(decisions, review.Decision{Item: item.Number, Verdict: review.End, Note: "Promoted, and no longer enters invoices"})
		case "praman":
			decisions = append(decisions, review.Decision{Item: item.Number, Verdict: review.Keep})
		}
	}
	_, err = sheet.Decide(ctx, decisions)
	return err
}
