use super::blobs::Blobs;
use super::decode::{Decoded, decode, too_large};
use super::filters::{Filters, GIT_CRYPT_MARK};
use crate::common::limits::{FILE_BYTES, FILES};
use crate::common::{Problem, Result};
use git2::Oid;
use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Bound::{Included, Unbounded};
use std::path::PathBuf;
use std::sync::Arc;

/// Where a file's bytes are. Equal contents hold equal bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    Blob(Oid),
    Disk(PathBuf),
    /// A working file that a clean filter would store as the blob `id`, which need not exist yet.
    Filtered {
        filter: String,
        id: Oid,
    },
    Submodule(Oid),
    /// With the reason.
    Unreadable(String),
}

/// The files of one revision, by their paths from its root.
#[derive(Clone, Default)]
pub struct Snapshot<'repo> {
    pub label: String,
    pub commit: Option<String>,
    pub(super) files: BTreeMap<Arc<str>, Content>,
    pub(super) objects: Option<Arc<Blobs<'repo>>>,
    pub(super) filters: Option<Arc<Filters>>,
    /// The folder that paths start from, with its last `/`, if that is not the repository's root.
    pub(super) prefix: String,
    /// Files in the working tree that git does not track, which a diff leaves out.
    pub untracked: Vec<(Arc<str>, Content)>,
}

/// How much of an oversized file is read to see whether it is a policy.
const SAMPLE_BYTES: usize = 1 << 16;
const LINK_HOPS: usize = 40;

impl Snapshot<'_> {
    pub fn empty(label: &str) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn files(&self) -> impl Iterator<Item = (&Arc<str>, &Content)> {
        self.files.iter()
    }

    /// The files in a folder, however deep.
    pub fn paths_under(&self, folder: &str) -> impl Iterator<Item = &Arc<str>> + use<'_> {
        let start = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let from_start = self.files.range::<str, _>((Included(&*start), Unbounded));
        from_start.map(|(path, _)| path).take_while(move |path| path.starts_with(&start))
    }

    /// The files directly in a folder.
    pub fn paths_in(&self, folder: &str) -> impl Iterator<Item = &Arc<str>> + use<'_> {
        let length = folder.len();
        self.paths_under(folder).filter(move |path| folder_of(path).len() == length)
    }

    pub fn get(&self, path: &str) -> Option<&Content> {
        self.files.get(path)
    }

    /// Makes a file what it is in `earlier`, which may be absent.
    pub fn restore(&mut self, path: &Arc<str>, earlier: &Snapshot<'_>) {
        match earlier.get(path) {
            Some(content) => self.files.insert(path.clone(), content.clone()),
            None => self.files.remove(path),
        };
    }

    /// Adds a file from elsewhere on disk, unless that is absent or the revision has its own.
    pub fn borrow(&mut self, path: &str, file: PathBuf) {
        if file.is_file() {
            self.files.entry(path.into()).or_insert(Content::Disk(file));
        }
    }

    /// The files that git does not track, as a revision of their own.
    pub fn only_untracked(&self) -> Self {
        Self { files: self.untracked.iter().cloned().collect(), untracked: Vec::new(), ..Self::empty(&self.label) }
    }

    /// The same revision, seen from one of its folders.
    pub fn rooted_at(&self, folder: &str) -> Self {
        let prefix = format!("{folder}/");
        let files =
            self.files().filter_map(|(path, content)| Some((path.strip_prefix(&prefix)?.into(), content.clone())));
        Self { files: files.collect(), prefix: format!("{}{prefix}", self.prefix), ..self.clone() }
    }

    /// The whole file, or the start of one that is over the limit and `false`.
    fn bytes(&self, path: &str, content: &Content) -> Result<(Vec<u8>, bool)> {
        let refuse = |cause: String| Problem::new(cause).in_file(path);
        match (content, &self.objects) {
            (Content::Blob(id), Some(objects)) => {
                let missing = |error: git2::Error| {
                    refuse(format!("cannot read the file from git: {}", error.message()))
                        .hint("a partial clone lacks file contents; clone again without `--filter`")
                };
                let take = |bytes: &[u8]| {
                    let whole = bytes.len() <= FILE_BYTES;
                    (bytes[..if whole { bytes.len() } else { SAMPLE_BYTES }].to_vec(), whole)
                };
                objects.read(*id, take).map_err(missing)
            }
            (Content::Disk(file), _) => {
                read_limited(file).map_err(|error| refuse(format!("cannot read the file: {error}")))
            }
            (Content::Filtered { filter, .. }, _) => Err(refuse(behind_filter(filter))),
            (Content::Unreadable(reason), _) => Err(refuse(reason.clone())),
            _ => Err(refuse("this is a submodule, whose files belong to another repository".into())),
        }
    }

    pub fn read(&self, path: &str, content: &Content) -> Result<Decoded> {
        match self.bytes(path, content)? {
            (bytes, true) => decode(path, &bytes),
            _ => Err(too_large(path)),
        }
    }

    /// The bytes of a file that need not be text.
    pub fn whole(&self, path: &str) -> Option<Vec<u8>> {
        let (bytes, is_whole) = self.bytes(path, self.get(path)?).ok()?;
        is_whole.then_some(bytes)
    }

    /// The text of a file, or nothing if it is absent or not text.
    pub fn text(&self, path: &str) -> Option<String> {
        Some(self.read(path, self.get(path)?).ok()?.text)
    }

    /// Whatever can be made out of the start of a file that `read` refuses.
    pub fn sample(&self, path: &str, content: &Content) -> Option<String> {
        let (bytes, _) = self.bytes(path, content).ok()?;
        Some(bytes.iter().take(SAMPLE_BYTES).filter(|byte| **byte != 0).map(|byte| char::from(*byte)).collect())
    }

    /// Why the file's bytes may not be what its users see: they have been through a clean filter.
    pub fn why_filtered(&self, path: &str) -> Option<String> {
        let content = self.get(path)?;
        let declared = match (content, self.filters.as_ref().zip(self.objects.as_ref())) {
            (Content::Filtered { filter, .. }, _) => Ok(Some(filter.clone())),
            (Content::Submodule(_) | Content::Unreadable(_), _) => return None,
            (_, Some((filters, objects))) => filters.of(&format!("{}{path}", self.prefix), &objects.store),
            (_, None) => Ok(None),
        };
        match declared {
            Ok(filter) => filter.as_deref().map(behind_filter),
            Err(cause) => Some(format!("its git attributes cannot be read, so it may be behind a filter: {cause}")),
        }
    }

    /// As `why_filtered`, for a file that is not text: git-crypt's are known even where no attribute names it.
    pub fn why_encrypted(&self, path: &str) -> Option<String> {
        let (bytes, _) = self.bytes(path, self.get(path)?).ok()?;
        bytes.starts_with(GIT_CRYPT_MARK).then(|| behind_filter("git-crypt"))
    }

    /// The id under which git stores the file, or would. It tells apart files that cannot be read.
    pub fn stored_id(&self, path: &str) -> Option<String> {
        let id = match self.get(path)? {
            Content::Blob(id) | Content::Filtered { id, .. } | Content::Submodule(id) => *id,
            Content::Disk(file) => Oid::hash_file(git2::ObjectType::Blob, file).ok()?,
            Content::Unreadable(_) => return None,
        };
        Some(id.to_string())
    }

    pub(super) fn same_bytes(&self, path: &str, other: &Snapshot<'_>) -> bool {
        match (self.get(path), other.get(path)) {
            (ours, theirs) if ours == theirs => true,
            (Some(Content::Blob(stored)), Some(Content::Filtered { id, .. })) => stored == id,
            (Some(Content::Blob(_)), Some(Content::Blob(_))) | (None, _) | (_, None) => false,
            (Some(ours), Some(theirs)) => {
                matches!((self.bytes(path, ours), other.bytes(path, theirs)), (Ok((a, true)), Ok((b, true))) if a == b)
            }
        }
    }

    /// Makes each symbolic link stand for what it names in this same revision. Nothing outside is ever read.
    pub(super) fn follow_links(&mut self, links: &BTreeMap<Arc<str>, String>) {
        let mut aliases = Vec::new();
        for (link, written) in links {
            let before = aliases.len();
            if let Some(target) = final_target(link, links).filter(|target| !is_within(link, target)) {
                let from_target = self.files.range::<str, _>((Included(&*target), Unbounded));
                let reached = from_target.take_while(|(path, _)| path.starts_with(&target));
                let reached = reached.filter(|(path, _)| is_within(path, &target)).take(FILES.saturating_sub(before));
                aliases.extend(
                    reached.map(|(path, content)| (format!("{link}{}", &path[target.len()..]).into(), content.clone())),
                );
            }
            if aliases.len() == before {
                let reason = format!("this is a symbolic link to `{written}`, which is not a file of this revision");
                aliases.push((link.clone(), Content::Unreadable(reason)));
            }
        }
        self.files.extend(aliases);
    }
}

