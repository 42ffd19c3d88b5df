//! Terraform's pure functions. Each asks its arguments for what it needs, and stops if that is not known.

mod encoding;
mod format;
mod hashes;
mod lists;
mod maps;
mod network;
mod numbers;
mod strings;
mod time;
mod yaml;

pub use maps::entry;

use crate::common::limits::VALUE_BYTES;
use crate::sources::holders::value::{Kind, Outcome, Stop, Type, Value, wrong};
use md5::Md5;
use sha1::Sha1;
use sha2::{Sha256, Sha512};

#[derive(Clone, Copy)]
enum Function {
    One(fn(&Value) -> Outcome),
    Two(fn(&Value, &Value) -> Outcome),
    Three(fn(&Value, &Value, &Value) -> Outcome),
    Any(fn(&[Value]) -> Outcome),
}
use Function::{Any, One, Three, Two};

/// A function that is not known here has an unknown result, which its arguments identify.
pub fn call(name: &str, args: &[Value]) -> Outcome {
    let function = [of_collections, of_strings, of_encodings, of_other_values].iter().find_map(|table| table(name));
    match (function.ok_or(Stop::Unknown)?, args) {
        (One(function), [first]) => function(first),
        (Two(function), [first, second]) => function(first, second),
        (Three(function), [first, second, third]) => function(first, second, third),
        (Any(function), _) => function(args),
        _ => wrong_count(),
    }
}

fn wrong_count<T>() -> Outcome<T> {
    wrong("the function is given the wrong number of arguments")
}

/// Refuses a result before it is made, if the product of these sizes is too large.
fn within_limit(sizes: impl IntoIterator<Item = usize>) -> Outcome<()> {
    if sizes.into_iter().fold(1, usize::saturating_mul) > VALUE_BYTES { Err(Stop::TooLarge) } else { Ok(()) }
}

fn of_collections(name: &str) -> Option<Function> {
    Some(match name {
        "alltrue" => One(lists::all_true),
        "anytrue" => One(lists::any_true),
        "chunklist" => Two(lists::chunks),
        "coalesce" => Any(lists::coalesce),
        "coalescelist" => Any(lists::first_not_empty),
        "compact" => One(lists::compact),
        "concat" => Any(lists::concat),
        "contains" => Two(lists::contains),
        "distinct" => One(lists::without_repeats),
        "element" => Two(lists::element),
        "flatten" => One(lists::flatten),
        "index" => Two(lists::index),
        "keys" => One(maps::keys),
        "length" => One(lists::length),
        "lookup" => Any(maps::lookup),
        "matchkeys" => Three(lists::match_keys),
        "merge" => Any(maps::merge),
        "one" => One(lists::one),
        "reverse" => One(lists::reverse),
        "setintersection" => Any(lists::intersection),
        "setproduct" => Any(lists::product),
        "setsubtract" => Two(lists::difference),
        "setunion" => Any(|sets| lists::as_kind(&lists::joined(sets)?, Kind::Set)),
        "slice" => Three(lists::slice),
        "sort" => One(lists::sort),
        "tolist" => One(|list| lists::as_kind(list, Kind::Uniform)),
        "tomap" => One(maps::as_map),
        "toset" => One(|list| lists::as_kind(list, Kind::Set)),
        "transpose" => One(maps::transpose),
        "values" => One(maps::values),
        "zipmap" => Two(maps::zip),
        _ => return None,
    })
}

