//! Who holds which policy.

use super::*;

const ADMIN: &str = "'arn:aws:iam::aws:policy/AdministratorAccess'";

fn document() -> String {
    allowing("'s3:GetObject'", "'*'")
}

#[test]
fn every_way_to_give_a_role_a_policy_is_the_same() {
    let with = |kind: &str, holder: &str| resource("Own", kind, &format!("{holder} PolicyDocument: {}", document()));
    for resources in [
        role("") + &with("IAM::Policy", "Roles: [!Ref App],"),
        role("") + &with("IAM::RolePolicy", "RoleName: !Ref App,"),
        role("") + &with("IAM::ManagedPolicy", "Roles: [!Ref App],"),
        role("ManagedPolicyArns: [!Ref Own]") + &with("IAM::ManagedPolicy", ""),
    ] {
        assert_equivalent(&template("", &role_allowing("'s3:GetObject'", "'*'")), &template("", &resources));
    }
}

#[test]
fn a_role_pairs_by_its_name_when_its_logical_id_changes() {
    let named = template("", &role(&format!("RoleName: app, ManagedPolicyArns: [{ADMIN}]")));
    assert_equivalent(&named, &named.replace("App:", "Service:"));
    edit_stack(&named.replace("RoleName: app, ", ""), "App:", "Service:").exits(1);
}

#[test]
fn a_boundary_limits_and_a_trust_policy_is_its_own_entry_point() {
    let bounded = template(
        "",
        &role(&format!("ManagedPolicyArns: [{ADMIN}], PermissionsBoundary: 'arn:aws:iam::aws:policy/ReadOnlyAccess'")),
    );
    edit_stack(&bounded, "ReadOnlyAccess", "PowerUserAccess").exits(1);
    edit_stack(&bounded, "Service: ec2.amazonaws.com", "AWS: '*'").exits(1).says("role App (trust)").says("public");
}

#[test]
fn a_user_has_what_its_groups_have() {
    let group = resource("Admins", "IAM::Group", &format!("ManagedPolicyArns: [{ADMIN}]"));
    let stack = template("", &(group + &resource("Kim", "IAM::User", "Groups: []")));
    edit_stack(&stack, "Groups: []", "Groups: [!Ref Admins]").exits(1).says("user Kim");
    let addition = resource("Add", "IAM::UserToGroupAddition", "GroupName: !Ref Admins, Users: [!Ref Kim]");
    rewrite(&stack, &(stack.clone() + &addition)).exits(1).says("user Kim");
    edit_stack(&stack, "Groups: []", "Groups: [elsewhere]").exits(3);
}

#[test]
fn a_permission_set_has_its_policies_and_its_assignments() {
    let set = resource("Dev", "SSO::PermissionSet", &format!("Name: dev, InlinePolicy: {}", document()));
    let assignment = resource(
        "A",
        "SSO::Assignment",
        "PermissionSetArn: !GetAtt Dev.PermissionSetArn, PrincipalId: one, TargetId: '111122223333'",
    );
    let stack = template("", &(set + &assignment));
    edit_stack(&stack, "s3:GetObject", "s3:*").exits(1).says("permission set Dev");
    edit_stack(&stack, "111122223333", "444455556666").exits(1).says("permission set Dev (trust)");
}

#[test]
fn the_policy_of_any_resource_is_read() {
    let policy = "{Statement: [{Effect: Allow, Action: '*', Resource: '*', Principal: {AWS: '111122223333'}}]}";
    for (kind, properties, name) in [
        ("S3::BucketPolicy", "Bucket: !Ref Logs, PolicyDocument", "s3 bucket Logs"),
        ("SQS::QueuePolicy", "Queues: [jobs], PolicyDocument", "sqs queue jobs"),
        ("KMS::Key", "KeyPolicy", "kms key It"),
        ("ECR::Repository", "RepositoryPolicyText", "ecr repository It"),
        ("Future::Thing", "SharingPolicy", "future thing It (SharingPolicy)"),
    ] {
        let stack = template(
            "",
            &(resource("Logs", "S3::Bucket", "") + &resource("It", kind, &format!("{properties}: {policy}"))),
        );
        edit_stack(&stack, "'111122223333'", "'*'").exits(1).says(name).says("public");
    }
}

#[test]
fn a_lambda_permission_is_a_statement_on_its_function() {
    let permission = "FunctionName: !GetAtt Work.Arn, Action: 'lambda:InvokeFunction', Principal: s3.amazonaws.com, SourceAccount: '111122223333'";
    let stack = template(
        "",
        &(resource("Work", "Lambda::Function", "MemorySize: 128") + &resource("P", "Lambda::Permission", permission)),
    );
    edit_stack(&stack, ", SourceAccount: '111122223333'", "").exits(1).says("lambda function Work");
    assert_equivalent(&stack, &stack.replace("!GetAtt Work.Arn", "!Ref Work"));
    edit_stack(&stack, "128", "256").exits(0);
}

#[test]
fn a_control_policy_that_loses_a_deny_fails() {
    let content = "{Statement: [{Effect: Deny, Action: ['s3:*', 'ec2:*'], Resource: '*'}]}";
    let stack = template(
        "",
        &resource(
            "Guard",
            "Organizations::Policy",
            &format!("Type: SERVICE_CONTROL_POLICY, TargetIds: [ou-1], Content: {content}"),
        ),
    );
    edit_stack(&stack, ", 'ec2:*'", "").exits(1).says("policies on ou-1");
}

#[test]
fn a_macro_leaves_what_it_can_reach_unread() {
    let resources =
        role_allowing("'s3:GetObject'", "'*'") + &resource("Work", "Lambda::Function", "MemorySize: 128, Handler: one");
    let whole = template("Transform: Builder\n", &resources);
    edit_stack(&whole, "Handler: one", "Handler: two").exits(3).says("the transform Builder");
    edit_stack(&whole, "128", "256").exits(0);
    let local =
        template("", &(resources + &resource("Q", "SQS::Queue", "'Fn::Transform': {Name: Builder}, QueueName: jobs")));
    edit_stack(&local, "jobs", "tasks").exits(3).says("the macro Builder");
    edit_stack(&local, "Handler: one", "Handler: two").exits(0);
}

#[test]
fn other_kinds_of_grant_are_inconclusive() {
    let stack = template("", &resource("E", "EKS::AccessEntry", "PrincipalArn: one, Tags: [a]"));
    edit_stack(&stack, "one", "two").exits(3).says("a form that is not analysed");
    edit_stack(&stack, "[a]", "[b]").exits(0);
}

#[test]
fn a_property_that_lists_who_may_use_a_resource_is_inconclusive() {
    let stack = template("", &resource("D", "QuickSight::Dashboard", "Permissions: [{Principal: ops}], Name: sales"));
    edit_stack(&stack, "ops", "all").exits(3).says("`Permissions` of D");
    edit_stack(&stack, "sales", "costs").exits(0);
    edit_stack(&stack, "Permissions: [{Principal: ops}], ", "").exits(0);
}
