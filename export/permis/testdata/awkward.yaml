policy: {oid: "R&D <EU>"}
authorities: [{id: "Doe, Jane (EXT)", dn: 'cn=Doe\, Jane (EXT),o=Acme'}]
subject_domains: [{id: a;b, include: [{dn: o=Acme, exclude: [{dn: 'ou=a\;b,o=Acme'}]}]}]
target_domains:
  - {id: a/b, include: [{dn: ""}]}
  - {id: "R&D <EU>", include: [{dn: 'ou=R&D \<EU\>,o=Acme', min: 1}]}
roles: [{name: Prüfer, juniors: ["Doe, Jane (EXT)"]}, {name: "Doe, Jane (EXT)"}]
actions:
  - {name: sign}
  - {name: "off"}
  - {name: sign off, args: [{name: a b}]}
  - {name: "Doe, Jane (EXT)", domains: ["R&D <EU>"]}
permissions:
  - {id: a;b, actions: [sign, "off"], targets: ["Prüfer:*"]}
  - {id: a/b, actions: [sign off, "Doe, Jane (EXT)"], domains: [a/b]}
  - {id: "R&D <EU>", actions: [sign off], targets: ["a/b:Doe, Jane (EXT)"], when: 'args["a b"] == "\"R&D\"\n<EU>"'}
grants: [{roles: ["Doe, Jane (EXT)"], permissions: [a;b, a/b, "R&D <EU>"]}]
expectations:
  - {user: &ann "cn=Ann,o=Acme", roles: [Prüfer], action: sign, target: "Prüfer:a;b", expect: allow}
  - {user: *ann, roles: [Prüfer], action: sign off, target: "Prüfer:a;b", expect: deny}
  - {user: *ann, roles: [Prüfer], action: sign, target: "prüfer:a;b", expect: deny}
  - {user: *ann, roles: [Prüfer], action: sign off, target: o=Other, expect: allow}
  - {user: *ann, roles: [Prüfer], action: sign, target: o=Other, expect: deny}
  - {user: *ann, roles: [Prüfer], action: "Doe, Jane (EXT)", target: o=Other, expect: deny}
  - {user: *ann, roles: [Prüfer], action: "Doe, Jane (EXT)", target: 'cn=x,ou=R&D \<EU\>,o=Acme', expect: allow}
  - {user: *ann, roles: [Prüfer], action: sign off, target: "a/b:Doe, Jane (EXT)", args: {a b: "\"R&D\"\n<EU>"}, expect: allow}
  - {user: 'cn=Bo,ou=a\;b,o=Acme', roles: [Prüfer], action: sign, target: "Prüfer:a;b", expect: deny}
