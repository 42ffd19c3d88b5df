//! Where policies are kept: in a file, in another tool's manifest, in a module.
//!
//! A source turns files into entry points, and says what it could not read. To add one, implement
//! `PolicySource` in a folder of its own, and add it to `ALL`.

mod cloudformation;
mod contents;
mod exchange;
mod facpl;
mod files;
mod holders;
mod iam;
mod jinja;
mod kubernetes;
mod link;
mod naming;
mod object_types;
mod source;
mod surroundings;
mod template;
mod terraform;
mod unreadable;
mod unsupported;
mod vocabulary;
mod xacml;

pub use contents::{Broken, Contents, Paths, Sway, Unread};
pub use files::{Cache, Files};
pub use source::{Both, Brief, PolicySource};

/// A file that one source takes is not offered to those that look for IAM by its shape, or to the last.
pub static ALL: &[&dyn PolicySource] = &[
    &terraform::Terraform,
    &cloudformation::CloudFormation,
    &kubernetes::Kubernetes,
    &jinja::Jinja,
    &facpl::Facpl,
    &xacml::Xacml,
    &unsupported::Unsupported,
    &iam::Iam,
    &unreadable::Unreadable,
];

/// For messages that say what was looked for.
pub const LANGUAGES: &str = "CloudFormation, FACPL, IAM, Kubernetes RBAC, Terraform or XACML";

/// Whether a file of this name can hold a policy.
pub fn may_read(path: &str) -> bool {
    ALL.iter().any(|source| source.may_read(path))
}

/// What rests on an edited value, in any source.
fn readers_of(trace: &exchange::Trace, files: &Files<'_>) -> crate::common::Result<exchange::Readers> {
    ALL.iter().map(|source| source.readers_of(trace, files)).collect()
}

/// Whether a file may rest on files outside its own folder.
pub fn needs_other_folders(file: &crate::common::Source) -> bool {
    ALL.iter().any(|source| source.needs_other_folders(file))
}
