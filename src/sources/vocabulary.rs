//! What a key in another tool's file is about, judged by its words.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// A description, a tag, a size.
    Harmless,
    /// Policies, roles or permissions.
    Grant,
    /// Whom or what something is for, or whether it is in force.
    Audience,
    Unclear,
}

const HARMLESS: &str = "annotations author capacity comment comments concurrency connection count cpu created date desc description display \
    doc docs documentation duration image interval label labels memory modified note notes replicas retention \
    runtime schema seconds size summary tag tags time timeout title updated url used version";
/// With these before it, a `type` is a size and a `policy` is not about access.
const BEFORE_HARMLESS_TYPE: &str = "ami disk engine instance machine storage volume";
const BEFORE_HARMLESS_POLICY: &str = "deletion delivery filter lifecycle pull redrive restart retry scaling update";
const GRANT: &str = "acl admin admins boundary extends grant grants iam inherits permission permissions policies \
    principal principals privileges role roles trust";
/// `policy` is about access unless it ends a key after another word, as in `imagePullPolicy`.
const BEFORE_POLICY: &str = "access assume attach attached bucket control custom endpoint extra inline key managed \
    queue repository resource session topic";
const BEFORE_OTHER_POLICIES: &str = "autoscaling cache lifecycle retention routing scaling";
const AUDIENCE: &str = "account arn arns bucket cluster clusters create deleted disabled enabled environment \
    environments for group groups id identifier ids kind member name names namespace namespaces org organization \
    organizations orgs ou ous region regions scope stage stages state subject team teams to type units user username \
    users when";
/// More of those, whose value counts as a whole even if it is a mapping, or a list of them.
const AUDIENCE_BLOCKS: &str = "accounts assignments binding bindings filter filters foreach loop members metadata ref \
    refs selector selectors subjects target targets";
const GRANTEES: &str = "admins allowedprincipals createdatabasedefaultpermissions createtabledefaultpermissions \
    permission permissions readonlyadmins sharedaccounts";

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

/// The words of `attachPolicyARNs`, `policy_arn` or `amazon.aws.iam_role`, in lower case.
pub fn words(key: &str) -> Vec<String> {
    let chars: Vec<char> = key.chars().collect();
    let mut spaced = String::new();
    for (index, c) in chars.iter().enumerate() {
        let after_lower = index > 0 && chars[index - 1].is_lowercase();
        // The `P` of `IAMPolicy`, but not the `N` of `ARNs`.
        let starts_word = chars.get(index + 1..index + 3).is_some_and(|next| next.iter().all(|c| c.is_lowercase()));
        if c.is_uppercase() && (after_lower || starts_word) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// One spelling for `NotAction`, `notAction` and `not_action`.
pub fn folded(key: &str) -> String {
    key.chars().filter(|c| !matches!(c, '_' | '-')).flat_map(char::to_lowercase).collect()
}

fn grants(words: &[String]) -> bool {
    let policy_is_about_access = match words {
        [.., before, last] if last == "policy" => is_among(before, BEFORE_POLICY),
        [.., before, last] if last == "policies" && is_among(before, BEFORE_OTHER_POLICIES) => return false,
        _ => words.iter().any(|word| word == "policy"),
    };
    policy_is_about_access || words.iter().any(|word| is_among(word, GRANT)) || words.concat().ends_with("accessrules")
}

fn ends_harmlessly(words: &[String]) -> bool {
    match words {
        [.., before, last] if matches!(&**last, "type" | "types") => is_among(before, BEFORE_HARMLESS_TYPE),
        [.., before, last] if last == "policy" => is_among(before, BEFORE_HARMLESS_POLICY),
        _ => words.last().is_some_and(|last| is_among(last, HARMLESS)),
    }
}

impl Meaning {
    pub fn of(key: &str) -> Self {
        let words = words(key);
        let Some(last) = words.last() else { return Self::Unclear };
        // The labels in `matchLabels` pick what something is for.
        if words.iter().any(|word| word.starts_with("expir") || word == "match") {
            Self::Audience
        } else if ends_harmlessly(&words) {
            Self::Harmless
        } else if grants(&words) && !matches!(&**last, "name" | "id") {
            Self::Grant
        } else if words.iter().any(|word| is_among(word, HARMLESS)) {
            Self::Harmless
        } else if is_among(last, AUDIENCE) || is_audience_block(key) {
            Self::Audience
        } else {
            Self::Unclear
        }
    }
}

/// Whether it speaks of access, if only to name a role or a policy.
pub fn mentions_access(key: &str) -> bool {
    Meaning::of(key) != Meaning::Harmless && grants(&words(key))
}

pub fn is_audience_block(key: &str) -> bool {
    // Ansible's loops are `with_items`, `with_dict` and so on.
    key.starts_with("with_") || words(key).last().is_some_and(|last| is_among(last, AUDIENCE_BLOCKS))
}

/// Whether a switch of this name is harmless. `imageBuilder` is not, though its words make it seem to be.
pub fn is_harmless_switch(key: &str) -> bool {
    ends_harmlessly(&words(key))
}

pub fn is_boundary(key: &str) -> bool {
    let words = words(key);
    words.iter().any(|word| word == "boundary")
        && words.iter().any(|word| word.starts_with("permission") || word == "arn" || word == "policy")
}

/// Whether a resource's property of this name says who may use it, in a form of that service's own.
pub fn lists_grantees(key: &str) -> bool {
    is_among(&folded(key), GRANTEES)
}

/// Whether a policy under this key only takes access away.
pub fn is_limit(key: &str) -> bool {
    is_boundary(key) || folded(key).contains("sessionpolic")
}

#[cfg(test)]
mod tests {
    use super::Meaning::{self, Audience, Grant, Harmless, Unclear};

    #[test]
    fn a_key_means_what_its_words_do() {
        let keys = [
            (
                Grant,
                "attachPolicyARNs wellKnownPolicies policyRefs amazon.aws.iam_role bucketPolicy IAMRole access_rules",
            ),
            (Harmless, "description maxSessionDuration RoleLastUsed template_schema_url display_name volumeSize tags"),
            (Harmless, "instanceType pullPolicy deletionPolicy redrivePolicy"),
            (Audience, "included_accounts role_name targets namespace expiration_date serviceAccountName with_items"),
            (Unclear, "redriveAllowPolicy scaling_policies path withOIDC"),
        ];
        for (meaning, keys) in keys {
            keys.split(' ').for_each(|key| assert_eq!(Meaning::of(key), meaning, "{key}"));
        }
    }
}
