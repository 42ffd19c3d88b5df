//! The files of a commit, the index, a merge or a folder; their decoding; and the textual diff.

mod blobs;
mod changes;
mod decode;
mod filters;
mod folder;
mod history;
mod open;
mod pathspec;
mod program;
mod proposal;
mod remotes;
mod repository;
mod snapshot;
mod text_diff;

pub use changes::{FileChange, changed_files};
pub use decode::decode;
pub use folder::{Depth, Location, read_file};
pub use history::{CommitInfo, Mainline};
pub use pathspec::Pathspec;
pub use proposal::{Landing, Proposal};
pub use repository::{Comparison, Repository};
pub use snapshot::{Content, Snapshot, beside, folder_of, is_within};
pub use text_diff::{LineKind, edited_lines, marked_lines, matching_lines, unified_diff};
