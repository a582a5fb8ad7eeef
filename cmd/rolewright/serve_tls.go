package main

import (
	"cmp"
	"crypto/tls"
	"log/slog"
	"sync"
	"time"

	"github.com/rolewright/rolewright/internal/front"
)

// frontFlags say how people reach the console.
type frontFlags struct {
	TLSCert        string   `name:"tls-cert" help:"Speak HTTPS with this PEM certificate, followed by its chain. A renewed one is picked up." placeholder:"FILE"`
	TLSKey         string   `name:"tls-key" help:"The certificate's PEM private key." placeholder:"FILE"`
	PublicURL      string   `name:"public-url" help:"The address that people open, for links and the OIDC redirect." placeholder:"URL"`
	TrustedProxies []string `name:"trusted-proxy" help:"Believe the X-Forwarded headers of this address or network. Repeat it for more." placeholder:"CIDR"`
}

func (f *frontFlags) front() (result front.Front, err error) {
	if f.PublicURL != "" {
		if err := result.SetPublicURL(f.PublicURL); err != nil {
			return result, usageError("--public-url: %v", err)
		}
	}
	for _, network := range given(f.TrustedProxies) {
		if err := result.Trust(network); err != nil {
			return result, usageError("--trusted-proxy: %v", err)
		}
	}
	return result, nil
}

// tlsConfig returns nil if the console speaks plain HTTP.
func (f *frontFlags) tlsConfig(now func() time.Time, logger *slog.Logger) (*tls.Config, error) {
	if f.TLSCert == "" && f.TLSKey == "" {
		return nil, nil
	} else if f.TLSCert == "" || f.TLSKey == "" {
		return nil, usageError("--tls-cert and --tls-key go together")
	}
	pair := &keyPair{certFile: f.TLSCert, keyFile: f.TLSKey, now: now, logger: logger}
	if err := pair.load(); err != nil {
		return nil, err
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: pair.get}, nil
}

// keyPair follows two files. It compares what they hold, since a renewal may swap a link and keep the times.
type keyPair struct {
	certFile, keyFile string
	now               func() time.Time
	logger            *slog.Logger

	mu              sync.Mutex
	current         *tls.Certificate
	text, complaint string
	checked         time.Time
}

func (p *keyPair) load() error {
	p.checked = p.now()
	certificate, errCert := readTextFile("--tls-cert", p.certFile)
	key, errKey := readTextFile("--tls-key", p.keyFile)
	if err := cmp.Or(errCert, errKey); err != nil || certificate+key == p.text {
		return err
	}
	pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
	if err != nil {
		return usageError("%s and %s are not a PEM certificate and its unencrypted key: %v", p.certFile, p.keyFile, err)
	}
	if p.checked.After(pair.Leaf.NotAfter) {
		p.logger.Warn("the TLS certificate has expired", "file", p.certFile, "expired", pair.Leaf.NotAfter)
	} else if p.current != nil {
		p.logger.Info("a new TLS certificate is in use", "expires", pair.Leaf.NotAfter)
	}
	p.current, p.text, p.complaint = &pair, certificate+key, ""
	return nil
}

// get keeps the pair it has while the files do not make one, as when only one is written yet.
func (p *keyPair) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.now().Sub(p.checked) >= time.Second {
		if err := p.load(); err != nil && err.Error() != p.complaint {
			p.complaint = err.Error()
			p.logger.Warn("the earlier TLS certificate stays in use", "error", err)
		}
	}
	return p.current, nil
}
