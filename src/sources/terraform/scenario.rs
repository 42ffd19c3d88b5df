//! One evaluation of a root module: with its inputs open, or with some of them as the repository gives them.

use super::access::{Call, Collector};
use super::eval::{Evaluator, Scope};
use super::syntax::Block;
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::holders::Reading;
use crate::sources::holders::export::Export;
use crate::sources::holders::value::{Guard, Id, Item, Kind, Value};
use crate::sources::{Broken, Files, Paths};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

/// What stands for inputs whose names are unknown. Its words make them count as being about access.
const UNNAMED_INPUTS: &str = "role or other inputs";
const SIGNS_OF_ACCESS: [&str; 3] = ["resource \"aws_iam_", "aws_iam_policy_document", "Statement"];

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
    /// A stack of Terragrunt's or of Terraform's, whose parts are not followed.
    Stack(Arc<str>),
}

/// Which of a root module's variables take their defaults, where the subject gives them nothing. The rest are inputs.
#[derive(Clone)]
pub enum Settled {
    Only(Names),
    All,
}

/// Which of the values that a root module hands to others are worked out.
#[derive(Clone, Copy)]
pub enum Exports {
    None,
    Parameters,
    All,
}

/// A subject, with its values worked out and its module not yet.
struct Setting {
    root: Option<Rc<Scope>>,
    values: BTreeMap<String, Value>,
    /// Values that no module here takes.
    calls: Vec<Call>,
}

impl Subject {
    pub fn file(&self) -> Option<&Arc<str>> {
        match self {
            Self::Module(_) => None,
            Self::Values { file, .. } | Self::Undeclared { file, .. } | Self::Terragrunt(file) | Self::Stack(file) => {
                Some(file)
            }
        }
    }

    /// The root module's folder, or that of the file where no module is known.
    pub fn folder(&self) -> String {
        match self {
            Self::Module(module) | Self::Values { module, .. } => module.clone(),
            Self::Undeclared { file, .. } | Self::Terragrunt(file) | Self::Stack(file) => folder_of(file).into(),
        }
    }

    pub fn key(&self) -> String {
        let kind = if matches!(self, Self::Undeclared { .. }) { "undeclared" } else { "" };
        format!("{}\n{}\n{kind}", self.folder(), self.file().map_or("", |file| file))
    }

    fn setting(&self, eval: &Evaluator<'_>) -> Setting {
        match self {
            Self::Module(folder) => {
                Setting { root: Some(eval.root(folder)), values: BTreeMap::new(), calls: Vec::new() }
            }
            Self::Values { module, file } => {
                let root = eval.root(module);
                Setting { values: eval.values_in(file, &root), root: Some(root), calls: Vec::new() }
            }
            Self::Undeclared { modules, file } => {
                let roots: Vec<Rc<Scope>> = modules.iter().map(|module| eval.root(module)).collect();
                let values = eval.values_in(file, &Scope::empty(file)).into_iter();
                let undeclared = values.filter(|(name, _)| !roots.iter().any(|root| declares(root, name)));
                Setting {
                    root: None,
                    values: BTreeMap::new(),
                    calls: vec![call_in(file, Value::null(), Value::object(undeclared))],
                }
            }
            Self::Terragrunt(file) => terragrunt(eval, file),
            Self::Stack(file) => Setting { root: None, values: BTreeMap::new(), calls: parts_of_stack(eval, file) },
        }
    }

