//! Where one policy or statement may take the place of another, so that a holder does not have the sum of them.

use super::{Collector, shown_address};
use crate::policy::unknown as tokens;
use crate::sources::Sway;
use crate::sources::holders::draft::Gap;
use crate::sources::holders::link::{text_or_unknown, whole_trail};
use crate::sources::holders::value::{Id, Item, Value};
use crate::sources::terraform::eval::{DOCUMENT, Instance};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

const IDENTITIES: [&str; 3] = ["role", "user", "group"];
/// A resource has one policy, which each of these overwrites.
const SETTERS: [&str; 6] = [
    "aws_ecr_repository_policy",
    "aws_kms_key_policy",
    "aws_s3_bucket_policy",
    "aws_secretsmanager_secret_policy",
    "aws_sns_topic_policy",
    "aws_sqs_queue_policy",
];

/// A type that removes from an identity all the policies that it does not list. Its names lack `aws_iam_NOUN_`.
struct Exclusive {
    kind: &'static str,
    list: &'static str,
    /// The type whose work it undoes, and the attribute of that which it would list.
    undoes: (&'static str, &'static str),
}

const EXCLUSIVES: [Exclusive; 2] = [
    Exclusive { kind: "policies_exclusive", list: "policy_names", undoes: ("policy", "name") },
    Exclusive {
        kind: "policy_attachments_exclusive",
        list: "policy_arns",
        undoes: ("policy_attachment", "policy_arn"),
    },
];

pub fn is_about(kind: &str) -> bool {
    kind.starts_with("aws_iam_") && EXCLUSIVES.iter().any(|exclusive| kind.ends_with(exclusive.kind))
}

impl Collector<'_> {
    pub(super) fn add_replacements(&mut self) {
        for kind in SETTERS {
            self.add_rivals(kind, |collector, setter| {
                collector.owners_of(setter).into_iter().flat_map(|(_, name)| name.keys).collect()
            });
        }
        for noun in IDENTITIES {
            self.add_rivals(&format!("aws_iam_{noun}_policy"), |collector, policy| {
                [noun, "name"].map(|name| collector.attribute_key(policy, name)).concat()
            });
            for exclusive in &EXCLUSIVES {
                let all = self.all(&format!("aws_iam_{noun}_{}", exclusive.kind));
                all.iter().for_each(|instance| self.add_removed(instance, noun, exclusive));
            }
        }
        self.all(&format!("data.{DOCUMENT}")).iter().for_each(|document| self.add_sids(document));
    }

    fn attribute_key(&self, instance: &Rc<Instance>, name: &str) -> String {
        let text = text_or_unknown(&self.eval.attribute(instance, name));
        format!("{}\n{}\n", self.eval.provider_key(instance), tokens::bare(&text))
    }

    /// Resources of one type that write to the same place. Whichever Terraform applies last wins.
    fn add_rivals(&mut self, kind: &str, place_of: impl Fn(&mut Self, &Rc<Instance>) -> String) {
        let mut by_place: BTreeMap<String, BTreeMap<Id, Rc<Instance>>> = BTreeMap::new();
        for instance in self.all(kind).into_iter().filter(|instance| instance.when.is_always()) {
            let policy = self.eval.argument(&instance, "policy").id();
            by_place.entry(place_of(self, &instance)).or_default().insert(policy, instance);
        }
        for rivals in by_place.values().filter(|rivals| rivals.len() > 1) {
            let names = Vec::from_iter(rivals.values().map(|rival| shown_address(&rival.address())));
            let reason = format!("{} overwrite each other, and which one stays is not known", names.join(" and "));
            let id = Id::of(kind).with(rivals.keys().copied());
            rivals
                .values()
                .take(1)
                .for_each(|own| self.add_gap(id, Sway::Access, reason.clone(), &own.block.place, &own.trail));
        }
    }

    fn add_removed(&mut self, instance: &Rc<Instance>, noun: &str, exclusive: &Exclusive) {
        let (list, (undone, attribute)) = (self.eval.argument(instance, exclusive.list), exclusive.undoes);
        if list.listed().iter().any(Item::is_many) {
            return;
        }
        let bare = |value: &Value| tokens::bare(&text_or_unknown(value));
        let kept: BTreeSet<String> = list.listed().iter().map(|item| bare(&item.value)).collect();
        let holder = self.attribute_key(instance, &format!("{noun}_name"));
        for other in self.all(&format!("aws_iam_{noun}_{undone}")) {
            let policy = bare(&self.eval.attribute(&other, attribute));
            if other.when.is_always() && self.attribute_key(&other, noun) == holder && !kept.contains(&policy) {
                let [remover, removed] = [instance, &other].map(|own| shown_address(&own.address()));
                let reason = format!("{remover} removes {removed}, and which one wins is not known");
                self.add_gap(Id::of(&holder).and(&policy), Sway::Access, reason, &instance.block.place, &list.trail);
            }
        }
    }

    /// A Sid decides what a document that is not known replaces, or is replaced by. So it counts if it is edited.
    fn add_sids(&mut self, document: &Rc<Instance>) {
        let unseen = self.eval.unseen_in(document);
        let all = BTreeSet::from_iter(unseen.iter().map(|(_, id)| *id));
        let statements = if all.is_empty() { Vec::new() } else { self.eval.argument(document, "statement").listed() };
        for Item { value: block, .. } in statements {
            let said = block.entries().unwrap_or_default().into_iter().filter(|(name, _)| &**name != "sid");
            let subject = Id::of("statement").with(said.map(|(name, item)| item.value.id().and(&name)));
            let subject = subject.with(all.iter().copied());
            let id = subject.with([block.field("sid").id()]).with(unseen.iter().map(|(role, id)| id.and(role)));
            let name = shown_address(&document.address());
            let reason = format!("{name} merges a document that is not known, in which a Sid decides what is replaced");
            let gap = Gap::new(id, Sway::Access, reason, document.block.place.clone(), whole_trail(&block).places());
            self.gaps.push(Gap { subject: Some(subject), ..gap });
        }
    }
}
