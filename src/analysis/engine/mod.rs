//! The request space, the solver, and the parts of a policy that a question touches.

mod description;
mod focus;
mod inquiry;
mod session;
mod sites;
mod space;
mod terms;

pub use description::summarise_space;
pub use focus::{Focus, align, conditions_to_cover, presence};
pub use inquiry::Asker;
pub use session::{Session, Settings, rule_ref, rule_refs};
pub use sites::{Site, sites_within};
pub use space::{Frame, schema_of};
