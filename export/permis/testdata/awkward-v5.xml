<?xml version="1.0" encoding="UTF-8"?>
<X.509_PMI_RBAC_Policy OID="R&amp;D &lt;EU&gt;">
  <SubjectPolicy>
    <SubjectDomainSpec ID="a;b">
      <Include LDAPDN="o=Acme">
        <Exclude LDAPDN="ou=a\;b,o=Acme"/>
      </Include>
    </SubjectDomainSpec>
  </SubjectPolicy>
  <RoleHierarchyPolicy>
    <RoleSpec Type="permisRole" OID="1.2.826.0.1.3344810.1.1.14">
      <SupRole Value="Prüfer">
        <SubRole Value="Doe, Jane (EXT)"/>
      </SupRole>
      <SupRole Value="Doe, Jane (EXT)"/>
    </RoleSpec>
  </RoleHierarchyPolicy>
  <SOAPolicy>
    <SOASpec ID="Doe, Jane (EXT)" LDAPDN="cn=Doe\, Jane (EXT),o=Acme"/>
  </SOAPolicy>
  <RoleAssignmentPolicy>
    <RoleAssignment ID="default">
      <SubjectDomain ID="a;b"/>
      <RoleList>
        <Role/>
      </RoleList>
      <Delegate Depth="0"/>
      <SOA ID="Doe, Jane (EXT)"/>
      <Validity/>
    </RoleAssignment>
  </RoleAssignmentPolicy>
  <TargetPolicy>
    <TargetDomainSpec ID="a/b">
      <Include LDAPDN="">
        <Exclude LDAPDN="o=rolewright-targets"/>
      </Include>
    </TargetDomainSpec>
    <TargetDomainSpec ID="R&amp;D &lt;EU&gt;">
      <Include LDAPDN="ou=R&amp;D \&lt;EU\&gt;,o=Acme" Min="1"/>
    </TargetDomainSpec>
    <TargetDomainSpec ID="Prüfer:*">
      <Include LDAPDN="ou=%50r%C3%BCfer,o=rolewright-targets" Min="1" Max="1"/>
    </TargetDomainSpec>
    <TargetDomainSpec ID="a/b:Doe, Jane (EXT)">
      <Include LDAPDN="cn=%44oe\,%20%4Aane%20(%45%58%54),ou=a/b,o=rolewright-targets" Max="0"/>
    </TargetDomainSpec>
  </TargetPolicy>
  <ActionPolicy>
    <Action ID="sign" Name="sign"/>
    <Action ID="off" Name="off"/>
    <Action ID="sign off" Name="sign off">
      <Argument Name="a b" Type="String"/>
    </Action>
    <Action ID="Doe, Jane (EXT)" Name="Doe, Jane (EXT)">
      <TargetDomain ID="R&amp;D &lt;EU&gt;"/>
    </Action>
  </ActionPolicy>
  <TargetAccessPolicy>
    <TargetAccess ID="a;b for Doe, Jane (EXT)">
      <RoleList>
        <Role Type="permisRole" Value="Doe, Jane (EXT)"/>
      </RoleList>
      <TargetList>
        <Target>
          <TargetDomain ID="Prüfer:*"/>
          <AllowedAction ID="sign"/>
          <AllowedAction ID="off"/>
        </Target>
      </TargetList>
    </TargetAccess>
    <TargetAccess ID="a/b for Doe, Jane (EXT)">
      <RoleList>
        <Role Type="permisRole" Value="Doe, Jane (EXT)"/>
      </RoleList>
      <TargetList>
        <Target>
          <TargetDomain ID="a/b"/>
          <AllowedAction ID="sign off"/>
          <AllowedAction ID="Doe, Jane (EXT)"/>
        </Target>
      </TargetList>
    </TargetAccess>
    <TargetAccess ID="R&amp;D &lt;EU&gt; for Doe, Jane (EXT)">
      <RoleList>
        <Role Type="permisRole" Value="Doe, Jane (EXT)"/>
      </RoleList>
      <TargetList>
        <Target>
          <TargetDomain ID="a/b:Doe, Jane (EXT)"/>
          <AllowedAction ID="sign off"/>
        </Target>
      </TargetList>
      <IF>
        <EQ>
          <Arg Name="a b" Type="String"/>
          <Constant Type="String" Value="&quot;R&amp;D&quot;&#10;&lt;EU&gt;"/>
        </EQ>
      </IF>
    </TargetAccess>
  </TargetAccessPolicy>
</X.509_PMI_RBAC_Policy>
