//! Policies that one root module declares and another may attach by name.

use super::module::is_code;
use crate::common::words::compiled;
use crate::sources::Files;
use crate::sources::holders::Run;
use crate::sources::holders::draft::{Draft, Standing};
use regex::Regex;
use std::cell::LazyCell;
use std::sync::{Arc, LazyLock};

/// The end of an ARN that is not AWS's, or the name in a lookup.
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| {
    compiled(r#"(?:[0-9}]:policy/(?:[\w/-]*/)?|data\s+"aws_iam_policy"\s[^}]*?\bname\s*=\s*")([\w+=,.@-]+)""#)
});

/// Each file with the policies that it seems to refer to, as `policy/NAME`.
fn references<'f>(files: &'f Files<'_>) -> Vec<(&'f Arc<str>, String)> {
    let in_file = |path: &'f Arc<str>| {
        let source =
            files.source(path).filter(|own| own.text.contains(":policy/") || own.text.contains("\"aws_iam_policy\""));
        let found = source.iter().flat_map(|own| REFERENCE.captures_iter(&own.text)).map(|found| found.extract());
        Vec::from_iter(found.map(|(_, [name])| (path, format!("policy/{name}"))))
    };
    files.paths().filter(|path| is_code(path)).flat_map(in_file).collect()
}

/// Has each of them compared on its own too, since its own module's holders may show nothing of an edit.
pub fn stand_alone(runs: &mut [Run], head: &Files<'_>) {
    let references = LazyCell::new(|| references(head));
    for run in runs {
        let (old, new) = (&run.readings.base.drafts, &mut run.readings.head);
        let is_edited =
            |draft: &Draft| old.iter().any(|own| own.keys == draft.keys && own.content() != draft.content());
        for draft in new.drafts.iter_mut().filter(|draft| draft.standing == Standing::Attached && is_edited(draft)) {
            let is_foreign = |(path, name): &(&Arc<str>, String)| {
                draft.owner.name.as_ref() == Some(name) && !new.files.contains(*path)
            };
            if references.iter().any(is_foreign) {
                draft.standing = Standing::Own;
            }
        }
    }
}
