//! What a FACPL file's names mean: its own sets and functions, then those of its imports.

use super::imports::{Imports, file_name};
use crate::common::words::{counted, listed};
use crate::common::{Problem, Result};
use crate::lang::{Call, Reference, Unit, facpl};
use crate::policy::{Element, Entry, Expr, Function, Op, Orders, Scalar};
use crate::sources::link::{Library, Linked, Resolver, Top, ambiguous};
use crate::sources::{Contents, Files, Paths};
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct ByImport<'a> {
    pub files: &'a Files<'a>,
    pub library: &'a Library,
    pub imports: &'a Imports<'a>,
    pub orders: &'a Orders,
}

/// The files that one file sees, itself first.
struct Visible<'a> {
    units: Vec<&'a Unit>,
    /// The first reason that an import could not be followed.
    trouble: Option<String>,
}

impl<'a> ByImport<'a> {
    fn imported(&self, importer: &Unit, import: &str) -> std::result::Result<&'a Unit, String> {
        let unreadable = |problem: &Problem| format!("an import cannot be read: {}", problem.summary());
        match &self.imports.meanings(&importer.source.path, import)[..] {
            [path] => match (self.library.get(path), self.files.problem(path)) {
                (Some(unit), _) => unit.as_deref().map_err(unreadable),
                (None, Some(problem)) => Err(unreadable(&problem)),
                (None, None) => Err(format!("the import `{import}` is not a FACPL file")),
            },
            [] => Err(format!("the import `{import}` is not in this revision")),
            several => Err(format!("the import `{import}` could be {}", listed(several, "or"))),
        }
    }

    fn visible(&self, unit: &'a Unit) -> Visible<'a> {
        let (mut visible, mut next) = (Visible { units: vec![unit], trouble: None }, 0);
        while let Some(&importer) = visible.units.get(next) {
            for import in &importer.imports {
                match self.imported(importer, import) {
                    Ok(found) if visible.units.iter().any(|known| std::ptr::eq(*known, found)) => {}
                    Ok(found) => visible.units.push(found),
                    Err(trouble) => _ = visible.trouble.get_or_insert(trouble),
                }
            }
            next += 1;
        }
        visible
    }
}

impl<'a> Visible<'a> {
    /// The function that a call means, and the file that declares it.
    fn declaration(&self, call: &Call) -> Result<(&'a Unit, &'a Arc<Function>)> {
        let found = self.units.iter().find_map(|unit| Some((*unit, unit.functions.get(&call.name)?)));
        let Some((home, function)) = found else {
            let declared = self.units.iter().flat_map(|unit| unit.functions.keys()).map(String::as_str);
            return Err(self.trouble.iter().fold(facpl::unknown_function(&call.name, declared), Problem::hint));
        };
        if function.parameters.len() != call.arguments {
            let takes = counted(function.parameters.len(), "argument");
            return Err(Problem::new(format!("`{}` takes {takes}, but has {}", call.name, call.arguments)));
        }
        Ok((home, function))
    }
}

fn referable(unit: &Unit) -> impl Iterator<Item = Top<'_>> {
    Top::all_of(unit).filter(|top| top.definition().referable)
}

impl<'a> Resolver<'a> for ByImport<'a> {
    fn target(&self, from: &'a Unit, reference: &Reference) -> Result<Top<'a>> {
        let name = &reference.name;
        let defined_in = |unit: &'a Unit| referable(unit).find(|top| top.definition().name == *name);
        if let Some(own) = defined_in(from) {
            return Ok(own);
        }
        let Visible { units, trouble } = self.visible(from);
        let problem = |cause: String| from.source.problem_on(reference.line, cause);
        match (&units.iter().copied().filter_map(defined_in).collect::<Vec<_>>()[..], trouble) {
            ([only], _) => Ok(*only),
            ([], Some(trouble)) => Err(problem(format!("cannot find policy set `{name}`: {trouble}"))),
            ([], None) => {
                let known = units.into_iter().flat_map(referable).map(|top| &top.definition().name);
                Err(problem(format!("no policy set `{name}` is in this file or its imports")).suggesting(name, known))
            }
            (several, _) => Err(ambiguous(from, reference, several)),
        }
    }

    /// Puts each function's declaration in the place of its stand-in.
    fn finish(&self, unit: &'a Unit, mut linked: Linked) -> Result<Linked> {
        if unit.calls.is_empty() {
            return Ok(linked);
        }
        let (visible, mut declared) = (self.visible(unit), BTreeMap::new());
        for call in &unit.calls {
            let at_call = |problem: Problem| problem.moved_to(unit.source.problem_on(call.line, ""));
            let (home, function) = visible.declaration(call).map_err(at_call)?;
            linked.files.insert(home.source.path.clone());
            declared.insert(&call.name, function);
        }
        let declare = |expr: Expr| match &expr {
            Expr::Apply(Op::Call(stand_in), args)
                if stand_in.parameters.is_empty()
                    && let Some(function) = declared.get(&stand_in.name) =>
            {
                Expr::Apply(Op::Call((*function).clone()), args.clone())
            }
            _ => expr,
        };
        let root = linked.root.rewritten(&|element| element.rewrite_expressions(|expr| expr.rewrite(&mut { declare })));
        Ok(Linked { root, ..linked })
    }

    fn entry(&self, top: Top<'a>, linked: Linked, contents: &mut Contents) -> Entry {
        let (definition, Linked { mut root, files, .. }) = (top.definition(), linked);
        let uses_orders = files.iter().any(|path| matches!(self.library.get(path), Some(Ok(unit)) if unit.uses_orders));
        if uses_orders || definition.extended || definition.two_valued {
            root = root.rewritten(&|element| {
                element.extended |= definition.extended;
                element.rewrite_expressions(|expr| {
                    let expr = self.orders.resolve(expr);
                    if definition.two_valued { expr.two_valued() } else { expr }
                });
            });
        }
        if uses_orders {
            root.visit(&mut |element| warn_of_missing_order(element, contents));
        }
        let name = definition.name.clone();
        Entry { name, files, permit_biased: definition.permit_biased, ..Entry::new(root, definition.dialect) }
    }

    fn may_use(&self, broken: &Arc<str>) -> Paths {
        let Some(source) = self.files.source(broken) else { return Paths::new() };
        self.library.keys().filter(|path| source.text.contains(file_name(path))).cloned().collect()
    }
}

fn warn_of_missing_order(element: &Element, contents: &mut Contents) {
    let mut consequence = None;
    element.target.visit(&mut |expr| match expr {
        Expr::Apply(Op::SubRole(None), _) => consequence = Some("`sub-role` matches only the role itself"),
        Expr::Apply(Op::Leq(None), args) if args.iter().any(|arg| matches!(arg, Expr::Literal(Scalar::Text(_)))) => {
            consequence = Some("`leq` of a string is an error")
        }
        _ => {}
    });
    if let Some(consequence) = consequence {
        let (file, line) = (&element.place.file, element.place.line);
        contents.warn(file, format!("{file}:{line}: no order in the config holds these values, so {consequence}"));
    }
}
