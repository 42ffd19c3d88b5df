//! Resources that grant access in ways that are not modelled. An edit to one is inconclusive.

use super::{Collector, whole_trail};
use crate::sources::Sway;
use crate::sources::holders::value::Value;
use crate::sources::terraform::eval::Instance;
use globset::{Glob, GlobSet};
use std::rc::Rc;
use std::sync::LazyLock;

/// Types of resource, and what they are part of.
const TYPES: [(&str, &str); 11] = [
    ("google_*{_iam_*,_access,_acl,_access_control}", "Google Cloud's IAM"),
    ("google_iam_*", "Google Cloud's IAM"),
    (
        "{azurerm_role_*,azurerm_*_role_assignment,azurerm_key_vault_access_policy,azuread_*role_assignment}",
        "Azure's access control",
    ),
    ("kubernetes_*role*", "Kubernetes RBAC"),
    ("awscc_{iam_*,sso_*,*_bucket_policy,*_resource_policy,*_inline_policy,lambda_permission}", "the `awscc` provider"),
    ("aws_{kms_grant,lakeformation_permissions,s3control_access_grant}", "this kind of grant"),
    ("aws_{cloudwatch_event,lambda_layer_version,ami_launch,snapshot_create_volume}_permission", "this kind of grant"),
    ("aws_{eks_access_entry,eks_access_policy_association,identitystore_group_membership}", "this kind of grant"),
    (
        "aws_{eks_pod_identity_association,opensearchserverless_access_policy,cognito_identity_pool_roles_attachment}",
        "this kind of grant",
    ),
    ("aws_vpc_endpoint_service_allowed_principal", "this kind of grant"),
    (CARRIERS, "the template or manifest in it"),
];

/// These are about access only where their text says so.
const CARRIERS: &str = "{kubernetes_config_map*,kubernetes_manifest,kubectl_manifest,aws_cloudformation_stack,aws_cloudformation_stack_set}";
const SIGNS_OF_ACCESS: [&str; 3] = ["rbac.authorization.k8s.io", "AWS::IAM::", "aws-auth"];

static PATTERNS: LazyLock<GlobSet> =
    LazyLock::new(|| GlobSet::new(TYPES.iter().filter_map(|(pattern, _)| Glob::new(pattern).ok())).unwrap_or_default());

/// Its pattern, and what is not analysed.
pub fn reason_for(kind: &str) -> Option<(&'static str, &'static str)> {
    TYPES.get(*PATTERNS.matches(kind).first()?).copied()
}

fn speaks_of_access(value: &Value) -> bool {
    value.partial_text().is_ok_and(|text| SIGNS_OF_ACCESS.iter().any(|sign| text.contains(sign)))
        || value.children().into_iter().any(speaks_of_access)
}

impl Collector<'_> {
    pub(super) fn add_foreign(&mut self) {
        let all: Vec<Rc<Instance>> = self.resources.values().flatten().cloned().collect();
        for resource in all {
            let Some((pattern, what)) = reason_for(resource.kind()) else { continue };
            let arguments = self
                .eval
                .expanded_throughout(&self.eval.arguments(&resource, |name| !matches!(name, "tags" | "description")));
            if pattern != CARRIERS || speaks_of_access(&arguments) {
                // What it grants is all in its arguments, so it may be renamed and moved.
                let id = arguments
                    .id()
                    .and(resource.kind())
                    .and(&self.eval.provider_key(&resource))
                    .with([resource.when.id()]);
                let reason = format!("{} grants access, and {what} is not analysed", resource.block.labels.join("."));
                self.add_gap(
                    id,
                    Sway::Access,
                    reason,
                    &resource.block.place,
                    &whole_trail(&arguments).and(&resource.trail),
                );
            }
        }
    }
}
