use super::exit::Exit;
use super::input::Policies;
use super::options::Options;
use super::{offers, output};
use crate::analysis::schema_of;
use crate::common::words::{counted, printable, quoted};
use crate::common::{Problem, Result};
use crate::config::FILE_NAME;
use crate::policy::{Entry, Expr, Kind, Op, Profile, Scalar, unknown};
use crate::revision::Location;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

const LISTED: usize = 40;
const VALUES_LISTED: usize = 8;

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write it in; by default, the repository's root
    path: Option<PathBuf>,
    /// Replace a config that is there
    #[arg(long)]
    force: bool,
    /// Write to FILE instead; `-` is standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    wanted: offers::Wanted,
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    let folder = args
        .path
        .clone()
        .map_or_else(|| Ok::<_, Problem>(Location::in_repository(".".as_ref(), FILE_NAME)?.root().to_owned()), Ok)?;
    let file = args.output.clone().unwrap_or_else(|| folder.join(FILE_NAME));
    if file.symlink_metadata().is_ok() && args.output.is_none() && !args.force {
        offers::make(&args.wanted, options)?;
        if args.wanted.is_anything() {
            return Ok(Exit::Pass);
        }
        return Err(Problem::new("there is already a config")
            .in_file(file.display())
            .hint("`--output -` prints a starter, and `--force` replaces it"));
    }
    let (workspace, _) = Policies::at(&folder).open(options)?;
    output::emit(&starter(&workspace.entries.iter().collect::<Vec<_>>()), Some(&file))?;
    if file.as_os_str() != "-" {
        output::say(&format!("Wrote {} for {}.", file.display(), counted(workspace.entries.len(), "entry point")));
    }
    if args.output.is_none() || args.wanted.is_anything() {
        offers::make(&args.wanted, options)?;
    }
    Ok(Exit::Pass)
}

/// For each attribute, the strings that it is compared with; and those that `leq` or `sub-role` reads.
fn usage<'a>(entries: &[&'a Entry]) -> (BTreeMap<&'a str, BTreeSet<&'a str>>, BTreeSet<&'a str>) {
    let (mut values, mut ordered) = (BTreeMap::<&str, BTreeSet<&str>>::new(), BTreeSet::new());
    let mut look = |test: &'a Expr| {
        let own = test
            .args()
            .iter()
            .filter_map(|arg| if let Expr::Attribute(own) | Expr::Bag(own) = arg { Some(&*own.key) } else { None });
        for key in own {
            ordered.extend(matches!(test, Expr::Apply(Op::Leq(_) | Op::SubRole(_), _)).then_some(key));
            test.visit(&mut |part| {
                if let Expr::Literal(Scalar::Text(text)) = part
                    && !unknown::is_in(text)
                {
                    values.entry(key).or_default().insert(text);
                }
            });
        }
    };
    entries.iter().for_each(|entry| {
        entry.root.visit(&mut |element| element.expressions().for_each(|expr| expr.visit(&mut look)))
    });
    (values, ordered)
}

/// Everything is commented out, so that the file narrows nothing until someone decides that it should.
fn starter(entries: &[&Entry]) -> String {
    let (mut schema, (values, ordered)) = (schema_of(entries), usage(entries));
    schema.profiles.retain(|key, _| !unknown::is_in(key));
    let declaration = |profile: &Profile| {
        let known = values.get(&*profile.attribute.key).filter(|known| known.len() <= VALUES_LISTED);
        let refinement = match profile.kinds.first() {
            _ if ordered.contains(&*profile.attribute.key) => "order: levels",
            Some(Kind::Number) => "type: number",
            Some(Kind::Bool) => "type: boolean",
            Some(Kind::Text) => "type: string",
            _ => "required: false",
        };
        // As `values`, these would leave every other value out of the proofs.
        let mentions = known.map(|known| known.iter().map(|value| quoted(value)).collect::<Vec<_>>().join(", "));
        format!(
            "#   {}: {{{refinement}{}}}{}",
            printable(&quoted(&profile.label)),
            if profile.set { ", set: true" } else { "" },
            mentions.map(|mentions| format!("  # compared with {mentions}")).unwrap_or_default()
        )
    };
    let found = entries
        .iter()
        .take(LISTED)
        .map(|entry| format!("#   {} ({}, {})", entry.name, entry.path, entry.dialect.language));
    let example = schema
        .profiles
        .values()
        .find_map(|profile| Some((&profile.label, values.get(&*profile.attribute.key)?.first()?)));
    let unconditional = || entries.iter().find_map(|entry| entry.dialect.dangerous).unwrap_or("false").to_owned();
    let forbidden = example
        .map_or_else(unconditional, |(label, value)| format!("in({}, `{label}`)", quoted(value)).replace('\'', "''"));
    let forbidden =
        if forbidden.chars().any(|c| matches!(c, '#' | '@' | '|')) { forbidden } else { forbidden.replace('`', "") };
    let lines = [
        vec![
            "# The config of policy-impact. Every key is optional; remove the `#` from what you need.".into(),
            "version: 1".into(),
            String::new(),
        ],
        vec![format!("# Found without help: {}", counted(entries.len(), "entry point"))],
        found.collect(),
        vec![String::new(), "# Paths to leave out.".into(), "# exclude: [examples/**]".into(), String::new()],
        vec![
            "# Levels, lowest first, and hierarchies, for `leq` and `sub-role`.".into(),
            "# orders:".into(),
            "#   levels: [public, internal, secret]".into(),
            String::new(),
        ],
        vec![
            "# Types are inferred. A declaration narrows the requests that are checked, so keep only what is".into(),
            "# true of every real request.".into(),
            "# attributes:".into(),
        ],
        schema.profiles.values().take(LISTED).map(declaration).collect(),
        vec![
            String::new(),
            "# What must always hold.".into(),
            "# properties:".into(),
            "#   - name: example".into(),
            format!("#     never-permit: '{forbidden}'"),
            String::new(),
        ],
        vec![
            "# `default` fails on new or direct access, a lifted deny, lost completeness, a broken property and weaker checks."
                .into(),
            "# To fail only on what is dangerous: [public, escalation, admin, guardrail, config, property].".into(),
            "# gate:".into(),
            "#   fail-on: [default, redundancy]".into(),
        ],
    ];
    lines.concat().iter().map(|line| printable(line) + "\n").collect()
}
