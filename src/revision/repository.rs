//! Revisions that are in git. Nothing here writes to the repository or its working tree.

use super::blobs::Blobs;
use super::filters::{self, ATTRIBUTES_FILE, Filters};
use super::folder::{Listing, within_file_limit};
use super::open;
use super::snapshot::{Content, Snapshot, beside, path_text};
use crate::common::{Problem, Result, Sides};
use git2::{Commit, Delta, DiffOptions, ErrorCode, Index, IndexEntryExtendedFlag, Oid, Tree};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const MODE_KIND: u32 = 0o170000;
const MODE_TREE: u32 = 0o040000;
const MODE_LINK: u32 = 0o120000;
const MODE_SUBMODULE: u32 = 0o160000;

/// Two revisions, as `git diff` would name them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comparison {
    WorkingTree {
        base: String,
    },
    Staged {
        base: String,
    },
    Commits {
        base: String,
        head: String,
    },
    /// From where `head` left `base`.
    SinceFork {
        base: String,
        head: String,
    },
    /// `base` against the result of merging `head` into it.
    Merge {
        base: String,
        head: String,
    },
}

impl Comparison {
    /// Reads `A..B` and `A...B`, where an empty side is `HEAD`; and `A^!` and `A^-N`, which start from a parent.
    pub fn of_range(range: &str) -> Option<Self> {
        let named = |side: &str| if side.is_empty() { "HEAD".to_owned() } else { side.to_owned() };
        let Some((base, head)) = range.split_once("..") else {
            let (commit, parent) = range.strip_suffix("^!").map(|commit| (commit, "")).or(range.rsplit_once("^-"))?;
            let is_number = parent.bytes().all(|byte| byte.is_ascii_digit());
            return is_number.then(|| Self::Commits { base: format!("{commit}^{parent}"), head: commit.into() });
        };
        Some(match head.strip_prefix('.') {
            Some(head) => Self::SinceFork { base: named(base), head: named(head) },
            None => Self::Commits { base: named(base), head: named(head) },
        })
    }
}

pub struct Repository {
    pub(super) git: git2::Repository,
}

impl From<git2::Error> for Problem {
    fn from(error: git2::Error) -> Self {
        let message = error.message();
        let problem = Problem::new(format!("cannot read the repository: {message}"));
        let cures = [
            ("refstorage", "libgit2 cannot read reftable; run `git refs migrate --ref-format=files`"),
            (
                "object format",
                "libgit2 cannot read SHA-256 repositories; check out both sides and use `diff --no-index`",
            ),
            ("'link'", "libgit2 cannot read a split index; run `git update-index --no-split-index`"),
            ("'sdir'", "libgit2 cannot read a sparse index; run `git sparse-checkout reapply --no-sparse-index`"),
            (
                "extensions.partialclone",
                "libgit2 cannot read this older mark of a partial clone; run `git config remote.origin.promisor true` \
                 and `git config --unset extensions.partialClone`",
            ),
            ("not owned by", "trust it with `git config --global --add safe.directory PATH`"),
        ];
        match cures.into_iter().find(|(sign, _)| message.contains(sign)) {
            Some((_, cure)) => problem.hint(cure),
            None => problem,
        }
    }
}

/// A revision's name as people write it.
fn label(revision: &str) -> &str {
    if revision.len() == 40 && Oid::from_str(revision).is_ok() {
        return &revision[..10];
    }
    revision.strip_prefix("refs/remotes/").unwrap_or(revision)
}

impl Repository {
    /// Finds the repository as git does, which includes the quarantine and the index that hooks are given.
    pub fn open() -> Result<Self> {
        // Hashing every blob again would double the time to read a large revision.
        git2::opts::strict_hash_verification(false);
        match open::from_environment() {
            Ok(git) => Ok(Self { git }),
            Err(error) if error.code() == ErrorCode::NotFound => Err(Problem::new("not a git repository")
                .hint("to compare two files or folders, use `diff --no-index OLD NEW`")),
            Err(error) => Err(error.into()),
        }
    }

    pub fn working_tree(&self) -> Option<&Path> {
        self.git.workdir()
    }

    /// The path from the root of something named from the current folder.
    pub fn path_from_root(&self, path: &Path) -> Result<String> {
        let top = self.working_tree().and_then(|top| top.canonicalize().ok());
        let here = std::env::current_dir().and_then(|here| here.canonicalize()).unwrap_or_default();
        let full = here.join(path);
        // Links on the way to the working tree are followed, and those inside it are not.
        let below = |top: PathBuf| {
            full.ancestors().collect::<Vec<_>>().into_iter().rev().find_map(|outer| {
                Some(outer.canonicalize().ok()?.strip_prefix(&top).ok()?.join(full.strip_prefix(outer).ok()?))
            })
        };
        let inside = top.and_then(below).unwrap_or_else(|| path.into());
        let written = path_text(inside.as_os_str().as_encoded_bytes()).replace(std::path::MAIN_SEPARATOR, "/");
        beside("", &written).ok_or_else(|| Problem::new("this path is outside the repository").in_file(path.display()))
    }

