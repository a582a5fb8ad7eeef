package directory

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/go-ldap/ldap/v3"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/model"
)

// Verdict is how a stage of a connection test ended.
type Verdict int

// The verdicts. A stage is Untried when one before it has failed.
const (
	Untried Verdict = iota
	Passed
	// Doubtful lets publishing work, with a risk or a limit that Words names.
	Doubtful
	Failed
)

// Finding is the result of one stage of a connection test.
type Finding struct {
	Stage   Stage
	Verdict Verdict
	Words   string
}

type findings []Finding

func (f findings) note(stage Stage, verdict Verdict, format string, args ...any) {
	f[stage] = Finding{Stage: stage, Verdict: verdict, Words: fmt.Sprintf(format, args...)}
}

// Check tries everything that publishing needs, and returns a finding for each
// Stage. It tests the typed settings, in which an empty password means what it
// does to Configure, or else those in force. It writes only a test entry, which it deletes again.
func (p *Publisher) Check(ctx context.Context, typed *Settings) ([]Finding, error) {
	t, err := p.toCheck(ctx, typed)
	if err != nil {
		return nil, err
	}
	f := make(findings, Write+1)
	for stage := range f {
		f[stage].Stage = Stage(stage)
	}
	err = p.check(ctx, t, f)
	r, refused := errors.AsType[*refusal](t.explain(err))
	if !refused {
		return f, err
	}
	for stage := r.stage; stage <= Write; stage++ {
		f.note(stage, Untried, "")
	}
	f.note(r.stage, Failed, "%s", r.words)
	return f, nil
}

func (p *Publisher) toCheck(ctx context.Context, typed *Settings) (*target, error) {
	if typed == nil {
		return p.requireTarget(ctx)
	}
	if p.fixed != nil {
		return nil, errFixed
	}
	present, err := p.target(ctx)
	if err != nil {
		return nil, err
	}
	return complete(*typed, present)
}

// check notes each stage as passed before it tries it; Check withdraws that from a failure on.
func (p *Publisher) check(ctx context.Context, t *target, f findings) error {
	f.note(Reach, Passed, "%s answers", t.address)
	if t.encrypted() {
		f.note(Encrypt, Passed, "the connection is encrypted, and the certificate is valid for %s", t.host)
	} else {
		f.note(Encrypt, Doubtful, "the connection is not encrypted, so the password can be read on the way; use ldaps:// or StartTLS")
	}
	f.note(Bind, Passed, "signed in as %s", t.BindDN)
	c, err := dial(ctx, t, p.timeout)
	if err != nil {
		return err
	}
	defer c.close()

	f.note(Base, Passed, "%s exists", t.base)
	if usual := p.door.Snapshot().Catalog().UserDN(&model.User{ID: "x"}).Parent(); !usual.Within(t.base) {
		f.note(Base, Doubtful, "%s exists, but users without a DN of their own are below %s, outside it; change the policy's base DN to match", t.base, usual)
	}
	base, err := c.read(ctx, t.base)
	if base == nil {
		return errors.Join(c.requireBase(ctx), err)
	}

	f.note(Schema, Passed, "the directory takes attribute certificates and revocation lists")
	f.note(Write, Passed, "the account may write: a test entry was created, and deleted again")
	if base.version == "" {
		f.note(Write, Doubtful, "the account may write, but sees no entryCSN; unless the schema lets single values be added and deleted, "+
			"a value that another program writes to an entry at the same instant can be lost")
	}
	return p.checkWrites(ctx, c, f)
}

// checkWrites adds a test entry and deletes it again. The entry holds the real
// policy certificate and list, since only those show whether the schema can read them.
//
// OpenLDAP's no-op control is no substitute: after a no-op add with attributes
// that were new to it, slapd 2.5 answered "internal error" for real entries.
func (p *Publisher) checkWrites(ctx context.Context, c *client, f findings) error {
	if err := p.issuer.Reconcile(ctx); err != nil {
		return err
	}
	l := layoutOf(c.base)
	r, err := p.readRelease(ctx, l)
	if err != nil {
		return err
	}
	if len(r.entries) == 0 {
		return errors.New("there is no certificate to test the directory with")
	}
	authority, parent := r.entries[0], l.base
	if roles, err := c.read(ctx, l.roles); err != nil {
		return err
	} else if roles != nil {
		parent = l.roles
	}
	probe, err := parent.Child("cn", "Rolewright connection test "+rand.Text())
	if err != nil {
		return err
	}
	lasting := context.WithoutCancel(ctx) // a closed browser tab must not leave the entry behind
	if _, err := c.write(lasting, probe, subject{}, nil, authority.contents); resultCode(err) == ldap.LDAPResultInsufficientAccessRights {
		return refuse(Write, err, "the directory does not let %s create entries below %s%s", c.BindDN, parent, answer(err))
	} else if err != nil {
		return err
	}
	if err := c.call(lasting, func() error { return c.conn.Del(ldap.NewDelRequest(probe.String(), nil)) }); err != nil {
		f.note(Write, Doubtful, "the account may write, but could not delete the test entry %s; delete it by hand%s", probe, answer(err))
	}
	if err := c.mayModify(ctx, authority.dn, authority.contents); err != nil {
		return err
	}
	return p.checkOneHolder(ctx, c)
}

// checkOneHolder tries a user's entry, which is often under other access rules.
func (p *Publisher) checkOneHolder(ctx context.Context, c *client) error {
	samples, _, err := p.issuer.List(ctx, acissue.Query{Kind: acissue.RAAC, State: acissue.Current, Limit: 1})
	if err != nil || len(samples) == 0 {
		return err
	}
	dn, err := model.ParseDN(samples[0].Holder.Name)
	if err != nil || !dn.Within(c.base) {
		return err
	}
	return c.mayModify(ctx, dn, contentsOf(samples))
}

// mayModify sends a change that cannot succeed, because it first deletes a class
// that the entry lacks. A directory looks at access rights before it finds that out.
func (c *client) mayModify(ctx context.Context, dn model.DN, sample contents) error {
	request := ldap.NewModifyRequest(dn.String(), nil)
	request.Delete("objectClass", []string{"subschema"})
	certificates, lists := c.spelled()
	if request.Add(certificates, sample.certificates); len(sample.lists) > 0 {
		request.Add(lists, sample.lists)
	}
	err := c.call(ctx, func() error { return c.conn.Modify(request) })
	switch resultCode(err) {
	case 0:
		return err
	case ldap.LDAPResultInsufficientAccessRights:
		return refuse(Write, err, "the directory does not let %s change %s%s", c.BindDN, dn, answer(err))
	}
	return nil
}
