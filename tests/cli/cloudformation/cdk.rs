//! What CDK synthesises.

use crate::support::{Scratch, compare, edit};
use serde_json::json;

fn synthesised(role_id: &str, action: &str) -> String {
    let statement = json!({"Effect": "Allow", "Action": action, "Resource": {"Fn::GetAtt": ["Logs6819BB44", "Arn"]}});
    let construct = |kind: &str, path: &str, properties| json!({"Type": kind, "Metadata": {"aws:cdk:path": path}, "Properties": properties});
    let policy =
        json!({"Roles": [{"Ref": role_id}], "PolicyDocument": {"Version": "2012-10-17", "Statement": [statement]}});
    let resources = json!({
        role_id: construct("AWS::IAM::Role", "Shop/Worker/Role/Resource", json!({})),
        "Logs6819BB44": construct("AWS::S3::Bucket", "Shop/Logs/Resource", json!({})),
        "WorkerPolicy7B34A1C9": construct("AWS::IAM::Policy", "Shop/Worker/Role/DefaultPolicy/Resource", policy),
    });
    serde_json::to_string_pretty(&json!({"Resources": resources})).unwrap()
}

#[test]
fn two_output_folders_are_compared_by_construct_path() {
    let tree = |action: &str| {
        json!({"version": "tree-0.1", "policyDocument": {"Statement": [{"Effect": "Allow", "Action": action, "Resource": "*"}]}}).to_string()
    };
    let diff = |id: &str, action: &str| {
        let old = [
            ("Shop.template.json", &*synthesised("WorkerRole8DD27D41", "s3:ListBucket")),
            ("tree.json", &tree("s3:ListBucket")),
        ];
        compare(&old, &[("Shop.template.json", &synthesised(id, action)), ("tree.json", &tree(action))]).diff_folders()
    };
    diff("WorkerRole8DD27D41", "s3:DeleteBucket")
        .exits(1)
        .says("role Worker/Role")
        .says("arn:aws:s3:::${Logs}")
        .never_says("tree.json");
    diff("WorkerRole11AA22BB", "s3:ListBucket").exits(0).says("equivalent");
}

#[test]
fn a_template_in_a_jest_snapshot_is_read_with_its_lines() {
    let printed = r#"// Jest Snapshot v1

exports[`shop stack 1`] = `
Object {
  "Resources": Object {
    "Code": Object {
      "Properties": Object {
        "S3Key": Any<String>,
        "ZipFile": "exports.run = () => ({
  "body": "ok",
}); const text = \`a\`;
",
      },
      "Type": "AWS::Lambda::Function",
    },
    "Own": Object {
      "Properties": Object {
        "PolicyDocument": Object {
          "Statement": Array [
            Object {
              "Action": "s3:GetObject",
              "Effect": "Allow",
              "Resource": Object {
                "Fn::Sub": "arn:\${AWS::Partition}:s3:::logs/*",
              },
            },
          ],
        },
      },
      "Type": "AWS::IAM::ManagedPolicy",
    },
  },
}
`;
"#;
    for text in [printed.to_owned(), printed.replace("Object ", "").replace("Array ", "")] {
        let files = [("test/__snapshots__/shop.test.ts.snap", &*text)];
        edit(&files, "s3:GetObject", "s3:PutObject")
            .exits(1)
            .says("s3:PutObject on arn:aws:s3:::logs/*")
            .says("shop.test.ts.snap:21");
        edit(&files, "\"ok\"", "\"fine\"").exits(0);
        edit(&files, "shop stack", "the shop").exits(0);
    }
}

#[test]
fn the_approvals_of_an_ignored_output_folder_are_at_the_root() {
    let repo = Scratch::repository();
    repo.commit("Start", &[(".gitignore", "cdk.out\n")]);
    repo.write("cdk.out/Shop.template.json", synthesised("Role1", "s3:DeleteBucket"));
    let base = Scratch::with(&[("Shop.template.json", &synthesised("Role1", "s3:ListBucket"))]);
    let folders = ["--no-index", base.path().to_str().unwrap(), "cdk.out"];
    repo.run(&[&["diff"], &folders[..]].concat()).exits(1);
    repo.run(&[&["approve", "--all", "--reason", "intended"], &folders[..]].concat()).exits(0);
    assert!(repo.read("policy-impact-approvals.yaml").contains("intended"));
    repo.run(&[&["diff"], &folders[..]].concat()).exits(0).says("approved");
}
