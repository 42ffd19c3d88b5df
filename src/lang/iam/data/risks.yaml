# What the risks of AWS IAM are decided from. `docs/risks.md` explains each.
# A `Condition` is written as in a policy. Its keys count only where a policy reads them.

# Actions that give out a secret, or credentials for more than the caller already is.
credentials:
  - acm:ExportCertificate
  - airflow:CreateCliToken
  - airflow:CreateWebLoginToken
  - appsync:CreateApiKey
  - appsync:ListApiKeys
  - bedrock-agentcore:GetResourceApiKey
  - bedrock-agentcore:GetResourceOauth2Token
  - cloudwatch:GetSpaceCredentials
  - codeconnections:GetConnectionToken
  - codestar-connections:GetConnectionToken
  - cognito-identity:GetCredentialsForIdentity
  - cognito-identity:GetOpenIdTokenForDeveloperIdentity
  - cognito-idp:AdminSetUserPassword
  - connect:GetFederationToken
  - datazone:GetDomainExecutionRoleCredentials
  - datazone:GetEnvironmentCredentials
  - ds:ResetUserPassword
  - ec2:GetPasswordData
  - eks-auth:AssumeRoleForPodIdentity
  - elasticmapreduce:GetClusterSessionCredentials
  - emr-containers:GetManagedEndpointSessionCredentials
  - events:RetrieveConnectionCredentials
  - gamelift:GetInstanceAccess
  - gamelift:RequestUploadCredentials
  - grafana:CreateWorkspaceApiKey
  - grafana:CreateWorkspaceServiceAccountToken
  - iam:CreateAccessKey
  - iam:CreateLoginProfile
  - iam:CreateServiceSpecificCredential
  - iam:ResetServiceSpecificCredential
  - iam:UpdateLoginProfile
  - lakeformation:GetTemporaryGluePartitionCredentials
  - lakeformation:GetTemporaryGlueTableCredentials
  - lightsail:CreateBucketAccessKey
  - lightsail:DownloadDefaultKeyPair
  - lightsail:GetInstanceAccessDetails
  - lightsail:GetRelationalDatabaseMasterUserPassword
  - pca-connector-scep:GetChallengePassword
  - redshift-serverless:GetCredentials
  - redshift:GetClusterCredentials
  - redshift:GetClusterCredentialsWithIAM
  - secretsmanager:BatchGetSecretValue
  - secretsmanager:GetSecretValue
  - ssm:GetParameter
  - ssm:GetParameterHistory
  - ssm:GetParameters
  - ssm:GetParametersByPath
  - sso-directory:CreateBearerToken
  - sso-directory:UpdatePassword
  - storagegateway:DescribeChapCredentials
  - sts:AssumeRole
  - sts:AssumeRoot
  - sts:GetFederationToken
  - sts:GetSessionToken
  - workmail:ResetPassword

# What a request must be like to serve as a step of an escalation path. SERVICE is that of the path's last step.
# Where AWS checks an action on several resources, `needs` has a list of patterns for each.
# A request serves too if it meets the `Condition` under `or`, on a `resource` there.
every-step:
  # Through any other service, the caller does not choose what is done.
  ForAllValues:StringEquals:
    aws:CalledVia: &templates [cloudformation.amazonaws.com, servicecatalog.amazonaws.com]
    aws:CalledViaFirst: *templates
    aws:CalledViaLast: *templates