    /// The `.git` folder that all working trees share.
    pub fn git_folder(&self) -> &Path {
        self.git.commondir()
    }

    /// A relative `core.hooksPath` starts from the folder that git runs the hook in.
    pub fn hooks_folder(&self, runs_in: &Path) -> Result<PathBuf> {
        match self.git.config().and_then(|config| config.get_path("core.hooksPath")) {
            Ok(configured) if matches!(configured.to_str(), Some("" | "/dev/null")) => {
                Err(Problem::new("`core.hooksPath` names no folder, so git runs no hooks")
                    .hint("run `git config --unset core.hooksPath`, or set it to a folder"))
            }
            Ok(configured) => Ok(runs_in.join(configured)),
            Err(_) => Ok(self.git_folder().join("hooks")),
        }
    }

    /// Whether the next commit concludes a merge, squashed or not.
    pub fn is_merging(&self) -> bool {
        self.git.path().join("MERGE_HEAD").exists() || self.is_squashing()
    }

    pub fn is_squashing(&self) -> bool {
        self.git.path().join("SQUASH_MSG").exists()
    }

    fn shallow_advice(&self, problem: Problem, wanted: &str) -> Problem {
        if !self.git.is_shallow() {
            return problem;
        }
        let wanted = wanted.strip_prefix("refs/remotes/").unwrap_or(wanted);
        let branch = wanted.strip_prefix("origin/").unwrap_or(wanted).split(['~', '^']).next().unwrap_or(wanted);
        let refspec = match branch {
            "HEAD" => String::new(),
            _ if Oid::from_str(branch).is_ok() => format!(" {branch}"),
            _ if wanted.starts_with("origin/") => format!(" {branch}:refs/remotes/origin/{branch}"),
            _ => format!(" {branch}:{branch}"),
        };
        problem.hint(format!(
            "this is a shallow clone; run `git fetch --unshallow origin{refspec}`, \
             or set `fetch-depth: 0` (GitHub) or `GIT_DEPTH: 0` (GitLab)"
        ))
    }