    /// The id of the value that it gives each variable. A module gives each its default, if it has one.
    pub fn values(&self, files: &Files<'_>) -> BTreeMap<String, Option<Id>> {
        let eval = Evaluator::new(files);
        let Setting { root, values, calls } = self.setting(&eval);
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
            let unseen = calls.iter().map(|call| call.source.id().with([call.arguments.id()]));
            ids.insert(
                String::new(),
                Some(Id::of(&eval.broken().len().to_string()).with(folder.into_iter().chain(unseen))),
            );
        }
        ids
    }

    pub fn read(&self, settled: &Settled, eval: Evaluator<'_>, wanted: Exports) -> Reading {
        let Setting { root, mut values, calls } = self.setting(&eval);
        let mut collector = Collector::new(&eval);
        if let Some(root) = &root {
            for (_, variable) in root.module.blocks_of("variable").filter(|(_, own)| settled.holds(own.first_label())) {
                let default = eval.default_of(root, variable).filter(|_| !values.contains_key(variable.first_label()));
                values.extend(default.map(|default| (variable.first_label().into(), default)));
            }
            eval.give(values);
            collector.add_module(root);
        }
        calls.iter().for_each(|call| collector.add_call(call));
        // Exports are worked out last, so that a fault in one does not keep the policies from being read.
        let (broken, data_files, has_open_path) = (eval.broken(), eval.data_files(), eval.has_open_path());
        let exports = wanted.of(&eval, collector.scopes());
        let files: Paths = eval.files_read().into_iter().chain(self.file().cloned()).collect();
        let modules = collector.modules();
        let (mut drafts, gaps) = if broken.is_empty() { collector.finish() } else { Default::default() };
        drafts.iter_mut().for_each(|draft| draft.home = self.file().unwrap_or(&draft.home).clone());
        let broken = broken.into_iter().map(|broken| Broken { rests_on: files.clone(), ..broken }).collect();
        Reading { drafts, gaps, exports, broken, modules, files, data_files, has_open_path }
    }
}

impl Exports {
    fn of(self, eval: &Evaluator<'_>, scopes: &[Rc<Scope>]) -> Vec<Export> {
        let parameters = scopes.iter().flat_map(|scope| eval.stored_parameters(scope));
        let outputs = scopes.iter().filter(|scope| scope.caller.is_none()).flat_map(|root| eval.outputs(root));
        match self {
            Self::None => Vec::new(),
            Self::Parameters => parameters.collect(),
            Self::All => parameters.chain(outputs).collect(),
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
    let unseen = source.is_null().then_some("no module here declares it");
    Call {
        name: "inputs".into(),
        key: String::new(),
        unseen,
        source,
        arguments,
        when: Guard::always(),
        place,
        home: file.clone(),
    }
}

fn parts_of_stack(eval: &Evaluator<'_>, file: &Arc<str>) -> Vec<Call> {
    let call = |(block, said): (Arc<Block>, Value)| {
        let name = format!("{}.{}", block.kind, block.first_label());
        let (source, place) = (Value::object([("source", said.field("source"))]), block.place.clone());
        let given = ["values", "inputs"].map(|key| said.field(key)).into_iter().find(|own| !own.is_null());
        let call = call_in(file, source, given.unwrap_or_else(Value::null));
        Call { key: name.clone(), name, place, unseen: Some("stacks are not followed"), ..call }
    };
    eval.stack_blocks(file).into_iter().map(call).collect()
}

/// Stands for the code about access that a unit generates.
fn generated_by(texts: Vec<Value>, file: &Arc<str>) -> Call {
    let grants =
        |text: &Value| text.partial_text().is_ok_and(|own| SIGNS_OF_ACCESS.iter().any(|sign| own.contains(sign)));
    let id_of = |text: Value| Value::from(text.id().to_string()).on(text.trail);
    let arguments = Value::object([("generated IAM", Value::tuple(texts.into_iter().filter(grants).map(id_of)))]);
    Call { unseen: Some("what `generate` writes is not read"), ..call_in(file, Value::null(), arguments) }
}

fn terragrunt(eval: &Evaluator<'_>, file: &Arc<str>) -> Setting {
    let unit = eval.terragrunt_unit(file);
    let generated = generated_by(unit.generated, file);
    let (Some(folder), Ok(inputs)) = (&unit.folder, unit.inputs.entries()) else {
        let source = if unit.source.is_null() { unit.source } else { Value::object([("source", unit.source)]) };
        return Setting {
            root: None,
            values: BTreeMap::new(),
            calls: vec![call_in(file, source, unit.inputs), generated],
        };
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
        calls: vec![call_in(file, Value::null(), Value::map(Kind::Mixed, unnamed.collect())), generated],
        root: Some(root),
        values,
    }
}
