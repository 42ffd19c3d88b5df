//! The files of one folder, read as one module.

use super::syntax::{self, Block, Body, Expr};
use crate::common::{Problem, Result};
use crate::revision::{beside, folder_of};
use crate::sources::unreadable::why_hidden;
use crate::sources::{Broken, Files, Paths};
use std::collections::BTreeMap;
use std::sync::Arc;

const ENDINGS: [&str; 4] = [".tf", ".tofu", ".tf.json", ".tofu.json"];
const DOWNLOADS: [&str; 2] = [".terraform", ".terragrunt-cache"];

#[derive(Default)]
pub struct Module {
    pub folder: Arc<str>,
    pub files: Paths,
    /// By address: `aws_iam_role.app`, `data.aws_region.here`, `module.logs`, `var.name`, `provider.aws.east`.
    pub blocks: BTreeMap<String, Arc<Block>>,
    /// By address, as in `local.name`.
    pub locals: BTreeMap<String, Arc<Expr>>,
    pub moves: Vec<Move>,
    /// Whether it keeps state of its own, so that it is applied even if something calls it.
    pub has_backend: bool,
    pub broken: Vec<Broken>,
}

pub struct Move {
    pub from: String,
    pub to: String,
}

pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub fn is_downloaded(path: &str) -> bool {
    path.split('/').any(|part| DOWNLOADS.contains(&part))
}

/// Whether Terraform or OpenTofu would read it as part of its folder's module.
pub fn is_code(path: &str) -> bool {
    // Cookiecutter and Copier mark the skeleton of a project in its folder's name.
    let is_left_out = file_name(path).starts_with('.') || is_downloaded(path) || path.contains("{{");
    ENDINGS.iter().any(|ending| path.ends_with(ending)) && !is_left_out
}

/// The file that OpenTofu reads in its place.
pub fn shadow(files: &Files<'_>, path: &str) -> Option<String> {
    let own = path.strip_suffix(".tf").map(|start| format!("{start}.tofu"));
    own.or_else(|| Some(format!("{}.tofu.json", path.strip_suffix(".tf.json")?))).filter(|own| files.has(own))
}

fn is_override(path: &str) -> bool {
    file_name(path).split('.').next().is_some_and(|stem| stem == "override" || stem.ends_with("_override"))
}

pub fn code_in(files: &Files<'_>, folder: &str) -> Paths {
    files.snapshot.paths_in(folder).filter(|path| is_code(path) && files.has(path)).cloned().collect()
}

pub fn parsed(files: &Files<'_>, path: &Arc<str>) -> Arc<Result<Body>> {
    files.made(path, || match files.source(path) {
        Some(source) => syntax::parse(&source),
        None => Err(files.problem(path).unwrap_or_else(|| Problem::new("the file is missing").in_file(path))),
    })
}

/// The folder that a module's `source` names, if that is a path within the revision.
pub fn local_folder(file: &str, source: &str) -> Option<String> {
    let source = source.replace('\\', "/");
    let is_path = matches!(source.split('/').next(), Some("." | ".."));
    beside(file, &source).filter(|_| is_path)
}

/// `aws_iam_role.app[0]` and `aws_iam_role.app` are one object, as Terraform moves it by itself.
pub fn plain_address(address: &str) -> String {
    address.replace("[0]", "")
}

impl Module {
    pub fn read(files: &Files<'_>, folder: &str) -> Self {
        // Of two files that are compared on their own, neither is part of the other's module.
        let named = files.named.iter().filter(|named| files.is_alone && is_code(named) && folder_of(named) == folder);
        let paths: Paths = Some(named.cloned().collect())
            .filter(|named: &Paths| !named.is_empty())
            .unwrap_or_else(|| code_in(files, folder));
        let mut readable: Vec<&Arc<str>> =
            paths.iter().filter(|path| shadow(files, path).is_none() && why_hidden(files, path).is_none()).collect();
        readable.sort_by_key(|path| is_override(path));
        let mut module = Self { folder: folder.into(), files: paths.clone(), ..Self::default() };
        for path in readable {
            match &*parsed(files, path) {
                Ok(body) => module.add(body, path),
                Err(problem) => module.broken.push(Broken::new(path, problem.clone())),
            }
        }
        module
    }

    pub fn add(&mut self, body: &Body, path: &str) {
        for block in &body.blocks {
            match &*block.kind {
                "locals" => {
                    for local in &block.body.attributes {
                        let address = format!("local.{}", local.name);
                        let address = if self.locals.contains_key(&address) && !is_override(path) {
                            in_file(&address, path)
                        } else {
                            address
                        };
                        self.locals.insert(address, local.value.clone());
                    }
                }
                "moved" => {
                    let address = |end: &str| Some(plain_address(&block.body.get(end)?.reference()));
                    self.moves.extend(address("from").zip(address("to")).map(|(from, to)| Move { from, to }));
                }
                "terraform" => {
                    self.has_backend |= block.body.blocks.iter().any(|own| matches!(&*own.kind, "backend" | "cloud"))
                }
                _ => self.add_block(block, path),
            }
        }
    }

    fn add_block(&mut self, block: &Arc<Block>, path: &str) {
        let Some(mut address) = address_of(block) else { return };
        match self.blocks.get(&address) {
            Some(original) if is_override(path) => {
                _ = self.blocks.insert(address, Arc::new(overridden(original, block)))
            }
            _ => {
                while self.blocks.contains_key(&address) {
                    address = in_file(&address, path);
                }
                self.blocks.insert(address, block.clone());
            }
        }
    }

    /// Terraform refuses a name that is declared twice, but a folder of snippets has them. Each file sees its own.
    pub fn seen_from(&self, address: String, file: &str) -> String {
        Some(in_file(&address, file))
            .filter(|own| self.blocks.contains_key(own) || self.locals.contains_key(own))
            .unwrap_or(address)
    }

    pub fn blocks_of<'m>(&'m self, kind: &'m str) -> impl Iterator<Item = (&'m String, &'m Arc<Block>)> {
        self.blocks.iter().filter(move |(_, block)| &*block.kind == kind)
    }

    /// The folders of the local modules that it calls.
    pub fn callees(&self) -> impl Iterator<Item = String> {
        self.blocks_of("module")
            .filter_map(|(_, call)| local_folder(&call.place.file, call.body.get("source")?.as_text()?))
    }
}

fn in_file(address: &str, path: &str) -> String {
    format!("{address}@{}", file_name(path))
}

fn address_of(block: &Block) -> Option<String> {
    let labels = block.labels.join(".");
    Some(match &*block.kind {
        "resource" => labels,
        "variable" => format!("var.{labels}"),
        "provider" => match block.body.get("alias") {
            Some(alias) => format!("provider.{labels}.{}", alias.reference()),
            None => format!("provider.{labels}"),
        },
        kind @ ("data" | "ephemeral" | "module" | "output" | "dependency") => format!("{kind}.{labels}"),
        _ => return None,
    })
}

/// An override replaces attributes one by one, and nested blocks kind by kind.
fn overridden(original: &Block, later: &Block) -> Block {
    let (mut block, replaced) = (original.clone(), later.body.names());
    block.body.attributes.retain(|own| !replaced.contains(&&*own.name));
    block.body.blocks.retain(|own| !replaced.contains(&own.made_kind()));
    block.body.attributes.extend(later.body.attributes.iter().cloned());
    block.body.blocks.extend(later.body.blocks.iter().cloned());
    block
}