steps:
  - actions: [ssm:SendCommand]
    needs:
      - &instances ["arn:*:*:*:*:instance/*", "arn:*:ssm:*:*:managed-instance/*"]
      - ["arn:*:ssm:*:*:document/AWS-RunShellScript", "arn:*:ssm:*:*:document/AWS-RunPowerShellScript", "arn:*:ssm:*:*:document/AWS-RunRemoteScript"]
  - actions: [ec2:RunInstances]
    needs: [*instances]
  - actions: [ec2:ModifyInstanceAttribute]
    needs: [*instances]
    Condition:
      StringEqualsIgnoreCase: {ec2:Attribute: userData}
  - actions: [ssm:StartSession]
    needs: [["arn:*:*:*:*:instance/*", "arn:*:ssm:*:*:managed-instance/*", "arn:*:ecs:*:*:task/*"]]
  - actions: [iam:PassRole]
    Condition:
      StringLike:
        iam:PassedToService: [SERVICE*.amazonaws.com*, "*.SERVICE.amazonaws.com"]
  - actions: [iam:AttachGroupPolicy, iam:AttachRolePolicy, iam:AttachUserPolicy]
    Condition:
      ArnLike:
        iam:PolicyARN: ["arn:*:iam::aws:policy/AdministratorAccess", "arn:*:iam::aws:policy/IAMFullAccess", "arn:aws:iam::*:policy/any-at-all"]
      "Null": {iam:PermissionsBoundary: true}
  - actions: [iam:PutRolePolicy, iam:PutUserPolicy]
    Condition:
      "Null": {iam:PermissionsBoundary: true}
  # One's own keys and password give nothing new.
  - actions: [iam:CreateAccessKey, iam:CreateLoginProfile, iam:UpdateLoginProfile]
    Condition:
      "Null": {aws:username: true}
    or:
      resource: arn:*:iam::*:user/*someone-else
      Condition:
        StringNotLike: {aws:username: "*else"}

# The keys that AWS sets and a stranger cannot choose. Each is absent, or has a value of the stranger's own.
every-stranger:
  ForAllValues:StringEquals:
    aws:SourceAccount: &account "909090909090"
    aws:SourceOwner: *account
    aws:VpceAccount: *account
    kms:CallerAccount: *account
    s3:DataAccessPointAccount: *account
    aws:PrincipalOrgID: &organisation o-stranger
    aws:SourceOrgID: *organisation
    aws:VpceOrgID: *organisation
    aws:SourceVpc: vpc-stranger
    aws:Ec2InstanceSourceVpc: vpc-stranger
    aws:SourceVpce: vpce-stranger
  # Nor does a stranger own the resource.
  StringNotEquals:
    aws:ResourceAccount: *account
    aws:ResourceOrgID: *organisation
  ForAllValues:StringLike:
    # A stranger chooses the name of a session.
    aws:userid: [AIDASTRANGER, "AROASTRANGER:*"]
    aws:PrincipalOrgPaths: &paths o-stranger/r-stranger/
    aws:SourceOrgPaths: *paths
    aws:VpceOrgPaths: *paths
  ForAllValues:ArnLike:
    aws:SourceArn: &arns ["arn:aws:*:*:909090909090:*", "arn:aws:s3:::*stranger"]
    aws:SourceVpcArn: *arns
    s3:DataAccessPointArn: *arns
    lambda:SourceFunctionArn: *arns
    ec2:SourceInstanceARN: *arns
  ForAllValues:ArnNotLike:
    aws:SourceArn: arn:aws:s3:::*/*
  # Nobody has these, so only a range that takes in much of the internet does.
  ForAllValues:IpAddress:
    aws:SourceIp: [198.18.0.1/32, 0.255.0.1/32, 3fff::1/128]
  ForAllValues:Bool:
    aws:PrincipalIsAWSService: false
  "Null":
    aws:PrincipalServiceName: true
    aws:PrincipalServiceNamesList: true

