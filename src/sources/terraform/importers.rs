//! The modules that read other root modules' values: through remote state, a `dependency` or the parameter store.

use super::eval::{Evaluator, Scope};
use super::layout::is_own;
use crate::common::words::compiled;
use crate::common::{Result, Source};
use crate::revision::folder_of;
use crate::sources::Files;
use crate::sources::holders::export::{Address, Export};
use regex::Regex;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

static IMPORT: LazyLock<Regex> =
    LazyLock::new(|| compiled(r#"\.outputs|"tfe_outputs"|(?:data|ephemeral)\s+"aws_ssm_parameter""#));

/// The files of each folder that seems to import a value.
#[derive(Default)]
pub struct Importers(Vec<Arc<Source>>);

impl Importers {
    pub fn of(files: &Files<'_>) -> Result<Self> {
        let own = || files.paths().filter(|path| is_own(path));
        let importing = files.those(own(), |path| files.source(path).is_some_and(|own| IMPORT.is_match(&own.text)))?;
        let folders: BTreeSet<&str> = importing.iter().map(|path| folder_of(path)).collect();
        Ok(Self(own().filter(|path| folders.contains(folder_of(path))).filter_map(|path| files.source(path)).collect()))
    }

    /// Those that may read from there.
    pub fn naming<'s>(&'s self, address: &'s Address) -> impl Iterator<Item = &'s Arc<str>> {
        self.0.iter().filter(|source| source.text.contains(address.last_word())).map(|source| &source.path)
    }

    /// What they may read of a root module. `scopes` are its own and those of the modules that it calls.
    pub fn exports_of(&self, eval: &Evaluator<'_>, scopes: &[Rc<Scope>]) -> Vec<Export> {
        let Some(root) = scopes.iter().find(|scope| scope.caller.is_none() && !self.0.is_empty()) else {
            return Vec::new();
        };
        let outputs = eval.outputs(root, |address| self.naming(address).next().is_some());
        outputs.into_iter().chain(scopes.iter().flat_map(|scope| eval.stored_parameters(scope))).collect()
    }
}
