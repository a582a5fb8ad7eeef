package front_test

import (
	"net/http"
	"testing"

	"github.com/rolewright/rolewright/internal/front"
)

func TestTheClientIsTheNearestUntrustedSender(t *testing.T) {
	var f front.Front
	for _, network := range []string{"10.1.2.3/8", "2001:db8::1"} {
		if err := f.Trust(network); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
	}{
		{"192.0.2.1:9", []string{"10.0.0.1"}, "192.0.2.1"},
		{"10.0.0.1:9", nil, "10.0.0.1"},
		{"10.0.0.1:9", []string{"198.51.100.1, 192.0.2.1, 10.0.0.2"}, "192.0.2.1"},
		{"10.0.0.1:9", []string{"198.51.100.1", "192.0.2.1:4711"}, "192.0.2.1"},
		{"10.0.0.1:9", []string{"192.0.2.1, <script>"}, "10.0.0.1"},
		{"[::ffff:10.0.0.1]:9", []string{"[2001:db8::7%any text]:4711"}, "2001:db8::7"},
		{"[2001:db8::1]:9", []string{"10.0.0.3,10.0.0.2"}, "10.0.0.3"},
	} {
		if got := f.Client(&http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwarded}}); got != c.want {
			t.Errorf("%s for %q is %s, want %s", c.peer, c.forwarded, got, c.want)
		}
	}
	for host, want := range map[string]string{"forged, roles.example.org:8443": "roles.example.org:8443", "a/b": "inner", "me@host": "inner", "": "inner"} {
		if got := f.Host(&http.Request{RemoteAddr: "10.0.0.1:9", Host: "inner", Header: http.Header{"X-Forwarded-Host": {host}}}); got != want {
			t.Errorf("the host for %q is %s, want %s", host, got, want)
		}
	}
}
