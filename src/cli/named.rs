//! Files that the user names outright.

use super::output;
use crate::common::{Result, Source};
use crate::lang::{self, NamedRequest};
use crate::revision::read_file;
use std::path::Path;
use std::sync::Arc;

pub fn source(file: &Path) -> Result<Source> {
    let (decoded, name) = (read_file(file)?, file.to_string_lossy());
    output::warn(decoded.guessed.map(|encoding| format!("{name}: not UTF-8, so it was read as {encoding}")).as_slice());
    Ok(Source::new(&name, decoded.text))
}

pub fn requests(file: &Path) -> Result<Vec<NamedRequest>> {
    lang::read_requests(&Arc::new(source(file)?))
}
