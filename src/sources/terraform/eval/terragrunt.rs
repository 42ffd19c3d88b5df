//! Terragrunt's configuration: the module that a unit applies, and the inputs that it gives it.

use super::{Env, Evaluator, Scope};
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::holders::value::{Data, Item, Kind, Nature, Outcome, Stop, Value, wrong};
use crate::sources::terraform::functions;
use crate::sources::terraform::module::{Module, parsed};
use crate::sources::terraform::syntax::{Block, Body, Expr};
use std::rc::Rc;
use std::sync::Arc;

pub const UNIT_FILE: &str = "terragrunt.hcl";
const STACK_BLOCKS: [&str; 4] = ["unit", "stack", "component", "deployment"];
const STRATEGY: &str = "merge_strategy";

/// What one `terragrunt.hcl` asks for, with the files that it includes.
pub struct Unit {
    /// As written, or null.
    pub source: Value,
    /// The module's folder, if it is in the revision.
    pub folder: Option<String>,
    pub inputs: Value,
    /// The texts that it writes beside the module.
    pub generated: Vec<Value>,
}

/// Lists are joined and maps merged, as `merge_strategy = "deep"` does.
fn deeply_merged(parent: &Value, child: &Value) -> Value {
    match (&parent.data, &child.data) {
        (_, Data::Null) => parent.clone(),
        (Data::Null, _) => child.clone(),
        (Data::Map(old), Data::Map(new)) => {
            let mut entries = old.entries.clone();
            for (key, item) in &new.entries {
                entries.insert(key.clone(), deeply_merged(&parent.field(key), &child.field(key)).into());
                entries.extend((!old.entries.contains_key(key)).then(|| (key.clone(), item.clone())));
            }
            Value::map(Kind::Mixed, entries)
        }
        (Data::List(_), Data::List(_)) => Value::list(Kind::Mixed, [parent.listed(), child.listed()].concat()),
        _ if child.as_unknown().is_some() => {
            Value::unknown(child.id().with([parent.id()]), &child.shown(), Nature::Derived)
        }
        _ => child.clone(),
    }
}

/// A configuration's inputs over those of one that it includes.
fn over_included(own: Value, included: &Value) -> Value {
    let inherited = included.field("inputs");
    match included.field(STRATEGY).text().as_deref() {
        Ok("no_merge") => own,
        Ok("deep") => deeply_merged(&inherited, &own),
        _ => {
            let layers = [inherited, own];
            functions::call("merge", &layers).unwrap_or_else(|_| Value::tuple(layers))
        }
    }
}

