// Package directory puts the issuer's certificates where enforcement points
// read them: in LDAP. A [Server] answers from the data folder itself, a
// [Publisher] keeps a copy in a real directory, and a [Reader] fetches from
// either. All three share one layout, which docs/ldap.md describes.
//
// The package serves the rolewright command and is not a stable API.
package directory
