package party_test

import (
	"testing"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/modeltest"
	"github.com/rolewright/rolewright/internal/party"
)

func TestAnOwnerActsThroughATiedAccountThatIsNotAnAuditors(t *testing.T) {
	s := modeltest.Build(t, `{roles: [{name: pay, owner: olga}], users: [{id: olga}]}`)
	role := s.Catalog().Roles[0]
	for _, consoleRole := range account.Roles() {
		tied := &account.Account{Name: "someone", Settings: account.Settings{Role: consoleRole, User: s.User("olga").Key}}
		if got, want := party.Of(tied).Owns(s, role), consoleRole != account.Auditor; got != want {
			t.Errorf("a tied %s account: owns is %v", consoleRole, got)
		}
		if party.Of(&account.Account{Name: "olga", Settings: account.Settings{Role: consoleRole}}).Owns(s, role) {
			t.Errorf("a %s account owns the role by its name alone", consoleRole)
		}
	}
}
