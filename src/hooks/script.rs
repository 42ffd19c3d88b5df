//! The text of a hook.

use super::Hook;
use crate::common::Digest;
use crate::common::words::shell_word;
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

/// Hooks find their work by their own name, their neighbours and the folders above them. So the earlier hook
/// runs under its old name, from a short-lived twin of the hooks folder, or else from where it is kept.
const RUN_KEPT: &str = r#"run_kept() (
  pi_twin=$(mktemp -d "${pi_hooks%/*}/.policy-impact.XXXXXX" 2>/dev/null) || exec "$pi_kept" "$@"
  trap 'rm -rf "$pi_twin"' EXIT
  trap 'exit 1' HUP INT TERM
  echo '*' >"$pi_twin/.gitignore"
  cp -P "$pi_kept" "$pi_twin/$pi_name" || exit
  ln -s "$pi_hooks"/* "$pi_hooks"/.[!.]* "$pi_twin" 2>/dev/null
  "$pi_twin/$pi_name" "$@"
)
"#;

/// The hook that was there before runs first.
pub fn script(hook: Hook, program: &Path, options: &[String]) -> String {
    let name = hook.name();
    // Both hooks need the list of refs, and standard input can be read only once.
    let (read_input, give_input) = match hook {
        Hook::PrePush | Hook::PreReceive => {
            ("pi_refs=$(cat)\n", "{ [ -z \"$pi_refs\" ] || printf '%s\\n' \"$pi_refs\"; } | ")
        }
        _ => ("", ""),
    };
    let only_merges = match hook {
        Hook::PreCommit => {
            "[ -e \"$(git rev-parse --git-path MERGE_HEAD)\" ] || [ -e \"$(git rev-parse --git-path SQUASH_MSG)\" ] || exit 0\n"
        }
        _ => "",
    };
    let options: String = options.iter().map(|word| format!(" {}", shell_word(word))).collect();
    let body = format!(
        "{read_input}pi_hooks=$(CDPATH='' cd -P -- \"$(dirname -- \"$0\")\" && pwd) || exit\n\
         pi_name={name}\npi_kept=$pi_hooks/{kept_name}\n{RUN_KEPT}\
         if [ -x \"$pi_kept\" ]; then\n  {give_input}run_kept \"$@\" || exit\nfi\n\
         {only_merges}program={program}\n\
         [ -x \"$program\" ] || program=policy-impact\n\
         {give_input}\"$program\" hook run {name}{options} -- \"$@\"\n",
        kept_name = hook.kept_name(),
        program = quoted(&program.to_string_lossy()),
    );
    format!("{HEADER}{}\n{body}", Digest::of([&body]).id())
}
