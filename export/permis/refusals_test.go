package permis_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/model"
)

func numbered(n int, pattern string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, pattern, i)
	}
	return b.String()
}

func TestRefusalsNameTheLineAndElement(t *testing.T) {
	days, text := `<Arg Name="days" Type="Integer"/>`, constant("String", "a")
	period := func(value string) string { return op("EQ", clock, constant("TimePeriod", value)) }
	for _, c := range []struct{ old, new, want string }{
		{`.*`, ``, `policy.xml: the file holds no <X.509_PMI_RBAC_Policy>`},
		{`.*`, `<html/>`, `:1: <html>: a PERMIS policy starts with`},
		{`</SOAPolicy>.*`, ``, `:16: the XML inside <SOAPolicy> is not well formed: the file is cut short`},
		{`"clerk"/>`, `"&clerk;"/>`, `:10: the XML inside <SupRole> is not well formed`},
		{`$`, `<X.509_PMI_RBAC_Policy/>`, `:45: <X.509_PMI_RBAC_Policy>: a file holds one policy`},
		{`$`, `-- sent from my phone`, `:45: there is stray text outside`},
		{`<Validity/>`, "<Validity>\nfor ever</Validity>", `:24: <Validity>: it holds stray text`},
		{`\?>`, `?><!DOCTYPE p [<!ENTITY a "b">]>`, `:1: a DOCTYPE may only name a DTD`},
		{`<Delegate `, `<Delegates `, `:21: <Delegates>: there is no such element inside <RoleAssignment>; did you mean "Delegate"?`},
		{`Depth=`, `depth=`, `:21: <Delegate>: there is no attribute depth; it takes Depth`},
		{`Depth="0"`, `Depth="0" Depth="9"`, `:21: <Delegate>: the attribute Depth is given twice`},
		{` OID="library"`, ``, `:2: <X.509_PMI_RBAC_Policy>: the attribute OID is missing`},
		{`<Validity/>`, ``, `:18: <RoleAssignment>: <Validity> is missing`},
		{`<Delegate Depth="0"/>`, ``, `:22: <SOA>: <Delegate> must come here`},
		{`<Validity/>`, `<Validity><Age Time="01"/><Absolute/></Validity>`, `:23: <Absolute>: it is out of order`},
		{`<RoleAssignment .*</RoleAssignment>`, ``, `:17: <RoleAssignmentPolicy>: <RoleAssignment> is missing`},
		{`OID="library"`, `$0 DenyBased="true"`, `:2: <X.509_PMI_RBAC_Policy>: DenyBased`},
		{`OID="library"`, `$0 EnableNotApplicable=""`, `:2: <X.509_PMI_RBAC_Policy>: EnableNotApplicable`},
		{`</TargetAccessPolicy>`, `$0<MSoDPolicySet/>`, `:43: <MSoDPolicySet>: its separation-of-duty rules`},

		{`<RoleList>`, `<Role/>$0`, `:20: <RoleList>: <Delegate> must come here`},
		{`</Include>`, `$0<Exclude LDAPDN="ou=Old,o=Library,c=GB"/>`, `:5: <Exclude>: the domain has exclusions both inside and after`},
		{`<Target>`, `<Target Actions="lend">`, `:39: <Target>: it has both Actions`},
		{`Name="lend"`, `$0 Args="days"`, `:32: <Action>: it has both Args`},

		{`<SOASpec [^>]*>`, `$0$0`, `:15: <SOASpec>: the ID "head" is already declared on line 15`},
		{`<TargetAccess .*</TargetAccess>`, `$0$0`, `:42: <TargetAccess>: the ID "lending" is already declared on line 36`},
		{`Name="count"`, `Name="lend"`, `:33: <Action>: the Name "lend" is already declared`},
		{`Name="to"`, `Name="days"`, `:32: <Argument>: the argument "days" is declared twice`},
		{`Name="count"`, `Name="*"`, `:33: <Action>: * stands for all actions`},
		{`<RoleSpec .*</RoleSpec>`, `$0$0`, `:12: <RoleSpec>: the Type "permisRole" is already declared`},
		{`<SupRole Value="clerk"/>`, `$0$0`, `:11: <SupRole>: the Value "clerk" is already declared`},
		{`<SupRole Value="clerk"/>`, `$0<SupRole Value="CLERK"/>`, `:11: <SupRole>: the role "CLERK" collides with "clerk" on line 11`},
		{`<SupRole Value="clerk"/>`, `<SupRole Value="clerk"><SubRole Value="Prüfer"/></SupRole>`, `:11: <SubRole>: the roles inherit in a cycle: Prüfer → clerk → Prüfer`},
		{`SubRole Value="clerk"`, `SubRole Value="Clerk"`, `:10: <SubRole>: the file declares no permisRole role "Clerk"; did you mean "clerk"?`},
		{`<SubjectDomain ID="staff"`, `<SubjectDomain ID="Staff"`, `:19: <SubjectDomain>: the file declares no subject domain "Staff"`},
		{`<SOA ID="head"`, `<SOA ID="x"`, `:22: <SOA>: the file declares no SOA "x"`},
		{`<TargetDomain ID="shelves"`, `<TargetDomain ID="x"`, `:39: <TargetDomain>: the file declares no target domain "x"`},
		{`<AllowedAction ID="a1"`, `<AllowedAction ID="lend"`, `:39: <AllowedAction>: the file declares no action with the ID "lend"`},
		{`<Role Type="permisRole" Value="Prüfer"`, `<Role Value="Prüfer"`, `:20: <Role>: it has a Value but no Type`},
		{`<Role Type="permisRole" Value="clerk"`, `<Role Type="permisRole"`, `:37: <Role>: a role that is granted something needs both`},
		{`<Role Type="permisRole" Value="clerk"`, `<Role Type="permisRole" Value="Clerk"`, `:37: <Role>: the file declares no role "permisRole=Clerk"`},
		{`OID="1.2[^"]*"`, `OID="x"`, `:9: <RoleSpec>: oid must be a dotted number`},

		{`Depth="0"`, `Depth="-1"`, `:21: <Delegate>: Depth must be a whole number from 0 up, not "-1"`},
		{`<Include `, `$0Min="1.5" `, `:5: <Include>: Min must be a whole number`},
		{`<Include `, `$0Min="2" Max="1" `, `:5: <Include>: Min 2 is above Max 1`},
		{`cn=Head,`, `Head,`, `:15: <SOASpec>: "Head,o=Library,c=GB" is not a valid DN`},
		{`ou=Guests,o=Library`, `o=Guests`, `:5: <Exclude>: "o=Guests,c=GB" is not at or below its Include`},
		{`<Exclude [^>]*>`, `<Exclude/>`, `:5: <Exclude>: the attribute LDAPDN or URL is missing`},
		{`<Include .*?</Include>`, `<Include URL="http://a"/>`, `:5: <Include>: a subject domain is made of DNs`},
		{theShelves, `<Include URL=""/>`, `:28: <Include>: "" is not a usable URL`},
		{theShelves, `<Include URL="http://a" LDAPDN=""/>`, `:28: <Include>: give either LDAPDN or URL`},
		{theShelves, `<Include URL="http://a/b?c"/>`, `:28: <Include>: "http://a/b?c" is not a usable URL`},
		{theShelves, `<Include URL="http://a/b%2Fc"/>`, `:28: <Include>: "http://a/b%2Fc" is not a usable URL`},
		{`<Validity/>`, `<Validity><Absolute End="2031-02-30"/></Validity>`, `:23: <Absolute>: End: "2031-02-30" is not a time that`},
		{`<Validity/>`, `<Validity><Absolute End=""/></Validity>`, `:23: <Absolute>: End: "" is not a time`},
		{`<Validity/>`, `<Validity><Absolute Start="*-06-01"/></Validity>`, `:23: <Absolute>: Start must be one instant`},
		{`<Validity/>`, `<Validity><Age Time="P1Y"/></Validity>`, `:23: <Age>: "P1Y" is not a length of time`},
		{theTarget, `<Target Actions=" "><TargetDomain ID="shelves"/></Target>`, `:39: <Target>: Actions is empty`},
		{theTarget, `<Target Actions=","><TargetDomain ID="shelves"/></Target>`, `:39: <Target>: the file declares no action ""`},
		{`</ActionPolicy>.*</Target>`, `<Action Name="lend count"/></ActionPolicy><TargetAccessPolicy><TargetAccess><RoleList/><TargetList>
			<Target Actions="lend count"><TargetDomain ID="shelves"/></Target>`, `:35: <Target>: Actions="lend count" could mean one action or several`},
		{theTarget, `<Target><TargetName LDAPDN="cn=Safe,o=Library,c=GB"/></Target>`, `:39: <TargetName>: "cn=Safe,o=Library,c=GB" lies in no declared target domain`},

		{theCondition, ``, `:41: <IF>: an operator, such as <EQ> or <AND>, is missing`},
		{theCondition, `<AND/>`, `:41: <AND>: an operator`},
		{theCondition, `<NOT>$0$0</NOT>`, `:41: <LE>: it is out of order, or one too many, inside <NOT>`},
		{theCondition, op("EQ", days, days, days), `:41: <Arg>: it is out of order, or one too many, inside <EQ>`},
		{theCondition, op("Subset", days), `:41: <Subset>: <Arg> or <Environment> or <Constant> is missing`},
		{theCondition, op("PRESENT", text), `:41: <Constant>: there is no such element inside <PRESENT>`},
		{theCondition, op("EQ", `<Environment Name="a" Type="String"/>`, text), `:41: <Environment>: there is no attribute Name; it takes Parameter and Type`},
		{theCondition, op("EQ", days, text), `:41: <EQ>: it mixes the types Integer and String`},
		{theCondition, op("EQ", `<Arg Name="days" Type="String"/>`, text), `:41: <Arg>: it reads "days" as String, but the action "lend" declares it as Integer`},
		{`<AllowedAction ID="a1"`, `<AllowedAction ID="a2"`, `:41: <Arg>: none of the clause's actions declares the argument "days"`},
		{theCondition, op("GT", env("a", "String"), text), `:41: <GT>: values of the type String have no order`},
		{theCondition, op("LE", env("a", "Boolean"), constant("Boolean", "true")), `:41: <LE>: values of the type Boolean have no order`},
		{theCondition, op("Substrings", days, days), `:41: <Substrings>: it takes values of the type String`},
		{theCondition, op("Subordinate", env("a", "String"), text), `:41: <Subordinate>: "a" is not a valid DN`},
		{`Type="Integer" Value`, `Type="Long" Value`, `:41: <Constant>: there is no type "Long"`},
		{`"21"`, `"9223372036854775808"`, `:41: <Constant>: "9223372036854775808" is not a whole number`},
		{theCondition, op("EQ", env("a", "Real"), constant("Real", "NaN")), `:41: <Constant>: "NaN" is not a finite decimal number`},
		{theCondition, op("EQ", env("a", "Boolean"), constant("Boolean", "1")), `:41: <Constant>: "1" is neither true nor false`},
		{theCondition, op("EQ", clock, constant("Time", "31-6-1")), `:41: <Constant>: "31-6-1" is not a time`},
		{theCondition, op("EQ", clock, constant("Time", "*-*-*T24")), `:41: <Constant>: "*-*-*T24" is not a time that`},
		{theCondition, op("EQ", clock, constant("Time", "*-*-*T9 Mars/Olympus")), `"Mars/Olympus" is not a time zone`},
		{theCondition, op("GT", clock, constant("TimePeriod", "DaysOfWeek=0111110")), `:41: <GT>: a TimePeriod can only be compared with a Time variable`},
		{theCondition, period("DaysOfWeek=011111"), `:41: <EQ>: "011111" is not a value for DaysOfWeek`},
		{theCondition, period("weekdays"), `:41: <EQ>: a time period is made of Part=value items`},
		{theCondition, period("End=2031-01-01 End=2032-01-01"), `:41: <EQ>: the time period gives End twice`},
		{theCondition, period("Start=2031-13-00"), `:41: <EQ>: "2031-13-00" is not a date for Start`},
		{theCondition, period(""), `:41: <EQ>: the time period "" has no parts`},

		{theCondition, strings.Repeat("<NOT>", 40), `:41: <NOT>: elements are nested more than 32 deep`},
		{theCondition, "<AND>" + strings.Repeat("$0", 600) + "</AND>", `:41: <IF>: the condition comes to more than 8,192 characters`},
		{`ID="a2" Name="count"`, `Name="count" Args="a a"`, `:33: <Action>: the argument "a" is declared twice`},
		{`<Argument `, numbered(300, `<Argument Name="%d" Type="String"/>`) + "$0", `:32: <Action>: it has more than 256 arguments`},
		{`</ActionPolicy>.*<TargetAccessPolicy>`, numbered(3000, `<Action Name="%d"/>`) + "$0" + numbered(2000,
			`<TargetAccess ID="%d"><RoleList/><TargetList><Target><TargetDomain ID="shelves"/></Target></TargetList></TargetAccess>`), `more than 5,000,000 parts`},
		{`<SupRole `, strings.Repeat("<a/>", 1_000_000) + "$0", `the file has more than 1,000,000 elements`},
		{`$`, strings.Repeat(" ", 32<<20), `policy.xml: the file is larger than the limit of 32 MiB`},
	} {
		imported, err := read(library(t, c.old, c.new), format.Options{})
		if imported != nil || model.FaultOf(err) != model.Invalid || !strings.HasPrefix(err.Error(), "policy.xml") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got  %v\nwant %s", err, c.want)
		}
	}
}
