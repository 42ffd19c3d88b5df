//! AWS's actions, with their access levels and the ARNs that they apply to. It is unpacked when first asked for.
//!
//! It ranks and explains. Proofs do not use it, so they cover actions that it lacks.

use crate::lang::table::Table;
use crate::policy::{Level, Pattern, Piece, Reach};
use std::collections::BTreeMap;
use std::sync::{LazyLock, OnceLock};

/// Each row has a service, its ARN formats, and its actions as `GetObject,R,3,7`: a name, the first letter of a
/// level, and indices of formats.
static TABLE: LazyLock<Table> = LazyLock::new(|| Table::unpack(include_bytes!("data/actions.tsv.gz")));

static SERVICES: LazyLock<BTreeMap<&str, Service>> =
    LazyLock::new(|| TABLE.rows().map(|(name, row)| (name, Service { name, row, actions: OnceLock::new() })).collect());

pub struct Action {
    /// With its service, as in `s3:GetObject`.
    pub name: String,
    pub level: Level,
    /// Such as `arn:${Partition}:s3:::${BucketName}`, shortest first. With none, it applies only to `*`.
    pub formats: Vec<&'static str>,
}

struct Service {
    name: &'static str,
    row: &'static str,
    actions: OnceLock<Vec<Action>>,
}

impl Service {
    fn actions(&self) -> &[Action] {
        self.actions.get_or_init(|| {
            let (formats, actions) = self.row.split_once('\t').unwrap_or_default();
            let formats: Vec<&str> = formats.split(' ').collect();
            actions.split(' ').filter_map(|entry| self.action(entry, &formats)).collect()
        })
    }

    fn action(&self, entry: &str, all_formats: &[&'static str]) -> Option<Action> {
        let mut fields = entry.split(',');
        let (name, letter) = (fields.next()?, fields.next()?.to_lowercase());
        let level = Level::ALL.into_iter().find(|level| level.name().starts_with(&letter))?;
        let mut formats: Vec<&str> =
            fields.filter_map(|index| all_formats.get(index.parse::<usize>().ok()?)).copied().collect();
        formats.sort_by_key(|format| format.len());
        Some(Action { name: format!("{}:{name}", self.name), level, formats })
    }
}

pub fn date() -> &'static str {
    TABLE.date()
}

pub fn services() -> impl Iterator<Item = &'static str> {
    SERVICES.keys().copied()
}

fn each_matching(pattern: &str) -> impl Iterator<Item = &'static Action> {
    let service = pattern.split_once(':').map(|(service, _)| service).filter(|service| !service.contains(['*', '?']));
    let services: Vec<&Service> = match service {
        Some(name) => Vec::from_iter(SERVICES.get(&*name.to_lowercase())),
        None => SERVICES.values().collect(),
    };
    let (start, rest) = pattern.split_at(pattern.find(['*', '?']).unwrap_or(pattern.len()));
    let pieces = || rest.chars().map(|c| Piece::wildcard(c, Reach::Everything)).collect();
    let glob = (!matches!(rest, "" | "*")).then(|| Pattern::glob(pieces(), true));
    let fits = move |action: &&Action| match action.name.split_at_checked(start.len()) {
        Some((own, after)) if own.eq_ignore_ascii_case(start) => {
            glob.as_ref().map_or(rest == "*" || after.is_empty(), |glob| glob.matches(after))
        }
        _ => false,
    };
    services.into_iter().flat_map(Service::actions).filter(fits)
}

/// The actions that an item of a statement's `Action` stands for.
pub fn matching(pattern: &str) -> Vec<&'static Action> {
    each_matching(pattern).collect()
}

pub fn has(pattern: &str) -> bool {
    named(pattern).is_some()
}

pub fn named(name: &str) -> Option<&'static Action> {
    each_matching(name).next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn actions_have_their_levels_and_formats() {
        assert!(matching("*").len() > 20_000);
        let level = |name| named(name).unwrap().level;
        let names = ["ec2:describeroutetables", "s3:GetObject", "iam:TagRole", "S3:PutObject", "s3:PutBucketPolicy"];
        assert_eq!(names.map(level), Level::ALL);
        assert_eq!(
            named("sqs:SendMessage").unwrap().formats,
            ["arn:${Partition}:sqs:${Region}:${Account}:${QueueName}"]
        );
        assert!(named("cloudtrail:StopLoging").is_none());
        assert!(matching("s?:PutBucket*").iter().all(|action| action.name.starts_with("s3:PutBucket")));
    }
}
