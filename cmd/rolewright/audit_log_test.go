package main

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/modeltest"
)

func TestANameStaysOneQuotedValueInTheLog(t *testing.T) {
	const name = "<script>\nlevel=INFO msg=forged\r\x1b[2J=1+1"
	var log strings.Builder
	a := &app{ctx: t.Context(), stderr: &log, now: modeltest.Clock, dataDir: t.TempDir()}
	door, err := a.openDoor()
	if err != nil {
		t.Fatal(err)
	}
	secret, err := account.NewRegistry(a.store, a.now).CreateToken(t.Context(), "test", account.Token{Name: "t", Scope: account.ScopeRead})
	if err != nil {
		t.Fatal(err)
	}
	console := handlers.New(handlers.Config{Door: door, Logger: a.logger()})
	if err := a.close(); err != nil { // so that the request fails, and is logged
		t.Fatal(err)
	}
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/api/v1/audit/"+url.PathEscape(name), nil)
	request.Header.Set("Authorization", "Bearer "+secret)
	console.ServeHTTP(httptest.NewRecorder(), request)
	if got := log.String(); strings.Count(got, "\n") != 1 || !strings.Contains(got, `/<script>\nlevel=INFO msg=forged\r\x1b[2J=1+1"`) {
		t.Errorf("the log is %q", got)
	}
}