# Who makes a policy public by getting in. The first that does is named, with the `example` if that gets in too.
# `lacks` has the starts of keys that the requests cannot have.
strangers:
  - who: Anyone, even without signing in,
    subject: anonymous
    actions: ["s3:*", "sqs:*", "es:ESHttp*", "execute-api:*", lambda:InvokeFunctionUrl]
    lacks: [aws:PrincipalOrg, aws:PrincipalTag/, aws:SourceArn, aws:SourceAccount, aws:username, aws:MultiFactorAuth]
    Condition:
      ForAllValues:StringEquals: {aws:PrincipalType: Anonymous, aws:userid: anonymous}
  - who: Any AWS account
    subject: ["arn:aws:iam::909090909090:role/*", "arn:aws:iam::909090909090:user/*", "arn:aws:iam::909090909090:root"]
    actions: ["*"]
  - who: A workflow in a stranger's GitHub repository
    subject: arn:*:iam::*:oidc-provider/token.actions.githubusercontent.com
    Condition:
      StringLike:
        token.actions.githubusercontent.com:sub: ["repo:*stranger/*", "repo:*stranger@0/*"]
        token.actions.githubusercontent.com:repository: "*stranger/*"
        token.actions.githubusercontent.com:repository_owner: "*stranger"
        token.actions.githubusercontent.com:job_workflow_ref: "*stranger/*"
        token.actions.githubusercontent.com:actor: "*stranger"
        token.actions.githubusercontent.com:actor_id: "0"
        token.actions.githubusercontent.com:enterprise_id: "0"
        token.actions.githubusercontent.com:repository_id: "0"
        token.actions.githubusercontent.com:repository_owner_id: "0"
      StringNotLike:
        token.actions.githubusercontent.com:sub: ["repo:*/*stranger*", "repo:*:*stranger*", "repo:*@*stranger*"]
        token.actions.githubusercontent.com:repository: "*/*stranger*"
        token.actions.githubusercontent.com:job_workflow_ref: "*/*stranger*"
    example:
      StringEquals:
        token.actions.githubusercontent.com:sub: repo:stranger/any-repository:ref:refs/heads/main
  - who: A pipeline in a stranger's GitLab project
    subject: arn:*:iam::*:oidc-provider/gitlab.com
    Condition:
      StringLike:
        gitlab.com:sub: project_path:*stranger/*
        gitlab.com:namespace_id: "0"
        gitlab.com:project_id: "0"
        gitlab.com:user_id: "0"
      StringNotLike:
        gitlab.com:sub: [project_path:*/*stranger*, "project_path:*:*stranger*"]
    example:
      StringEquals:
        gitlab.com:sub: project_path:stranger/any-project:ref_type:branch:ref:main
  - who: A run in a stranger's HCP Terraform organisation
    subject: arn:*:iam::*:oidc-provider/app.terraform.io
    Condition:
      StringLike: {app.terraform.io:sub: "organization:*stranger:*"}
      StringNotLike: {app.terraform.io:sub: "organization:*:*stranger*"}
  - who: A job in a stranger's Buildkite organisation
    subject: arn:*:iam::*:oidc-provider/agent.buildkite.com
    Condition:
      StringLike: {agent.buildkite.com:sub: "organization:*stranger:*"}
      StringNotLike: {agent.buildkite.com:sub: "organization:*:*stranger*"}
      "Null": {aws:RequestTag/organization_slug: true, aws:RequestTag/organization_id: true}
  - who: A stack in a stranger's Pulumi organisation
    subject: arn:*:iam::*:oidc-provider/api.pulumi.com/oidc
    Condition:
      StringLike: {api.pulumi.com/oidc:aud: "*stranger", api.pulumi.com/oidc:sub: "pulumi:*:org:stranger:*"}
  - who: A deployment of a stranger's Vercel team
    subject: arn:*:iam::*:oidc-provider/oidc.vercel.com
    Condition:
      StringLike: {oidc.vercel.com:aud: "https://vercel.com/*stranger", oidc.vercel.com:sub: "owner:stranger:*"}
  - who: Any Google account
    subject: [accounts.google.com, "arn:*:iam::*:oidc-provider/accounts.google.com"]
    Condition:
      StringEquals: {accounts.google.com:aud: stranger, accounts.google.com:sub: stranger, accounts.google.com:email: stranger@example.net}
  - who: Any Facebook account
    subject: graph.facebook.com
    Condition:
      StringEquals: {graph.facebook.com:app_id: stranger, graph.facebook.com:id: stranger}
  - who: Any Amazon account
    subject: www.amazon.com
    Condition:
      StringEquals: {www.amazon.com:app_id: stranger, www.amazon.com:user_id: stranger, www.amazon.com:sub: stranger}
  - who: A user of a stranger's Cognito pool
    subject: cognito-identity.amazonaws.com
    Condition:
      StringEquals: {cognito-identity.amazonaws.com:aud: "us-east-1:stranger", cognito-identity.amazonaws.com:sub: "us-east-1:stranger"}
  - who: Any guest of the Cognito pool
    subject: cognito-identity.amazonaws.com
    Condition:
      ForAnyValue:StringEquals: {cognito-identity.amazonaws.com:amr: unauthenticated}
      ForAllValues:StringEquals: {cognito-identity.amazonaws.com:amr: unauthenticated}
      StringEquals: {cognito-identity.amazonaws.com:sub: "us-east-1:stranger"}
