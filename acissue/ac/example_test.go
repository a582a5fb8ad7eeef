package ac_test

import (
	"fmt"
	"log"

	"github.com/rolewright/rolewright/acissue/ac"
)

func ExampleDecode() {
	certificate, err := ac.Decode(ac.PEM(sample()))
	if err == nil {
		err = certificate.CheckSignatureFrom(issuer)
	}
	if err != nil {
		log.Fatal(err)
	}
	for _, role := range certificate.Roles() {
		fmt.Println(role.Text(), "until", certificate.NotAfter)
	}
	// Output:
	// urn:x:a until 2031-01-01 23:59:59 +0000 UTC
	// urn:x:b until 2031-01-01 23:59:59 +0000 UTC
}
