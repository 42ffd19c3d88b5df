//! Works out the values of one root module, lazily: each only when a policy needs it, and only once.

mod arn;
mod blocks;
mod document;
mod exports;
mod expression;
mod filesystem;
mod instances;
mod operators;
mod provider;
mod resources;
mod template;
mod terragrunt;
#[cfg(test)]
mod tests;
mod traversal;
mod variables;

pub use document::{DOCUMENT, statement};
pub use instances::Instance;
pub use terragrunt::UNIT_FILE;

use super::module::Module;
use super::syntax::Name;
use crate::common::limits::{NESTING, STEPS, VALUE_BYTES};
use crate::common::{Problem, Side, Source};
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::exchange::Trace;
use crate::sources::holders::value::{Guard, Id, Outcome, Value};
use crate::sources::{Both, Broken, Files, Paths};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

/// A function or a template that handles so many bytes takes one step.
const BYTES_PER_STEP: usize = 256;

pub struct Evaluator<'a> {
    files: &'a Files<'a>,
    /// The edit that the revision is one side of, if it is.
    edit: Option<&'a Both<'a>>,
    side: Side,
    /// An edit elsewhere, whose value is another unknown here than it would be.
    trace: Option<&'a Trace>,
    marks: RefCell<FxHashMap<Id, exports::Mark>>,
    /// The root module's variables that are not left open.
    given: RefCell<BTreeMap<String, Value>>,
    modules: RefCell<FxHashMap<String, Rc<Module>>>,
    later_modules: RefCell<FxHashMap<Arc<str>, Rc<Module>>>,
    instances: RefCell<Vec<Rc<Instance>>>,
    /// By the handle of the call that makes each.
    scopes: RefCell<FxHashMap<usize, Option<Rc<Scope>>>>,
    steps: Cell<usize>,
    depth: Cell<usize>,
    refusal: RefCell<Option<Problem>>,
    data_files: RefCell<Paths>,
    has_open_path: Cell<bool>,
}

/// Values by name. One that is being worked out has none yet.
type Memo = RefCell<FxHashMap<String, Option<Value>>>;

/// One instance of a module.
pub struct Scope {
    pub module: Rc<Module>,
    pub caller: Option<Rc<Instance>>,
    /// The folder that relative paths start from.
    working_folder: Arc<str>,
    memo: Memo,
}

/// What the names in an expression mean.
#[derive(Clone)]
pub struct Env {
    pub scope: Rc<Scope>,
    bindings: Option<Rc<Binding>>,
    /// In a template file, these are the only names.
    template_variables: Option<Value>,
    /// How many loops it lies in.
    loops: usize,
}

struct Binding {
    name: Name,
    value: Value,
    is_used: Cell<bool>,
    outer: Option<Rc<Binding>>,
}

impl Scope {
    fn top(module: Rc<Module>, working_folder: Arc<str>) -> Rc<Self> {
        Rc::new(Self { module, caller: None, working_folder, memo: Memo::default() })
    }

    /// One that declares nothing, beside a file.
    pub fn empty(file: &str) -> Rc<Self> {
        Self::top(Rc::default(), folder_of(file).into())
    }

    /// The calls that lead to it, from the nearest.
    pub fn callers(&self) -> impl Iterator<Item = &Rc<Instance>> {
        std::iter::successors(self.caller.as_ref(), |call| call.env.scope.caller.as_ref())
    }

    fn exists_when(&self) -> Guard {
        self.caller.as_ref().map_or_else(Guard::always, |call| call.when.clone())
    }
}

impl Env {
    pub fn of(scope: &Rc<Scope>) -> Self {
        Self { scope: scope.clone(), bindings: None, template_variables: None, loops: 0 }
    }

    fn with(&self, name: &str, value: Value) -> Self {
        let binding = Binding { name: name.into(), value, is_used: Cell::new(false), outer: self.bindings.clone() };
        Self { bindings: Some(Rc::new(binding)), ..self.clone() }
    }

    /// The same, for one turn of a loop.
    fn looping(&self, name: &str, value: Value) -> Self {
        Self { loops: self.loops + 1, ..self.with(name, value) }
    }

    fn bound(&self, name: &str) -> Option<Value> {
        let mut all = std::iter::successors(self.bindings.as_ref(), |binding| binding.outer.as_ref());
        let binding = all.find(|binding| &*binding.name == name)?;
        binding.is_used.set(true);
        Some(binding.value.clone())
    }