    fn object(&self, revision: &str) -> Result<git2::Object<'_>> {
        self.git.revparse_single(revision).map_err(|error| {
            let problem = Problem::new(format!("unknown revision `{revision}`: {}", error.message()));
            let remote = format!("origin/{revision}");
            let problem = if self.git.revparse_single(&remote).is_ok() {
                problem.hint(format!("did you mean `{remote}`?"))
            } else if Path::new(revision).exists() {
                problem.hint("put paths after `--`, or compare two files with `--no-index`")
            } else if self.git.is_empty().unwrap_or(false) {
                problem.hint("the repository has no commits yet")
            } else {
                problem
            };
            self.shallow_advice(problem, revision)
        })
    }

    pub(super) fn commit(&self, revision: &str) -> Result<Commit<'_>> {
        self.object(revision)?.peel_to_commit().map_err(|_| Problem::new(format!("`{revision}` is not a commit")))
    }

    pub(super) fn fork_point(&self, base: &str, head: &str) -> Result<Oid> {
        self.git.merge_base(self.commit(base)?.id(), self.commit(head)?.id()).map_err(|_| {
            self.shallow_advice(Problem::new(format!("`{base}` and `{head}` have no common ancestor here")), base)
        })
    }

    pub fn snapshot(&self, revision: &str) -> Result<Snapshot<'_>> {
        let unborn = || self.git.head().is_err_and(|error| error.code() == ErrorCode::UnbornBranch);
        if revision == "HEAD" && unborn() {
            return Ok(Snapshot::empty("no commits yet"));
        }
        let object = self.object(revision)?;
        let tree =
            object.peel_to_tree().map_err(|_| Problem::new(format!("`{revision}` is not a commit or a tree")))?;
        let mut snapshot = self.finish(self.list_tree(tree)?, label(revision))?;
        snapshot.commit = object.peel_to_commit().ok().map(|commit| commit.id().to_string());
        Ok(snapshot)
    }

    pub fn snapshots(&self, comparison: &Comparison) -> Result<Sides<Snapshot<'_>>> {
        let [base, head] = match comparison {
            Comparison::WorkingTree { base } => [self.snapshot(base)?, self.working_files()?],
            Comparison::Staged { base } => {
                [self.snapshot(base)?, self.finish(self.list_index(&self.index()?)?, "the index")?]
            }
            Comparison::Commits { base, head } => [self.snapshot(base)?, self.snapshot(head)?],
            Comparison::SinceFork { base, head } => {
                let fork = self.snapshot(&self.fork_point(base, head)?.to_string())?;
                [Snapshot { label: format!("the merge base with {base}"), ..fork }, self.snapshot(head)?]
            }
            Comparison::Merge { base, head } => {
                self.fork_point(base, head)?;
                // Merged contents go to memory, not to the object store.
                self.git.odb()?.add_new_mempack_backend(1000)?;
                let merged = self.git.merge_commits(&self.commit(base)?, &self.commit(head)?, None)?;
                [
                    self.snapshot(base)?,
                    self.finish(self.list_index(&merged)?, &format!("its merge with {}", label(head)))?,
                ]
            }
        };
        Ok(Sides { base, head })
    }

    fn finish(&self, listing: Listing, label: &str) -> Result<Snapshot<'_>> {
        self.finish_with(self.filters(&listing), listing, label)
    }

    fn finish_with(&self, filters: Filters, listing: Listing, label: &str) -> Result<Snapshot<'_>> {
        let (objects, filters) = (Some(Arc::new(Blobs::of(&self.git)?)), Some(Arc::new(filters)));
        Ok(listing.finish(Snapshot { objects, filters, ..Snapshot::empty(label) }))
    }

    fn filters(&self, listing: &Listing) -> Filters {
        let attributes = listing.files.iter().filter_map(|(path, content)| match content {
            Content::Blob(id) if path.rsplit('/').next() == Some(ATTRIBUTES_FILE) => Some((path.to_string(), *id)),
            _ => None,
        });
        Filters::new(&self.git, attributes.collect())
    }

    fn list(&self, listing: &mut Listing, path: Arc<str>, mode: u32, id: Oid) -> Result<()> {
        match mode & MODE_KIND {
            MODE_SUBMODULE => listing.add(path, Content::Submodule(id)),
            MODE_LINK => {
                listing.links.insert(path, path_text(self.git.find_blob(id)?.content()));
                Ok(())
            }
            _ => listing.add(path, Content::Blob(id)),
        }
    }

    fn list_tree(&self, root: Tree<'_>) -> Result<Listing> {
        let (mut listing, mut seen) = (Listing::default(), 0);
        let mut pending = vec![(String::new(), root)];
        while let Some((prefix, tree)) = pending.pop() {
            seen += tree.len();
            within_file_limit(seen)?;
            for entry in &tree {
                let (path, mode) = (prefix.clone() + &path_text(entry.name_bytes()), entry.filemode() as u32);
                if mode & MODE_KIND == MODE_TREE {
                    pending.push((path + "/", self.git.find_tree(entry.id())?));
                } else {
                    self.list(&mut listing, path.into(), mode, entry.id())?;
                }
            }
        }
        Ok(listing)
    }

    fn index(&self) -> Result<Index> {
        if self.git.is_bare() {
            return Err(Problem::new("a bare repository has no index or working tree").hint("name two revisions"));
        }
        Ok(open::index(&self.git)?)
    }

    fn list_index(&self, index: &Index) -> Result<Listing> {
        let mut listing = Listing::default();
        for entry in index.iter() {
            let path = path_text(&entry.path).into();
            if (entry.flags >> 12) & 3 != 0 {
                listing.add(path, Content::Unreadable("the file has an unresolved merge conflict".into()))?;
            } else if !IndexEntryExtendedFlag::from_bits_truncate(entry.flags_extended).is_intent_to_add() {
                self.list(&mut listing, path, entry.mode, entry.id)?;
            }
        }
        Ok(listing)
    }

    fn working_files(&self) -> Result<Snapshot<'_>> {
        let index = self.index()?;
        let top = self.working_tree().unwrap_or(Path::new("."));
        let mut listing = self.list_index(&index)?;
        let staged_filters = self.filters(&listing);
        let mut options = DiffOptions::new();
        options.include_untracked(true).recurse_untracked_dirs(true).include_typechange(true).ignore_submodules(true);
        let mut untracked = Listing::default();
        for delta in self.git.diff_index_to_workdir(Some(&index), Some(&mut options))?.deltas() {
            let Some((file, bytes)) = delta.new_file().path().zip(delta.new_file().path_bytes()) else { continue };
            let left_out_by_sparse_checkout = index.get_path(file, 0).is_some_and(|entry| {
                IndexEntryExtendedFlag::from_bits_truncate(entry.flags_extended).is_skip_worktree()
            });
            let path: Arc<str> = path_text(bytes).into();
            match delta.status() {
                Delta::Untracked => untracked.add_from_disk(path, &top.join(file))?,
                Delta::Deleted if left_out_by_sparse_checkout => {}
                Delta::Deleted => drop((listing.files.remove(&path), listing.links.remove(&path))),
                _ => match filters::cleaned(&self.git, file) {
                    // libgit2 runs no filter, so it takes a file that was only touched for an edited one.
                    Some((_, id)) if listing.files.get(&path) == Some(&Content::Blob(id)) => {}
                    Some((filter, id)) => listing.add(path, Content::Filtered { filter, id })?,
                    None => listing.add_from_disk(path, &top.join(file))?,
                },
            }
        }
        let tracked = self.finish_with(staged_filters, listing, "the working tree")?;
        Ok(Snapshot { untracked: untracked.files.into_iter().collect(), ..tracked })
    }
}
