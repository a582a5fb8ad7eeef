// Package ldapserver speaks the reading half of LDAPv3 (RFC 4511) to anonymous
// clients, for a tree that someone else keeps. Whatever a client can make it
// spend is bounded: message size, filter size, connections and time.
package ldapserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// Limits bounds what clients may use.
type Limits struct {
	Connections int
	// MessageBytes is the size of the largest request.
	MessageBytes int
	// Idle is how long a connection may go without a request.
	Idle time.Duration
	// Transfer is how long a client may take to finish a request that it has
	// begun, or to accept the next part of an answer.
	Transfer time.Duration
	// Search is how long one search, or one page of it, may run.
	Search time.Duration
}

// DefaultLimits leaves ample room for any honest client.
var DefaultLimits = Limits{
	Connections:  512,
	MessageBytes: 64 << 10,
	Idle:         5 * time.Minute,
	Transfer:     15 * time.Second,
	Search:       time.Minute,
}

// Server answers searches.
type Server struct {
	// View is called once for each search.
	View   func() View
	Limits Limits
	Log    *slog.Logger
}

// Serve answers on the listener until ctx ends, then closes it and every
// connection. It returns nil unless the listener was closed by someone else.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	var sessions sync.WaitGroup
	defer sessions.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { listener.Close() })

	slots := make(chan struct{}, s.Limits.Connections)
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) && ctx.Err() == nil {
			return fmt.Errorf("accept LDAP connections: %w", err)
		}
		if err != nil {
			s.pause(ctx, err)
			continue
		}
		select {
		case slots <- struct{}{}:
			sessions.Go(func() {
				defer func() { <-slots }()
				newSession(s, conn).run(ctx)
			})
		default:
			newSession(s, conn).disconnect(ldap.LDAPResultBusy, "too many connections")
			conn.Close()
		}
	}
	return nil
}

// pause waits out a passing failure, such as having no file descriptor left.
func (s *Server) pause(ctx context.Context, err error) {
	if ctx.Err() != nil {
		return
	}
	s.Log.Warn("cannot accept an LDAP connection", "error", err)
	select {
	case <-ctx.Done():
	case <-time.After(time.Second):
	}
}
