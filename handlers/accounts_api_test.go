package handlers_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/consoletest"
	"github.com/rolewright/rolewright/model"
)

func TestAccountsByAPI(t *testing.T) {
	c := consoletest.New(t)
	c.Add(&model.User{ID: "dana"})
	program := c.Bearer(tokenMadeBy(c.As(account.Administrator), "sync", "admin"))
	send := func(method, path, body string) *consoletest.Response {
		return program.Do(method, "/api/v1/accounts"+path, "application/json", body)
	}
	send("POST", "", `{"name":"a/b","role":"auditor","password":"short"}`).Want(400, "at least 10")
	send("POST", "", `{"name":"a/b","role":"auditor","password":"a first password","user":"dana"}`).Want(201, `"user":"dana"`).WantNot("argon", "first password")
	send("GET", "?role=auditor", "").Want(200, `"total":1`, `"method":"local"`)
	send("PATCH", "/a%2Fb", `{"role":"officer"}`).Want(200, `"role":"officer"`, `"user":"dana"`)
	send("PATCH", "/a%2Fb", `{"user":""}`).Want(200, `"role":"officer"`).WantNot("dana")
	send("PUT", "/a%2Fb/password", `{"password":"a second password"}`).Want(204)
	c.Anonymous().Post("/login", "username", "a/b", "password", "a second password").Want(200, "Sign out")
	send("PUT", "/administrator/password", `{"password":"a second password"}`).Want(409, "your own")
	send("PATCH", "/administrator", `{"disabled":true}`).Want(409, "last administrator")
	send("DELETE", "/a%2Fb", "").Want(204)
	send("GET", "/a%2Fb", "").Want(404)
}

func TestStaffKeepTokensOfTheirOwn(t *testing.T) {
	c := consoletest.New(t)
	desk, auditor := c.As(account.Helpdesk), c.As(account.Auditor)
	desk.Post("/tokens/new", "name", "long", "scope", "read", "expires", c.Now().AddDate(2, 0, 0).Format(time.DateOnly)).Want(400, "at most 366 days")
	auditor.Post("/tokens/new", "name", "wide", "scope", "admin").Want(409, "more than its maker")
	program := c.Bearer(tokenMadeBy(desk, "tickets", "admin"))
	tokenMadeBy(auditor, "yearly-report", "read")
	desk.Get("/tokens").Want(200, "tickets").WantNot("yearly-report")
	auditor.Get("/tokens").Want(200, "tickets", "yearly-report").WantNot("/tokens/1/revoke")
	auditor.Post("/tokens/1/revoke").Want(403)
	desk.Get("/tokens/2/revoke").Want(403).WantNot("yearly-report")

	program.Get("/api/v1/tokens").Want(200, `"total":1`)
	program.Get("/api/v1/accounts").Want(403)
	program.Do("DELETE", "/api/v1/accounts/auditor", "", "").Want(403)
	program.Do("DELETE", "/api/v1/tokens/yearly-report", "", "").Want(403)
	later := fmt.Sprintf(`{"name":"heir","scope":"read","expires":%q}`, c.Now().AddDate(0, 6, 0).Format(time.DateOnly))
	program.Do("POST", "/api/v1/tokens", "application/json", later).Want(400, "outlasts")
	made := program.Do("POST", "/api/v1/tokens", "application/json", `{"name":"heir","scope":"read"}`).Want(201, `"account":"helpdesk"`)
	heir := c.Bearer(regexp.MustCompile(`rwt_\w+`).FindString(made.Body))
	heir.Get("/api/v1/tokens").Want(200)
	program.Do("DELETE", "/api/v1/tokens/heir", "", "").Want(204)
	heir.Get("/api/v1/tokens").Want(401)
	c.Advance(account.TokenDays * 24 * time.Hour)
	program.Get("/api/v1/tokens").Want(401)
}

func TestRefusalsAreRecordedButCannotFloodTheTrail(t *testing.T) {
	c := consoletest.New(t)
	desk := c.As(account.Helpdesk)
	program := c.Bearer(tokenMadeBy(desk, "tickets", "decide"))
	desk.Get("/accounts?q=private").Want(403)
	for range 50 {
		program.Get("/api/v1/tokens").Want(403)
	}
	c.As(account.Officer).Get("/accounts").Want(403)
	c.Advance(5 * time.Minute)
	desk.Get("/accounts/new").Want(403)
	wantInTrail(t, c, "refusal", "helpdesk was refused GET /accounts from 127.0.0.1: your console role", "helpdesk (token tickets) was refused GET /api/v1/tokens",
		"officer was refused", "only counted", "after 31 more that are not listed")
	if trail := trailOf(t, c, "refusal"); strings.Count(trail, "\n") != 22 || strings.Contains(trail, "private") {
		t.Error(trail)
	}
}