    fn has_used_last_binding(&self) -> bool {
        self.bindings.as_ref().is_some_and(|binding| binding.is_used.get())
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(files: &'a Files<'a>) -> Self {
        Self {
            files,
            edit: None,
            side: Side::Head,
            trace: None,
            marks: RefCell::default(),
            given: RefCell::default(),
            modules: RefCell::default(),
            later_modules: RefCell::default(),
            instances: RefCell::default(),
            scopes: RefCell::default(),
            steps: Cell::new(0),
            depth: Cell::new(0),
            refusal: RefCell::default(),
            data_files: RefCell::default(),
            has_open_path: Cell::new(false),
        }
    }

    pub fn in_edit(edit: &'a Both<'a>, side: Side) -> Self {
        Self { edit: Some(edit), side, ..Self::new(&edit.files[side]) }
    }

    pub fn tracing(files: &'a Files<'a>, trace: &'a Trace) -> Self {
        Self { trace: Some(trace), ..Self::new(files) }
    }

    pub fn root(&self, folder: &str) -> Rc<Scope> {
        Scope::top(self.module(folder), folder.into())
    }

    fn module(&self, folder: &str) -> Rc<Module> {
        self.modules
            .borrow_mut()
            .entry(folder.into())
            .or_insert_with(|| Rc::new(Module::read(self.files, folder)))
            .clone()
    }

    /// The files that are no module's own, and that functions have read or looked for.
    pub fn data_files(&self) -> Paths {
        self.data_files.borrow().clone()
    }

    /// Every file that the values so far rest on.
    pub fn files_read(&self) -> Paths {
        self.modules.borrow().values().flat_map(|module| module.files.clone()).chain(self.data_files()).collect()
    }

    /// Whether a function was given a path that only the inputs would settle.
    pub fn has_open_path(&self) -> bool {
        self.has_open_path.get()
    }

    /// Why the values cannot be trusted, if they cannot.
    pub fn broken(&self) -> Vec<Broken> {
        let mut broken: Vec<Broken> = self.modules.borrow().values().flat_map(|module| module.broken.clone()).collect();
        let refusal = self.refusal.borrow().clone();
        broken.extend(refusal.map(|problem| Broken::new(&problem.file().unwrap_or_default().into(), problem)));
        broken
    }

    /// Ends the evaluation: from here on every expression fails at once.
    fn refuse(&self, place: &Place, cause: String) -> Value {
        let source = self.files.source(&place.file).unwrap_or_else(|| Arc::new(Source::new(&place.file, "")));
        self.refuse_for(source.problem_on(place.line, cause))
    }

    fn refuse_for(&self, problem: Problem) -> Value {
        self.refusal.borrow_mut().get_or_insert(problem);
        Self::refused()
    }

    fn refused() -> Value {
        Value::failure(Id::of("refused"), "", "a limit is reached")
    }

    /// Counts some work, and says whether evaluation may go on.
    fn spend(&self, steps: usize, place: &Place) -> bool {
        self.steps.set(self.steps.get().saturating_add(steps));
        let may_go_on = self.refusal.borrow().is_none();
        if may_go_on && self.steps.get() > STEPS {
            self.refuse(place, format!("working out the module takes more than the limit of {STEPS} steps"));
            return false;
        }
        may_go_on
    }

    /// The result of an operation, unless it is past a limit.
    fn within_limits(&self, outcome: Outcome, place: &Place) -> Value {
        match outcome {
            Ok(value) if value.depth() > NESTING => self.refuse(place, crate::lang::document::too_deep()),
            Ok(value) if value.size() <= VALUE_BYTES => value,
            _ => self.refuse(place, format!("a value is larger than the limit of {} MiB", VALUE_BYTES >> 20)),
        }
    }

    fn once(&self, memo: &Memo, name: &str, place: &Place, work_out: impl FnOnce() -> Value) -> Value {
        let known = memo.borrow().get(name).cloned();
        match known {
            Some(Some(value)) => value,
            Some(None) => self.refuse(place, format!("`{name}` depends on itself")),
            None => {
                memo.borrow_mut().insert(name.into(), None);
                let value = work_out();
                memo.borrow_mut().insert(name.into(), Some(value.clone()));
                value
            }
        }
    }
}
