//! Functions that read files, which come only from the revision.

use super::{Env, Evaluator};
use crate::common::Result;
use crate::policy::{Place, unknown as tokens};
use crate::revision::{beside, is_within};
use crate::sources::Paths;
use crate::sources::holders::value::{Data, Guard, Id, Item, Kind, Nature, Outcome, Stop, Trail, Value, wrong};
use crate::sources::terraform::functions;
use crate::sources::terraform::syntax::{self, Expr};
use crate::sources::unreadable::why_hidden;
use globset::{GlobBuilder, GlobSet};
use std::sync::Arc;

/// Where the revision seems to be checked out.
const TOP: &str = "/repository";
/// A partly known path that more files fit gives an unknown, not a choice.
const MOST_FILES_TRIED: usize = 24;

struct Template(Result<Expr>);

impl Evaluator<'_> {
    pub(super) fn absolute(path: &str) -> Value {
        format!("{TOP}/{path}").trim_end_matches('/').into()
    }

    /// The path within the revision, unless it leads outside.
    pub(super) fn resolve(path: &str, env: &Env) -> Option<String> {
        match path.strip_prefix(TOP).filter(|rest| rest.is_empty() || rest.starts_with('/')) {
            Some(rest) => beside("", rest.trim_start_matches('/')),
            None => beside(&format!("{}/", env.scope.working_folder), path).filter(|_| !path.starts_with('~')),
        }
    }

    /// A function that needs more than its arguments, if this is one.
    pub(super) fn call_with_context(&self, name: &str, args: &[Value], call: &Expr, env: &Env) -> Option<Outcome> {
        Some(match (name, args) {
            ("file", [path]) => self.of_file(path, args, env, |path| self.content(path)),
            (
                "filebase64" | "filesha256" | "filesha512" | "filebase64sha256" | "filebase64sha512" | "filemd5"
                | "filesha1",
                [path],
            ) => {
                // Line ends count here, and the decoded text has lost them.
                self.of_file(path, args, env, |path| Ok(self.stored(path, name)))
            }
            ("templatefile", [path, variables]) => {
                self.of_file(path, args, env, |path| self.render_file(path, variables, env))
            }
            ("templatestring", [text, variables]) => self.render_text(text, variables, call, env),
            ("fileexists", [path]) => self.exists(path, env),
            ("fileset", [folder, pattern]) => self.file_set(folder, pattern, env),
            ("abspath", [path]) => path
                .text()
                .and_then(|path| Self::resolve(&path, env).ok_or(Stop::Unknown))
                .map(|path| Self::absolute(&path)),
            ("lookup", [object @ Value { data: Data::Object { .. }, .. }, key, ..]) => {
                self.step_into(object, key, call)
            }
            ("basename", [path]) if path.text().is_ok_and(|path| &*path == TOP) => Err(Stop::Unknown),
            _ => return self.call_terragrunt(name, args, env).or_else(|| legacy(name, args)),
        })
    }

    fn note_read(&self, path: &str) -> Arc<str> {
        let path: Arc<str> = path.into();
        self.data_files.borrow_mut().insert(path.clone());
        path
    }

    fn stored(&self, path: &Arc<str>, function: &str) -> Value {
        let id = Id::of(function).and(&self.files.snapshot.stored_id(path).unwrap_or_default());
        Value::unknown(id, &format!("{function}(\"{path}\")"), Nature::Computed)
    }

    fn content(&self, path: &Arc<str>) -> Outcome {
        let text = self.files.source(path).filter(|_| why_hidden(self.files, path).is_none());
        let content = text.map_or_else(|| self.stored(path, "file"), |source| source.text.as_str().into());
        Ok(content.on(Trail::text(Place { file: path.clone(), line: 1 })))
    }

    /// What `read` makes of the file, or of each that a partly known path may name.
    fn of_file(&self, path: &Value, args: &[Value], env: &Env, read: impl Fn(&Arc<str>) -> Outcome) -> Outcome {
        let written = path.partial_text()?;
        let resolved = Self::resolve(&written, env).ok_or(Stop::Unknown)?;
        if !tokens::is_in(&resolved) {
            let path = self.note_read(&resolved);
            return if self.files.has(&path) {
                read(&path)
            } else {
                wrong(format!("the revision has no file `{path}`"))
            };
        }
        let id = Id::of("file").with(args.iter().map(Value::id));
        let unknown = |id| Value::unknown(id, &format!("file({})", path.shown()), Nature::Derived);
        let fitting = self.fitting(&resolved, env)?;
        // Of many files only the edited ones are told apart. Any other is the same unknown in both revisions.
        let edited: Vec<Arc<str>> =
            fitting.iter().filter(|path| self.edit.is_some_and(|edit| edit.edited.contains(*path))).cloned().collect();
        let (tried, otherwise) = match fitting.len() {
            1..=MOST_FILES_TRIED => (fitting, Value::failure(id, "file", "there is no such file")),
            _ if edited.len() <= MOST_FILES_TRIED => (edited, unknown(id)),
            _ => return Ok(unknown(id.with(edited.iter().map(|path| self.stored(path, "file").id().and(path))))),
        };
        let one = |path: &Arc<str>| {
            let content = if self.files.has(&self.note_read(path)) {
                read(path)?
            } else {
                Value::failure(id, "file", "there is no such file")
            };
            Ok(Item::when(Guard::is(&resolved, path), content))
        };
        let each = tried.iter().map(one).collect::<Outcome<Vec<_>>>()?;
        let is_none = Guard::any(each.iter().map(|one| one.when.clone())).not();
        Ok(Value::choice(each.into_iter().chain([Item::when(is_none, otherwise)])))
    }

    /// The files of either revision whose paths have the known parts of this one, if those say anything.
    fn fitting(&self, partial: &str, env: &Env) -> Outcome<Vec<Arc<str>>> {
        let known: Vec<&str> = partial.split(tokens::is_part).collect();
        let is_telling = |folder: &str| known.concat().trim_matches('/') != folder;
        if !is_telling(&env.scope.working_folder) || !is_telling(&env.scope.module.folder) {
            self.has_open_path.set(true);
            return Err(Stop::Unknown);
        }
        let fits = |path: &&Arc<str>| {
            let (start, end) = (known.first().unwrap_or(&""), known.last().unwrap_or(&""));
            path.starts_with(start) && path.ends_with(end) && known.iter().all(|part| path.contains(part))
        };
        let all = self.files.paths().chain(self.edit.iter().flat_map(|edit| edit.edited));
        Ok(all.filter(fits).cloned().collect::<Paths>().into_iter().collect())
    }

    fn exists(&self, path: &Value, env: &Env) -> Outcome {
        let found = self.of_file(path, std::slice::from_ref(path), env, |_| Ok(true.into()));
        match found {
            Err(Stop::Wrong(_)) => Ok(false.into()),
            other => other.map(|found| Value::either(&found.fails_when(), false.into(), found)),
        }
    }

    fn file_set(&self, folder: &Value, pattern: &Value, env: &Env) -> Outcome {
        self.has_open_path.set(self.has_open_path.get() || !folder.is_known() || !pattern.is_known());
        let (written, pattern) = (folder.text()?, pattern.text()?);
        // A pattern may lead out of the folder.
        let climbs: String = pattern.split_inclusive('/').take_while(|part| matches!(*part, "../" | "./")).collect();
        let folder = Self::resolve(&format!("{written}/{climbs}"), env).ok_or(Stop::Unknown)?;
        let glob = GlobBuilder::new(pattern[climbs.len()..].trim_start_matches('/')).literal_separator(true).build();
        // Unlike a single matcher, a set gives an error for a pattern that is too large.
        let glob = glob.and_then(|glob| GlobSet::new([glob])).map_err(|_| Stop::Unknown)?;
        let under = self.files.paths().filter(|path| is_within(path, &folder));
        let matching = under.filter_map(|path| {
            Some((path, path[folder.len()..].trim_start_matches('/'))).filter(|(_, name)| glob.is_match(name))
        });
        let item = |(path, name): (&Arc<str>, &str)| {
            let name = Value::from(format!("{}{name}", climbs.trim_start_matches("./")));
            Item::from(name.on(Trail::line(&Place { file: self.note_read(path), line: 1 })))
        };
        Ok(Value::list(Kind::Set, matching.map(item)))
    }

    fn render_file(&self, path: &Arc<str>, variables: &Value, env: &Env) -> Outcome {
        let Some(source) = self.files.source(path).filter(|_| why_hidden(self.files, path).is_none()) else {
            return Ok(Value::unknown(
                self.stored(path, "file").id().with([variables.id()]),
                &format!("templatefile(\"{path}\", …)"),
                Nature::Derived,
            ));
        };
        let template =
            self.files.made(path, || Template(syntax::template(&source.text, &Place { file: path.clone(), line: 1 })));
        Ok(match &template.0 {
            Ok(template) => self.render(template, variables, env),
            Err(problem) => Value::failure(Id::of(&source.text).with([variables.id()]), path, problem.summary()),
        })
    }

    fn render_text(&self, text: &Value, variables: &Value, call: &Expr, env: &Env) -> Outcome {
        let place = text.trail.of_line(1).first().unwrap_or(call.place.clone());
        syntax::template(&text.text()?, &place)
            .map(|template| self.render(&template, variables, env))
            .or_else(|problem| wrong(problem.summary()))
    }

    pub(super) fn render(&self, template: &Expr, variables: &Value, env: &Env) -> Value {
        self.value(
            template,
            &Env { template_variables: Some(variables.clone()), loops: env.loops, ..Env::of(&env.scope) },
        )
    }
}

/// `list(...)` and `map(...)`, which older code still has.
fn legacy(name: &str, args: &[Value]) -> Option<Outcome> {
    let every_other = |start: usize| Value::tuple(args.iter().skip(start).step_by(2).cloned());
    match name {
        "list" => Some(Ok(Value::list_of(args.to_vec()))),
        "map" => Some(functions::call("zipmap", &[every_other(0), every_other(1)])),
        _ => None,
    }
}
