//! Where in the config a property is being read, and what it has named so far.

use super::file::PropertySpec;
use super::yaml::Locator;
use crate::common::{Problem, Result};
use crate::policy::{Expr, Orders};

pub(super) struct Reader<'a> {
    pub specs: &'a [PropertySpec],
    pub orders: &'a Orders,
    pub at: &'a mut Locator,
    /// The keys that lead to the property being read.
    pub path: Vec<String>,
    pub open: Vec<usize>,
    pub parts: usize,
    pub written_attributes: Vec<(String, usize)>,
    pub used_orders: Vec<(String, String)>,
}

impl<'a> Reader<'a> {
    pub fn new(specs: &'a [PropertySpec], orders: &'a Orders, at: &'a mut Locator, index: usize) -> Self {
        let path = vec!["properties".into(), index.to_string()];
        Self {
            specs,
            orders,
            at,
            path,
            open: vec![index],
            parts: 0,
            written_attributes: Vec::new(),
            used_orders: Vec::new(),
        }
    }

    pub fn line(&self, key: &str) -> usize {
        self.at.line(&self.path.iter().map(String::as_str).chain([key]).collect::<Vec<_>>())
    }

    pub fn problem(&self, key: &str, cause: impl Into<String>) -> Problem {
        self.at.problem(&self.path.iter().map(String::as_str).chain([key]).collect::<Vec<_>>(), cause)
    }

    /// The expression, made false wherever it is not true.
    pub fn expression(&mut self, key: &str, text: &Option<String>) -> Result<Option<Expr>> {
        let Some(text) = text else { return Ok(None) };
        let expr = self.at.expression(&self.path.iter().map(String::as_str).chain([key]).collect::<Vec<_>>(), text)?;
        let line = self.line(key);
        self.written_attributes
            .extend(expr.attributes().into_iter().map(|attribute| (attribute.key.to_string(), line)));
        Ok(Some(expr.holds()))
    }

    pub fn at_least<'s>(&self, count: usize, key: &str, items: &'s [String]) -> Result<&'s [String]> {
        if items.len() < count {
            return Err(self.problem(
                key,
                format!("this kind of property needs {}`{key}`", if count > 1 { "two or more in " } else { "" }),
            ));
        }
        Ok(items)
    }
}
