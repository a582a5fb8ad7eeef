package directory_test

import (
	"bufio"
	"net"
	"strings"
	"sync"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/internal/slapdtest"
)

// relay stands between a publisher and slapd, and lets a test step in around each write.
type relay struct {
	settings directory.Settings

	mu    sync.Mutex
	hooks hooks
}

// hooks get the DN of an add or modify.
type hooks struct {
	// before runs before slapd has the request, which it may alter. False hangs up instead.
	before func(dn string, request *ber.Packet) bool
	// after runs once slapd has applied it. False keeps the answer back for good.
	after func(dn string) bool
}

func newRelay(t *testing.T, server *slapdtest.Server) *relay {
	listener := get(net.Listen("tcp", "127.0.0.1:0"))(t)
	r := &relay{settings: server.Settings()}
	r.settings.URL = "ldap://" + listener.Addr().String()
	var running sync.WaitGroup
	t.Cleanup(func() { listener.Close(); running.Wait() })
	running.Go(func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() {
				defer near.Close()
				if far, err := net.Dial("tcp", strings.TrimPrefix(server.URL, "ldap://")); err == nil {
					defer far.Close()
					r.pass(near, far)
				}
			})
		}
	})
	return r
}

func (r *relay) set(h hooks) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hooks = h
}

func (r *relay) pass(near, far net.Conn) {
	requests, answers := bufio.NewReader(near), bufio.NewReader(far)
	for {
		request, err := ber.ReadPacket(requests)
		if err != nil {
			return
		}
		var h hooks
		var dn string
		if op := request.Children[1]; op.Tag == ldap.ApplicationAddRequest || op.Tag == ldap.ApplicationModifyRequest {
			r.mu.Lock()
			h, dn = r.hooks, op.Children[0].Data.String()
			r.mu.Unlock()
		}
		if h.before != nil && !h.before(dn, request) {
			return
		}
		_, err = far.Write(request.Bytes())
		for more := true; more && err == nil; {
			var answer *ber.Packet
			if answer, err = ber.ReadPacket(answers); err != nil {
				return
			}
			more = answer.Children[1].Tag == ldap.ApplicationSearchResultEntry
			if h.after == nil || ldap.GetLDAPError(answer) != nil || h.after(dn) {
				_, err = near.Write(answer.Bytes())
			}
		}
	}
}

// withoutControls has slapd answer as a directory that knows no control does.
func withoutControls(_ string, request *ber.Packet) bool {
	if len(request.Children) > 2 {
		id, op := request.Children[0], request.Children[1]
		unknown := ber.Encode(ber.ClassContext, ber.TypeConstructed, 0, nil, "")
		unknown.AppendChild(ldap.NewControlString("1.3.6.1.4.1.32473.9", true, "").Encode())
		*request = *ber.NewSequence("")
		for _, child := range []*ber.Packet{id, op, unknown} {
			request.AppendChild(child)
		}
	}
	return true
}
