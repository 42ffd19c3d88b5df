//! Where AWS's documentation and its observed behaviour leave a second reading. `docs/iam.md` lists both.

use crate::policy::Switch::{self, Doubt, PatternDoubt};

pub const SHORT_ARN: Switch = PatternDoubt("AWS fills up a short ARN with `*` fields");
pub const ENDING_STAR_CROSSES: Switch = PatternDoubt("a `*` runs on past colons just where it ends a field");
pub const EVERY_WILDCARD_CROSSES: Switch = PatternDoubt("every wildcard in a resource runs on past colons");
pub const SEVERAL_VALUES_FAIL: Switch = Doubt("an operator with no set prefix fails on several values");
pub const ONE_DIFFERENCE_SUFFICES: Switch =
    Doubt("a negated operator with no set prefix holds when just one of several values differs");
pub const PREFIX_RULES_NULL: Switch = Doubt("a set prefix on `Null` decides what an absent key gives");
pub const IF_EXISTS_RULES_PREFIX: Switch = Doubt("`ForAnyValue:…IfExists` holds on an absent key");
pub const SPARES_MEMBERS: Switch = Doubt("`NotPrincipal` spares all of an account or role that it names");
pub const SPARES_ONLY_WITH_ACCOUNT: Switch = Doubt("`NotPrincipal` spares someone only beside their account");
pub const BARE_IPV6_IS_RANGE: Switch = Doubt("an IPv6 address with no prefix length is a /32 range");
pub const FOUR_DIGITS_ARE_YEAR: Switch = Doubt("a date of four digits is a year");
