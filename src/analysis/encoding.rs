//! The whole encoding as SMT-LIB, for other tools.

use super::engine::{Frame, Session, Settings};
use crate::common::Result;
use crate::config::Config;
use crate::policy::{Decision, Entry};
use crate::smt::{Facts, export};

/// One constraint for each decision of each entry point. With `compared`, the script asks whether the two differ.
pub fn encoding(entries: &[&Entry], config: &Config, compared: bool, settings: &Settings) -> Result<String> {
    let mut session = Session::open(&Frame::new(entries.to_vec(), vec![config]), &[], settings)?;
    let mut definitions = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let root = session.encoder.tree(&entry.root);
        let outcome = session.outcome(&root, &mut Facts::default());
        let prefix = if compared {
            ["old ", "new "][index.min(1)].into()
        } else if entries.len() > 1 {
            format!("{} ", entry.name)
        } else {
            String::new()
        };
        definitions
            .extend(Decision::ALL.map(|decision| (format!("{prefix}{}", decision.name()), outcome.is(decision))));
    }
    definitions.iter_mut().for_each(|(_, formula)| *formula = session.logic().written_out(*formula));
    let mut comments: Vec<String> = entries.iter().map(|entry| format!("{} ({})", entry.name, entry.path)).collect();
    comments.push("Dates and times are seconds since 1970 and since midnight. The requests:".into());
    comments.extend(session.space.iter().map(|line| format!("  {line}")));
    comments.extend(
        session.not_modelled().iter().map(|construct| format!("  not modelled, so left as a variable: {construct}")),
    );
    let question = if compared {
        let same = Decision::ALL.map(|decision| format!("(= |old {0}| |new {0}|)", decision.name()));
        format!("; unsat: no request changes decision.\n(assert (not (and {})))\n(check-sat)\n", same.join(" "))
    } else {
        "; Assert a decision and some attributes here, then ask:\n; (check-sat)\n".into()
    };
    Ok(export(session.logic(), &comments, &definitions) + &question)
}
