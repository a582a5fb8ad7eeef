package ldapserver

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	ber "github.com/go-asn1-ber/asn1-ber"
)

// violation is a request that is not LDAP, or is too large. It ends the session.
type violation string

func (v violation) Error() string { return string(v) }

const malformed violation = "the request is not a well-formed LDAP message"

type request struct {
	id       int64
	op       *ber.Packet
	controls []control
}

type control struct {
	oid      string
	critical bool
	value    []byte
}

// readMessage checks the stated length before it reads or allocates anything.
func readMessage(r *bufio.Reader, limit int) ([]byte, error) {
	const sequence, longForm = 0x30, 0x80
	head, err := r.Peek(2)
	if err != nil {
		return nil, err
	}
	if head[0] != sequence {
		return nil, malformed
	}
	length := uint64(head[1])
	if length >= longForm {
		octets := int(length - longForm)
		if octets == 0 || octets > 8 {
			return nil, malformed
		}
		if head, err = r.Peek(2 + octets); err != nil {
			return nil, err
		}
		length = 0
		for _, octet := range head[2:] {
			length = length<<8 | uint64(octet)
		}
	}
	if length > uint64(limit) {
		return nil, violation(fmt.Sprintf("the request is larger than %d bytes", limit))
	}
	message := make([]byte, len(head)+int(length))
	_, err = io.ReadFull(r, message)
	return message, err
}

func parseRequest(message []byte) (request, error) {
	packet, err := ber.DecodePacketErr(message)
	if err != nil || len(packet.Children) < 2 || packet.Children[1].ClassType != ber.ClassApplication {
		return request{}, malformed
	}
	id, ok := number(packet.Children[0])
	if !ok {
		return request{}, malformed
	}
	r := request{id: id, op: packet.Children[1]}
	if len(packet.Children) == 2 {
		return r, nil
	}
	for _, item := range packet.Children[2].Children {
		if len(item.Children) == 0 {
			return request{}, malformed
		}
		c := control{oid: text(item.Children[0])}
		for _, field := range item.Children[1:] {
			if field.Tag == ber.TagBoolean {
				c.critical = truth(field)
			} else {
				c.value = field.Data.Bytes()
			}
		}
		r.controls = append(r.controls, c)
	}
	return r, nil
}

func text(p *ber.Packet) string { return p.Data.String() }

func truth(p *ber.Packet) bool {
	value, _ := p.Value.(bool)
	return value
}

func number(p *ber.Packet) (int64, bool) {
	n, ok := p.Value.(int64)
	return n, ok && 0 <= n && n <= math.MaxInt32
}

func constructed(class ber.Class, tag ber.Tag, children ...*ber.Packet) *ber.Packet {
	p := ber.Encode(class, ber.TypeConstructed, tag, nil, "")
	for _, child := range children {
		p.AppendChild(child)
	}
	return p
}

func sequence(children ...*ber.Packet) *ber.Packet {
	return constructed(ber.ClassUniversal, ber.TagSequence, children...)
}

func octets(s string) *ber.Packet {
	return ber.NewString(ber.ClassUniversal, ber.TypePrimitive, ber.TagOctetString, s, "")
}

func integer(tag ber.Tag, n int64) *ber.Packet {
	return ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, tag, n, "")
}

// result is how an operation ended.
type result struct {
	code             uint16
	matched, message string
}

func (r *result) Error() string { return r.message }

func refuse(code uint16, message string) error { return &result{code: code, message: message} }

func resultOf(err error) (*result, bool) {
	if err == nil {
		return &result{}, true
	}
	return errors.AsType[*result](err)
}

func (r *result) packet(tag ber.Tag) *ber.Packet {
	return constructed(ber.ClassApplication, tag, integer(ber.TagEnumerated, int64(r.code)), octets(r.matched), octets(r.message))
}
