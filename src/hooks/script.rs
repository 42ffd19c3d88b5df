//! The text of a hook.

use super::Hook;
use crate::common::Digest;
use std::path::Path;

const HEADER: &str =
    "#!/bin/sh\n# Written by `policy-impact hook install`; `policy-impact hook uninstall` undoes it. Checksum: ";

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "'\\''"))
}

/// `None` for a script that is not ours.
pub fn is_intact(text: &str) -> Option<bool> {
    let (checksum, body) = text.strip_prefix(HEADER)?.split_once('\n')?;
    Some(Digest::of([body]).id() == checksum)
}

/// Hook managers find their work by `$0`, so a shell script is run under the name that it had.
fn call_of(kept: Option<&[u8]>) -> String {
    let first_line =
        kept.and_then(|text| text.strip_prefix(b"#!")).and_then(|text| text.split(|byte| *byte == b'\n').next());
    let first_line = String::from_utf8_lossy(first_line.unwrap_or_default());
    let words: Vec<&str> = first_line.split_whitespace().collect();
    let is_shell = words.iter().take(2).any(|word| matches!(word.rsplit('/').next(), Some("sh" | "bash" | "dash")));
    if !is_shell || words.contains(&"-") || words.contains(&"--") {
        return "\"$kept\" \"$@\"".into();
    }
    format!(
        "POLICY_IMPACT_KEPT=$kept {} -c '. \"$POLICY_IMPACT_KEPT\"' \"$0\" \"$@\"",
        words.into_iter().map(quoted).collect::<Vec<_>>().join(" ")
    )
}

/// `kept` is the text of the hook that was there before, which runs first.
pub fn script(hook: Hook, program: &Path, kept: Option<&[u8]>) -> String {
    let name = hook.name();
    // Both hooks need the list of refs, and standard input can be read only once.
    let (read_input, give_input) = match hook {
        Hook::PrePush | Hook::PreReceive => ("refs=$(cat)\n", "{ [ -z \"$refs\" ] || printf '%s\\n' \"$refs\"; } | "),
        _ => ("", ""),
    };
    let only_merges = match hook {
        Hook::PreCommit => {
            "[ -e \"$(git rev-parse --git-path MERGE_HEAD)\" ] || [ -e \"$(git rev-parse --git-path SQUASH_MSG)\" ] || exit 0\n"
        }
        _ => "",
    };
    let body = format!(
        "{read_input}kept=$(dirname -- \"$0\")/{kept_name}\n\
         if [ -x \"$kept\" ]; then\n  {give_input}{call} || exit\nfi\n\
         {only_merges}program={program}\n\
         [ -x \"$program\" ] || program=policy-impact\n\
         {give_input}\"$program\" hook run {name} -- \"$@\"\n",
        kept_name = hook.kept_name(),
        call = call_of(kept),
        program = quoted(&program.to_string_lossy()),
    );
    format!("{HEADER}{}\n{body}", Digest::of([&body]).id())
}