fn behind_filter(filter: &str) -> String {
    format!("git stores it through the filter `{filter}`, which may hide a policy")
}

fn final_target(link: &str, links: &BTreeMap<Arc<str>, String>) -> Option<String> {
    let mut path = link.to_owned();
    for _ in 0..LINK_HOPS {
        let ends = path.match_indices('/').map(|(end, _)| end).chain([path.len()]);
        let Some((end, target)) = ends.into_iter().find_map(|end| Some((end, links.get(&path[..end])?))) else {
            return Some(path);
        };
        path = beside(&path[..end], target)? + &path[end..];
    }
    None
}

pub(super) fn read_limited(file: &std::path::Path) -> std::io::Result<(Vec<u8>, bool)> {
    let file = std::fs::File::open(file)?;
    let oversized = file.metadata()?.len() > FILE_BYTES as u64;
    let mut bytes = Vec::new();
    file.take(if oversized { SAMPLE_BYTES } else { FILE_BYTES + 1 } as u64).read_to_end(&mut bytes)?;
    let whole = !oversized && bytes.len() <= FILE_BYTES;
    Ok((bytes, whole))
}

/// A path's bytes as text. Bytes that are not UTF-8 become escapes, so that different names stay different.
pub(super) fn path_text(bytes: &[u8]) -> String {
    let chunks = bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()));
    std::str::from_utf8(bytes).map_or_else(|_| chunks.collect(), str::to_owned)
}

pub fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// Whether `path` is `place` or lies under it. The empty place is the root.
pub fn is_within(path: &str, place: &str) -> bool {
    place.is_empty() || path.strip_prefix(place).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// The path that `relative` names from the folder of `file`, unless it leaves the revision.
pub fn beside(file: &str, relative: &str) -> Option<String> {
    if relative.starts_with('/') {
        return None;
    }
    let mut parts = Vec::new();
    for part in folder_of(file).split('/').chain(relative.split('/')) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}
