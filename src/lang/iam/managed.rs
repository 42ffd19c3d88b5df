//! AWS's managed policies, from the snapshot in `data`. It is unpacked when the first one is asked for.

use super::Document;
use crate::common::Source;
use crate::common::words::compiled;
use crate::lang::document::read_json;
use crate::lang::table::Table;
use crate::policy::Place;
use regex::Regex;
use rustc_hash::FxHashMap;
use std::sync::{LazyLock, OnceLock};

/// A name and a policy in each row.
static SNAPSHOT: LazyLock<Table> = LazyLock::new(|| Table::unpack(include_bytes!("data/managed-policies.tsv.gz")));

/// A policy with more tests than this is named in regions, and not written out.
const MOST_TESTS_SHOWN: usize = 24;

struct Stored {
    name: &'static str,
    json: &'static str,
    lowered: OnceLock<Option<Document>>,
}

/// By name in lower case, as AWS compares them.
static POLICIES: LazyLock<FxHashMap<String, Stored>> = LazyLock::new(|| {
    SNAPSHOT.rows().map(|(name, json)| (name.to_lowercase(), Stored { name, json, lowered: OnceLock::new() })).collect()
});

static ARN: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"^arn:(?<partition>[^/]*):iam::aws:policy/(?:[^:]*/)?(?<name>[^/]+)$"));

pub fn snapshot_note() -> String {
    format!("AWS's managed policies are read as they were on {}.", SNAPSHOT.date())
}

/// The name in the ARN of one of AWS's policies. Other partitions have policies of their own.
fn name_in(arn: &str) -> Option<&str> {
    let found = ARN.captures(arn).filter(|found| !found["partition"].starts_with("aws-"))?;
    Some(found.name("name")?.as_str())
}

pub fn arn_of(name: &str) -> String {
    format!("arn:aws:iam::aws:policy/{name}")
}

pub fn is_known(arn: &str) -> bool {
    name_in(arn).is_some_and(|name| POLICIES.contains_key(&name.to_lowercase()))
}

pub fn only_allows(arn: &str) -> bool {
    name_in(arn)
        .and_then(|name| POLICIES.get(&name.to_lowercase()))
        .is_some_and(|stored| !stored.json.contains("\"Deny\""))
}

/// The policy, with each of its statements at the place that attaches it.
pub fn attached_at(arn: &str, place: &Place) -> Option<Document> {
    let name = name_in(arn)?.to_lowercase();
    let stored = POLICIES.get(&name)?;
    let document = stored.lowered.get_or_init(|| lower(stored)).as_ref()?;
    // Its mistakes are not the repository's to mend.
    let root = document.root.rewritten(&|element| (element.place, element.written) = (place.clone(), None));
    Some(Document { root, ..document.clone() })
}

fn lower(stored: &Stored) -> Option<Document> {
    let source = Source::new(stored.name, stored.json);
    let written = Document::read(stored.name, &source, &read_json(&source).ok()?).ok()?;
    Some(written.abridged_past(MOST_TESTS_SHOWN))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_policy_in_the_snapshot_can_be_read() {
        assert!(POLICIES.len() > 1500);
        for stored in POLICIES.values() {
            let source = Source::new(stored.name, stored.json);
            assert!(read_json(&source).unwrap().get("Statement").is_some(), "{}", stored.name);
        }
        let place = Place { file: "role.yaml".into(), line: 7 };
        let lambda = attached_at("arn:${AWS::Partition}:iam::aws:policy/service-role/awslambdarole", &place).unwrap();
        assert_eq!((&*lambda.root.name, &lambda.root.children()[0].place), ("AWSLambdaRole", &place));
        assert!(!is_known("arn:aws:iam::111122223333:policy/AdministratorAccess"));
        assert!(!is_known(&format!("{},{}", arn_of("AdministratorAccess"), arn_of("ReadOnlyAccess"))));
        assert!(!is_known("arn:aws-cn:iam::aws:policy/AdministratorAccess"));
    }
}
