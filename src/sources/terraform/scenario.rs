//! One evaluation of a root module: with its inputs open, or with some of them as the repository gives them.

use super::access::{Call, Collector};
use super::eval::{Evaluator, Scope};
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::holders::Reading;
use crate::sources::holders::value::{Guard, Id, Item, Kind, Value};
use crate::sources::{Broken, Files, Paths};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

/// What stands for inputs whose names are unknown. Its words make them count as being about access.
const UNNAMED_INPUTS: &str = "role or other inputs";

pub type Names = BTreeSet<String>;

/// Where the values of a root module's variables come from.
#[derive(Clone)]
pub enum Subject {
    /// From nowhere, or from their defaults.
    Module(String),
    Values {
        module: String,
        file: Arc<str>,
    },
    /// The values in a file that none of these modules declares.
    Undeclared {
        modules: Vec<String>,
        file: Arc<str>,
    },
    Terragrunt(Arc<str>),
}

/// Which of a root module's variables take their defaults, where the subject gives them nothing. The rest are inputs.
#[derive(Clone)]
pub enum Settled {
    Only(Names),
    All,
}

/// A subject, with its values worked out and its module not yet.
struct Setting {
    root: Option<Rc<Scope>>,
    values: BTreeMap<String, Value>,
    /// Values that no module here takes.
    call: Option<Call>,
}

impl Subject {
    pub fn file(&self) -> Option<&Arc<str>> {
        match self {
            Self::Module(_) => None,
            Self::Values { file, .. } | Self::Undeclared { file, .. } | Self::Terragrunt(file) => Some(file),
        }
    }

    /// The root module's folder, or that of the file where no module is known.
    pub fn folder(&self) -> String {
        match self {
            Self::Module(module) | Self::Values { module, .. } => module.clone(),
            Self::Undeclared { file, .. } | Self::Terragrunt(file) => folder_of(file).into(),
        }
    }

    pub fn key(&self) -> String {
        let kind = if matches!(self, Self::Undeclared { .. }) { "undeclared" } else { "" };
        format!("{}\n{}\n{kind}", self.folder(), self.file().map_or("", |file| file))
    }

    fn setting(&self, eval: &Evaluator<'_>) -> Setting {
        match self {
            Self::Module(folder) => Setting { root: Some(eval.root(folder)), values: BTreeMap::new(), call: None },
            Self::Values { module, file } => {
                let root = eval.root(module);
                Setting { values: eval.values_in(file, &root), root: Some(root), call: None }
            }
            Self::Undeclared { modules, file } => {
                let roots: Vec<Rc<Scope>> = modules.iter().map(|module| eval.root(module)).collect();
                let values = eval.values_in(file, &Scope::empty(file)).into_iter();
                let undeclared = values.filter(|(name, _)| !roots.iter().any(|root| declares(root, name)));
                Setting {
                    root: None,
                    values: BTreeMap::new(),
                    call: Some(call_in(file, Value::null(), Value::object(undeclared))),
                }
            }
            Self::Terragrunt(file) => terragrunt(eval, file),
        }
    }

    /// The id of the value that it gives each variable. A module gives each its default, if it has one.
    pub fn values(&self, files: &Files<'_>) -> BTreeMap<String, Option<Id>> {
        let eval = Evaluator::new(files);
        let Setting { root, values, call } = self.setting(&eval);
        let mut ids: BTreeMap<String, Option<Id>> =
            values.iter().map(|(name, value)| (name.clone(), Some(value.id()))).collect();
        if let (Self::Module(_), Some(root)) = (self, &root) {
            let defaults = root
                .module
                .blocks_of("variable")
                .map(|(_, own)| (own.first_label().into(), eval.default_of(root, own).map(|value| value.id())));
            ids.extend(defaults);
        } else {
            let folder = root.map(|root| Id::of(&root.module.folder));
            let unseen = call.map(|call| call.source.id().with([call.arguments.id()]));
            ids.insert(
                String::new(),
                Some(Id::of(&eval.broken().len().to_string()).with(folder.into_iter().chain(unseen))),
            );
        }
        ids
    }

    pub fn read(&self, settled: &Settled, eval: Evaluator<'_>) -> Reading {
        let Setting { root, mut values, call } = self.setting(&eval);
        let mut collector = Collector::new(&eval);
        if let Some(root) = &root {
            for (_, variable) in root.module.blocks_of("variable").filter(|(_, own)| settled.holds(own.first_label())) {
                let default = eval.default_of(root, variable).filter(|_| !values.contains_key(variable.first_label()));
                values.extend(default.map(|default| (variable.first_label().into(), default)));
            }
            eval.give(values);
            collector.add_module(root);
        }
        call.iter().for_each(|call| collector.add_call(call));
        let (broken, files): (_, Paths) =
            (eval.broken(), eval.files_read().into_iter().chain(self.file().cloned()).collect());
        let modules = collector.modules();
        let (mut drafts, gaps) = if broken.is_empty() { collector.finish() } else { Default::default() };
        drafts.iter_mut().for_each(|draft| draft.home = self.file().unwrap_or(&draft.home).clone());
        let broken = broken.into_iter().map(|broken| Broken { rests_on: files.clone(), ..broken }).collect();
        Reading {
            drafts,
            gaps,
            broken,
            modules,
            files,
            data_files: eval.data_files(),
            has_open_path: eval.has_open_path(),
        }
    }
}

impl Settled {
    pub const NONE: Self = Self::Only(Names::new());

    fn holds(&self, name: &str) -> bool {
        match self {
            Self::Only(names) => names.contains(name),
            Self::All => true,
        }
    }
}

fn declares(root: &Scope, name: &str) -> bool {
    root.module.blocks.contains_key(&format!("var.{name}"))
}

fn call_in(file: &Arc<str>, source: Value, arguments: Value) -> Call {
    let place = Place { file: file.clone(), line: 1 };
    Call {
        name: "inputs".into(),
        key: String::new(),
        source,
        arguments,
        when: Guard::always(),
        place,
        home: file.clone(),
    }
}

fn terragrunt(eval: &Evaluator<'_>, file: &Arc<str>) -> Setting {
    let unit = eval.terragrunt_unit(file);
    let (Some(folder), Ok(inputs)) = (&unit.folder, unit.inputs.entries()) else {
        let source = if unit.source.is_null() { unit.source } else { Value::object([("source", unit.source)]) };
        return Setting { root: None, values: BTreeMap::new(), call: Some(call_in(file, source, unit.inputs)) };
    };
    let root = eval.root(folder);
    let (declared, others): (BTreeMap<_, _>, _) = inputs.into_iter().partition(|(name, _)| declares(&root, name));
    let value = |name: &str, item: Item| {
        let default =
            root.module.blocks.get(&format!("var.{name}")).and_then(|variable| eval.default_of(&root, variable));
        Value::either(&item.when, item.value, default.unwrap_or_else(Value::null))
    };
    let values = declared.into_iter().map(|(name, item)| (name.to_string(), value(&name, item))).collect();
    // Terraform ignores an input that it does not declare, but one whose name is unknown may be any.
    let unnamed = others.into_iter().filter(|(_, item)| item.is_many()).map(|(_, item)| (UNNAMED_INPUTS.into(), item));
    Setting {
        call: Some(call_in(file, Value::null(), Value::map(Kind::Mixed, unnamed.collect()))),
        root: Some(root),
        values,
    }
}
