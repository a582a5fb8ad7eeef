<?xml version="1.0" encoding="UTF-8"?>
<X.509_PMI_RBAC_Policy OID="library">
  <SubjectPolicy>
    <SubjectDomainSpec ID="staff">
      <Include LDAPDN="o=Library,c=GB"><Exclude LDAPDN="ou=Guests,o=Library,c=GB"/></Include>
    </SubjectDomainSpec>
  </SubjectPolicy>
  <RoleHierarchyPolicy>
    <RoleSpec Type="permisRole" OID="1.2.826.0.1.3344810.1.1.14">
      <SupRole Value="Prüfer"><SubRole Value="clerk"/></SupRole>
      <SupRole Value="clerk"/>
    </RoleSpec>
  </RoleHierarchyPolicy>
  <SOAPolicy>
    <SOASpec ID="head" LDAPDN="cn=Head,o=Library,c=GB"/>
  </SOAPolicy>
  <RoleAssignmentPolicy>
    <RoleAssignment ID="hiring">
      <SubjectDomain ID="staff"/>
      <RoleList><Role Type="permisRole" Value="Prüfer"/></RoleList>
      <Delegate Depth="0"/>
      <SOA ID="head"/>
      <Validity/>
    </RoleAssignment>
  </RoleAssignmentPolicy>
  <TargetPolicy>
    <TargetDomainSpec ID="shelves">
      <Include LDAPDN="ou=Shelves,o=Library,c=GB"/>
    </TargetDomainSpec>
  </TargetPolicy>
  <ActionPolicy>
    <Action ID="a1" Name="lend"><Argument Name="days" Type="Integer"/><Argument Name="to" Type="String"/></Action>
    <Action ID="a2" Name="count"/>
  </ActionPolicy>
  <TargetAccessPolicy>
    <TargetAccess ID="lending">
      <RoleList><Role Type="permisRole" Value="clerk"/></RoleList>
      <TargetList>
        <Target><TargetDomain ID="shelves"/><AllowedAction ID="a1"/></Target>
      </TargetList>
      <IF><LE><Arg Name="days" Type="Integer"/><Constant Type="Integer" Value="21"/></LE></IF>
    </TargetAccess>
  </TargetAccessPolicy>
</X.509_PMI_RBAC_Policy>
