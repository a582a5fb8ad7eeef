<?xml version="1.0" encoding="UTF-8"?>
<X.509_PMI_RBAC_Policy OID="R&amp;D &lt;EU&gt;">
  <SubjectPolicy>
    <SubjectDomainSpec ID="a_b">
      <Include LDAPDN="o=Acme"/>
      <Exclude LDAPDN="ou=a\;b,o=Acme"/>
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
    <SOASpec ID="Doe__Jane__EXT_" LDAPDN="cn=Doe\, Jane (EXT),o=Acme"/>
  </SOAPolicy>
  <RoleAssignmentPolicy>
    <RoleAssignment>
      <SubjectDomain ID="a_b"/>
      <Role/>
      <Delegate Depth="0"/>
      <SOA ID="Doe__Jane__EXT_"/>
      <Validity/>
    </RoleAssignment>
  </RoleAssignmentPolicy>
  <TargetPolicy>
    <TargetDomainSpec ID="a_b_2">
      <Include LDAPDN=""/>
      <Exclude LDAPDN="o=rolewright-targets"/>
    </TargetDomainSpec>
    <TargetDomainSpec ID="R_D__EU_">
      <Include LDAPDN="ou=R&amp;D \&lt;EU\&gt;,o=Acme" Min="1"/>
    </TargetDomainSpec>
    <TargetDomainSpec ID="a_b_in_R_D__EU_">
      <Include LDAPDN="ou=R&amp;D \&lt;EU\&gt;,o=Acme" Min="1"/>
    </TargetDomainSpec>
    <TargetDomainSpec ID="Prüfer__">
      <Include LDAPDN="ou=%50r%C3%BCfer,o=rolewright-targets" Min="1" Max="1"/>
    </TargetDomainSpec>
    <TargetDomainSpec ID="a_b_Doe__Jane__EXT_">
      <Include LDAPDN="cn=%44oe\,%20%4Aane%20(%45%58%54),ou=a/b,o=rolewright-targets" Max="0"/>
    </TargetDomainSpec>
  </TargetPolicy>
  <ActionPolicy>
    <Action Name="sign"/>
    <Action Name="off"/>
    <Action Name="sign off" Args="a b,"/>
    <Action Name="Doe, Jane (EXT)"/>
  </ActionPolicy>
  <TargetAccessPolicy>
    <TargetAccess>
      <RoleList>
        <Role Type="permisRole" Value="Doe, Jane (EXT)"/>
      </RoleList>
      <TargetList>
        <Target Actions="sign, off">
          <TargetDomain ID="Prüfer__"/>
        </Target>
      </TargetList>
    </TargetAccess>
    <TargetAccess>
      <RoleList>
        <Role Type="permisRole" Value="Doe, Jane (EXT)"/>
      </RoleList>
      <TargetList>
        <Target Actions="sign off,">
          <TargetDomain ID="a_b_2"/>
        </Target>
      </TargetList>
    </TargetAccess>
    <TargetAccess>
      <RoleList>
        <Role Type="permisRole" Value="Doe, Jane (EXT)"/>
      </RoleList>
      <TargetList>
        <Target Actions="Doe,, Jane (EXT)">
          <TargetDomain ID="a_b_in_R_D__EU_"/>
        </Target>
      </TargetList>
    </TargetAccess>
    <TargetAccess>
      <RoleList>
        <Role Type="permisRole" Value="Doe, Jane (EXT)"/>
      </RoleList>
      <TargetList>
        <Target Actions="sign off,">
          <TargetDomain ID="a_b_Doe__Jane__EXT_"/>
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
