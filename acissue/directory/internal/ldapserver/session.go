package ldapserver

import (
	"bufio"
	"context"
	"errors"
	"net"
	"runtime/debug"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

const noticeOfDisconnection = "1.3.6.1.4.1.1466.20036"

// responseTags pairs each request that is answered with its response.
var responseTags = map[ber.Tag]ber.Tag{
	ldap.ApplicationBindRequest:     ldap.ApplicationBindResponse,
	ldap.ApplicationSearchRequest:   ldap.ApplicationSearchResultDone,
	ldap.ApplicationModifyRequest:   ldap.ApplicationModifyResponse,
	ldap.ApplicationAddRequest:      ldap.ApplicationAddResponse,
	ldap.ApplicationDelRequest:      ldap.ApplicationDelResponse,
	ldap.ApplicationModifyDNRequest: ldap.ApplicationModifyDNResponse,
	ldap.ApplicationCompareRequest:  ldap.ApplicationCompareResponse,
	ldap.ApplicationExtendedRequest: ldap.ApplicationExtendedResponse,
}

// session is one connection. It answers one request at a time, so a client
// that sends without reading holds up only itself.
type session struct {
	*Server
	conn net.Conn
	in   *bufio.Reader
	out  *bufio.Writer
	// gone is set once a write has failed.
	gone error
	// paged is the search whose next page the client may ask for.
	paged *cursor
	pages int
}

func newSession(server *Server, conn net.Conn) *session {
	return &session{Server: server, conn: conn, in: bufio.NewReader(conn), out: bufio.NewWriter(conn)}
}

func (s *session) run(ctx context.Context) {
	defer s.conn.Close()
	defer context.AfterFunc(ctx, func() { s.conn.Close() })()
	defer func() {
		if fault := recover(); fault != nil {
			s.Log.Error("an LDAP request caused a panic", "panic", fault, "stack", string(debug.Stack()))
		}
	}()
	defer func() { s.paged.close() }()
	for s.gone == nil {
		r, err := s.read()
		if err == nil && r.op.Tag == ldap.ApplicationUnbindRequest {
			return
		}
		if err == nil {
			err = s.answer(ctx, r)
		}
		if v, ok := errors.AsType[violation](err); ok {
			s.disconnect(ldap.LDAPResultProtocolError, string(v))
		}
		if err != nil {
			return
		}
	}
}

func (s *session) read() (request, error) {
	if err := s.conn.SetReadDeadline(time.Now().Add(s.Limits.Idle)); err != nil {
		return request{}, err
	}
	if _, err := s.in.Peek(1); err != nil {
		return request{}, err
	}
	if err := s.conn.SetReadDeadline(time.Now().Add(s.Limits.Transfer)); err != nil {
		return request{}, err
	}
	message, err := readMessage(s.in, s.Limits.MessageBytes)
	if err != nil {
		return request{}, err
	}
	return parseRequest(message)
}

// answer returns an error only if the session cannot go on.
func (s *session) answer(ctx context.Context, r request) error {
	if r.op.Tag == ldap.ApplicationAbandonRequest {
		return nil // whatever it names has been answered already
	}
	tag, known := responseTags[r.op.Tag]
	if !known {
		return malformed
	}
	controls, err := s.perform(ctx, r)
	if _, violated := errors.AsType[violation](err); violated || s.gone != nil || ctx.Err() != nil {
		return err
	}
	outcome, ok := resultOf(err)
	if !ok {
		s.Log.Error("cannot answer an LDAP request", "error", err)
		outcome = &result{code: ldap.LDAPResultOther, message: "the server failed; its log has the cause"}
	}
	response := outcome.packet(tag)
	if tag == ldap.ApplicationExtendedResponse && err == nil { // "who am I?": the empty name is anonymous
		response.AppendChild(ber.NewString(ber.ClassContext, ber.TypePrimitive, 11, "", ""))
	}
	s.send(r.id, response, controls...)
	return s.out.Flush()
}

func (s *session) perform(ctx context.Context, r request) (controls []*ber.Packet, err error) {
	for _, c := range r.controls {
		paging := c.oid == ldap.ControlTypePaging && r.op.Tag == ldap.ApplicationSearchRequest
		if c.critical && !paging && c.oid != ldap.ControlTypeManageDsaIT {
			return nil, refuse(ldap.LDAPResultUnavailableCriticalExtension, "a critical control is not supported")
		}
	}
	switch r.op.Tag {
	case ldap.ApplicationSearchRequest:
		return s.search(ctx, r)
	case ldap.ApplicationBindRequest:
		return nil, bind(r.op)
	case ldap.ApplicationCompareRequest:
		return nil, s.compare(ctx, r.op)
	case ldap.ApplicationExtendedRequest:
		if len(r.op.Children) > 0 && text(r.op.Children[0]) == ldap.ControlTypeWhoAmI {
			return nil, nil
		}
		return nil, refuse(ldap.LDAPResultProtocolError, "this directory supports neither StartTLS nor other extended operations")
	}
	return nil, refuse(ldap.LDAPResultUnwillingToPerform, "this directory is read-only")
}

func bind(op *ber.Packet) error {
	if len(op.Children) < 3 {
		return malformed
	}
	const anonymousOnly = "this directory takes only anonymous simple binds"
	version, _ := number(op.Children[0])
	switch name, credentials := op.Children[1], op.Children[2]; {
	case version != 3:
		return refuse(ldap.LDAPResultProtocolError, "this directory speaks only LDAP version 3")
	case credentials.Tag != 0:
		return refuse(ldap.LDAPResultAuthMethodNotSupported, anonymousOnly)
	case text(name) != "" || text(credentials) != "":
		// Never success: an application that checks passwords by binding would let anyone in.
		return refuse(ldap.LDAPResultInvalidCredentials, anonymousOnly)
	}
	return nil
}

func (s *session) send(id int64, op *ber.Packet, controls ...*ber.Packet) {
	message := sequence(integer(ber.TagInteger, id), op)
	if len(controls) > 0 {
		message.AppendChild(constructed(ber.ClassContext, 0, controls...))
	}
	if s.gone == nil {
		s.gone = s.conn.SetWriteDeadline(time.Now().Add(s.Limits.Transfer))
	}
	if s.gone == nil {
		_, s.gone = s.out.Write(message.Bytes())
	}
}

func (s *session) disconnect(code uint16, message string) {
	notice := (&result{code: code, message: message}).packet(ldap.ApplicationExtendedResponse)
	notice.AppendChild(ber.NewString(ber.ClassContext, ber.TypePrimitive, 10, noticeOfDisconnection, ""))
	s.send(0, notice)
	s.out.Flush()
}