fn of_strings(name: &str) -> Option<Function> {
    Some(match name {
        "basename" => One(strings::base_name),
        "chomp" => One(|text| strings::trim_ends(text, |text| text.trim_end_matches(['\r', '\n']))),
        "dirname" => One(strings::folder_name),
        "endswith" => Two(|text, end| Ok(text.text()?.ends_with(&*end.text()?).into())),
        "format" => Any(format::format),
        "formatlist" => Any(format::format_list),
        "indent" => Two(strings::indent),
        "join" => Any(strings::join),
        "lower" => One(|text| strings::piecewise(text, "lower", &[], strings::lower)),
        "regex" => Two(strings::first_match),
        "regexall" => Two(strings::all_matches),
        "replace" => Three(strings::replace),
        "split" => Two(strings::split),
        "startswith" => Two(strings::starts_with),
        "strcontains" => Two(|text, part| Ok(text.text()?.contains(&*part.text()?).into())),
        "strrev" => One(|text| Ok(strings::characters(text)?.into_iter().rev().collect::<String>().into())),
        "substr" => Three(strings::substring),
        "title" => One(strings::title),
        "trim" => Two(strings::trim),
        "trimprefix" => Two(strings::trim_prefix),
        "trimspace" => One(|text| strings::trim_ends(text, str::trim)),
        "trimsuffix" => Two(strings::trim_suffix),
        "upper" => One(|text| strings::piecewise(text, "upper", &[], strings::upper)),
        _ => return None,
    })
}

fn of_encodings(name: &str) -> Option<Function> {
    Some(match name {
        "base64decode" => One(encoding::from_base64),
        "base64encode" => One(|text| Ok(encoding::base64(text.text()?.as_bytes()))),
        "base64sha256" => One(hashes::in_base64::<Sha256>),
        "base64sha512" => One(hashes::in_base64::<Sha512>),
        "csvdecode" => One(encoding::from_csv),
        "jsondecode" => One(Value::decoded),
        "jsonencode" => One(encoding::to_json),
        "md5" => One(hashes::in_hex::<Md5>),
        "sha1" => One(hashes::in_hex::<Sha1>),
        "sha256" => One(hashes::in_hex::<Sha256>),
        "sha512" => One(hashes::in_hex::<Sha512>),
        "textdecodebase64" => Two(encoding::text_from_base64),
        "textencodebase64" => Two(encoding::text_to_base64),
        "urlencode" => One(encoding::for_url),
        "uuidv5" => Two(hashes::uuid_of_name),
        "yamldecode" => One(yaml::decode),
        "yamlencode" => One(yaml::encode),
        _ => return None,
    })
}

fn of_other_values(name: &str) -> Option<Function> {
    Some(match name {
        "abs" => One(|number| Ok(number.number()?.abs().into())),
        "ceil" => One(numbers::ceiling),
        "cidrhost" => Two(network::host),
        "cidrnetmask" => One(network::mask),
        "cidrsubnet" => Three(network::subnet),
        "cidrsubnets" => Any(network::subnets),
        "floor" => One(|number| Ok(number.number()?.floor().into())),
        "formatdate" => Two(time::format),
        "log" => Two(numbers::logarithm),
        "max" => Any(|all| numbers::extreme(all, Ord::max)),
        "min" => Any(|all| numbers::extreme(all, Ord::min)),
        "nonsensitive" | "sensitive" => One(|value| Ok(value.clone())),
        "parseint" => Two(numbers::parse_integer),
        "pow" => Two(numbers::power),
        "range" => Any(numbers::range),
        "signum" => One(|number| Ok(crate::policy::Number::from(number.integer()?.signum()).into())),
        "sum" => One(numbers::sum),
        "timeadd" => Two(time::add),
        "timecmp" => Two(time::compare),
        "tobool" => One(|value| converted(value, &Type::Bool, |value| value.truth().map(drop))),
        "tonumber" => One(|value| converted(value, &Type::Number, |value| value.number().map(drop))),
        "tostring" => One(|value| converted(value, &Type::Text, |value| value.partial_text().map(drop))),
        _ => return None,
    })
}

fn converted(value: &Value, wanted: &Type, check: fn(&Value) -> Outcome<()>) -> Outcome {
    if !value.is_null() && value.as_unknown().is_none() {
        check(value)?;
    }
    Ok(wanted.convert(value))
}
