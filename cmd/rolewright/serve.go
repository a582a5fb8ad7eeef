package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/handlers"
	"github.com/rolewright/rolewright/internal/account"
	"github.com/rolewright/rolewright/internal/demo"
)

// drainTime is how long requests in flight get to finish once the server is told to stop.
const drainTime = 10 * time.Second

type serveCommand struct {
	Listen     string `help:"Where the console and the APIs listen." default:"127.0.0.1:8080" placeholder:"ADDR"`
	LDAPListen string `name:"ldap-listen" help:"Where the embedded read-only directory listens, or off." default:"127.0.0.1:3389" placeholder:"ADDR"`
	Demo       bool   `help:"Serve a made-up company from a throw-away folder."`

	Directory ldapFlags `embed:""`
}

func (c *serveCommand) Run(a *app) (err error) {
	fixed, err := c.Directory.settings()
	if err != nil {
		return err
	}
	// Listening comes first, so that a port in use is reported before a long load.
	console, err := listen(a.ctx, "listen", c.Listen)
	if err != nil {
		return err
	}
	defer console.Close()
	var embedded net.Listener
	if !strings.EqualFold(c.LDAPListen, "off") {
		if embedded, err = listen(a.ctx, "ldap-listen", c.LDAPListen); err != nil {
			return err
		}
		defer embedded.Close()
	}
	if c.Demo {
		if a.dataDir, err = os.MkdirTemp("", "rolewright-demo-"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, a.close(), os.RemoveAll(a.dataDir)) }()
		if err := a.loadDemo(); err != nil {
			return err
		}
	}
	issuer, err := a.openIssuer()
	if err != nil {
		return err
	}
	logger := a.logger()
	publisher, err := directory.NewPublisher(issuer, a.door, directory.Options{Fixed: fixed, Logger: logger})
	if err != nil {
		return err
	}
	config := handlers.Config{Door: a.door, Issuer: issuer, Accounts: account.NewRegistry(a.store, a.now), Publisher: publisher, Logger: logger}

	// The workers outlive the requests that are draining, and end before the store is closed.
	ctx, stop := context.WithCancel(context.WithoutCancel(a.ctx))
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	workers.Go(func() { a.door.Follow(ctx, logger) })
	workers.Go(func() { issuer.Run(ctx) })
	workers.Go(func() { publisher.Run(ctx) })
	if embedded != nil {
		config.EmbeddedDirectory = "ldap://" + reachable(embedded)
		workers.Go(func() {
			if err := directory.NewServer(issuer, a.door, logger).Serve(ctx, embedded); err != nil {
				logger.Error("the embedded directory has stopped", "error", err)
			}
		})
	}
	if err := c.announce(a, config, console); err != nil {
		return err
	}
	return serveHTTP(a.ctx, console, handlers.New(config), logger)
}

func (a *app) loadDemo() error {
	door, err := a.openDoor()
	if err != nil {
		return err
	}
	return demo.Load(a.ctx, door)
}

func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, usageError("--%s takes HOST:PORT, such as 127.0.0.1:8080, not %q", flag, address)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --%s", err, flag)
	}
	return listener, nil
}

// reachable returns a listener's address in a form that a client on this machine can use.
func reachable(listener net.Listener) string {
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return address.String()
}

func (c *serveCommand) announce(a *app, config handlers.Config, console net.Listener) error {
	link, invitation := handlers.SetupLink, "There is no administrator yet. This link makes the first one, once:"
	if c.Demo {
		link, invitation = handlers.DemoLink, "This is a made-up company; all is thrown away when you stop. Sign in with this link:"
	}
	path, err := link(a.ctx, config.Accounts)
	if err != nil {
		return err
	}
	url := "http://" + reachable(console)
	fmt.Fprintf(a.stdout, "Console      %s\nDirectory    %s\nData folder  %s\n", url, cmp.Or(config.EmbeddedDirectory, "off"), a.store.Dir())
	if path != "" {
		fmt.Fprintf(a.stdout, "\n%s\n\n    %s%s\n\n", invitation, url, path)
	}
	return nil
}

func serveHTTP(ctx context.Context, listener net.Listener, handler http.Handler, logger *slog.Logger) error {
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn), MaxHeaderBytes: 128 << 10,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 5 * time.Minute, WriteTimeout: 15 * time.Minute, IdleTimeout: 2 * time.Minute,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	if server.Shutdown(draining) != nil {
		return server.Close()
	}
	return nil
}