impl Evaluator<'_> {
    pub fn terragrunt_unit(&self, path: &Arc<str>) -> Unit {
        let env = Env::of(&Scope::empty(path));
        let own = self.configuration(path, &env);
        let included: Vec<Value> = own.field("include").children().into_iter().cloned().collect();
        let layers = || included.iter().chain([&own]);
        let inputs = included.iter().rev().fold(own.field("inputs"), over_included);
        let inputs = if inputs.is_null() { Value::object::<&str>([]) } else { inputs };
        let generated = layers().flat_map(|layer| layer.field("generate").listed()).map(|text| text.value).collect();
        let mut sources =
            layers().flat_map(|layer| layer.field("terraform").listed()).map(|block| block.value.field("source"));
        let source = sources.rfind(|source| !source.is_null()).unwrap_or_else(Value::null);
        let local = |one: &Item| match one.value.text() {
            _ if source.is_null() => Some(folder_of(path).into()),
            Ok(text) if text.starts_with(['.', '/']) => Self::resolve(&text, &env),
            _ => None,
        };
        // A unit may take a release of a module in one environment, and the module itself in another.
        let folder = source.alternatives().iter().find_map(local);
        Unit { source, folder: folder.filter(|folder| !self.module(folder).files.is_empty()), inputs, generated }
    }

    /// The blocks of a file that describes a stack, each with all that it says.
    pub fn stack_blocks(&self, path: &Arc<str>) -> Vec<(Arc<Block>, Value)> {
        let Some((body, env)) = self.on_its_own(path, &Env::of(&Scope::empty(path))) else { return Vec::new() };
        let said = |block: &Arc<Block>| {
            let names = block.body.names().into_iter();
            (block.clone(), Value::object(names.map(|name| (name, self.field(&block.body, name, &env)))))
        };
        STACK_BLOCKS.iter().flat_map(|kind| body.blocks_of(kind)).map(said).collect()
    }

    /// A file as a module of its own.
    fn on_its_own(&self, path: &Arc<str>, unit: &Env) -> Option<(Body, Env)> {
        self.data_files.borrow_mut().insert(path.clone());
        let body = (*parsed(self.files, path)).clone().map_err(|problem| self.refuse_for(problem)).ok()?;
        let mut module = Module { folder: folder_of(path).into(), files: [path.clone()].into(), ..Module::default() };
        module.add(&body, path);
        Some((body, Env::of(&Scope::top(Rc::new(module), unit.scope.working_folder.clone()))))
    }

    /// What `read_terragrunt_config` gives. Its functions see the folder of the unit that is being read.
    fn configuration(&self, path: &Arc<str>, unit: &Env) -> Value {
        let Some((body, env)) = self.on_its_own(path, unit) else { return Self::refused() };
        let local = |(address, local): (&String, &Arc<Expr>)| {
            let value = self.once(&env.scope.memo, address, &local.place, || self.value(local, &env));
            (address.trim_start_matches("local.").to_owned(), value)
        };
        Value::object([
            ("include", self.included(&env, &Place { file: path.clone(), line: 1 })),
            ("locals", Value::object(env.scope.module.locals.iter().map(local))),
            ("inputs", self.field(&body, "inputs", &env)),
            ("generate", Value::tuple(body.blocks_of("generate").map(|own| self.field(&own.body, "contents", &env)))),
            ("terraform", self.source_in(&body, &env)),
        ])
    }

    fn source_in(&self, body: &Body, env: &Env) -> Value {
        let source =
            body.blocks_of("terraform").next().map_or_else(Value::null, |block| self.field(&block.body, "source", env));
        Value::object([("source", source)])
    }

    /// The configurations that a file includes, by their labels. Only a unit's own file may include any.
    pub(super) fn included(&self, env: &Env, place: &Place) -> Value {
        let scope = &env.scope;
        self.once(&scope.memo, "include", place, || {
            let is_unit = scope.module.folder == scope.working_folder && place.file.ends_with(UNIT_FILE);
            let body = parsed(self.files, &place.file);
            let blocks = body.iter().filter(|_| is_unit).flat_map(|body| body.blocks_of("include"));
            let included = blocks.filter_map(|block| {
                let path = Self::resolve(&self.field(&block.body, "path", env).text().ok()?, env)?;
                (self.files.has(&path) && *path != *place.file).then_some(())?;
                let mut fields = self.configuration(&path.into(), env).entries().ok()?;
                fields.insert(STRATEGY.into(), self.field(&block.body, STRATEGY, env).into());
                Some((block.first_label(), Value::map(Kind::Mixed, fields)))
            });
            Value::object(included)
        })
    }

    pub(super) fn call_terragrunt(&self, name: &str, args: &[Value], env: &Env) -> Option<Outcome> {
        let (unit, own) = (&*env.scope.working_folder, &*env.scope.module.folder);
        let from_own = || unit.strip_prefix(own).map(|rest| rest.trim_start_matches('/').into()).ok_or(Stop::Unknown);
        Some(match name {
            "get_terragrunt_dir" | "get_original_terragrunt_dir" => Ok(Self::absolute(unit)),
            "get_parent_terragrunt_dir" if unit != own => Ok(Self::absolute(own)),
            "get_repo_root" | "get_path_to_repo_root" => Ok(Self::absolute("")),
            "get_path_from_repo_root" => Ok(unit.into()),
            "path_relative_to_include" if unit != own => from_own(),
            "find_in_parent_folders" => or_fallback(self.in_parent_folders(args.first(), unit), args),
            "read_terragrunt_config" => or_fallback(self.read_configuration(args.first()?, env), args),
            _ => return None,
        })
    }

    fn in_parent_folders(&self, name: Option<&Value>, unit: &str) -> Outcome {
        let name = name.map_or(Ok(UNIT_FILE.into()), Value::text)?;
        let parents =
            std::iter::successors(Some(unit), |folder| (!folder.is_empty()).then(|| folder_of(folder))).skip(1);
        let mut paths = parents.map(|folder| format!("{folder}/{name}").trim_start_matches('/').to_owned());
        let is_there = |path: &String| self.files.has(path) || self.files.snapshot.paths_in(path).next().is_some();
        paths
            .find(is_there)
            .map_or_else(|| wrong(format!("no folder above has `{name}`")), |path| Ok(Self::absolute(&path)))
    }

    fn read_configuration(&self, path: &Value, env: &Env) -> Outcome {
        let path: Arc<str> = Self::resolve(&path.text()?, env).ok_or(Stop::Unknown)?.into();
        if self.files.has(&path) {
            Ok(self.configuration(&path, env))
        } else {
            wrong(format!("the revision has no file `{path}`"))
        }
    }
}

/// These functions take a second argument, to give in place of an error.
fn or_fallback(outcome: Outcome, args: &[Value]) -> Outcome {
    match (outcome, args) {
        (Err(Stop::Wrong(_)), [_, fallback]) => Ok(fallback.clone()),
        (outcome, _) => outcome,
    }
}
