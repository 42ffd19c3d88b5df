//! What a policy's text does not settle.
//!
//! A front end writes `switch.between(usual, other)` where a test has two meanings. A rule's `target` has every
//! switch off, and its `open_target` keeps them, so that an analysis can ask again with some of them on.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Switch {
    /// The real engine may behave otherwise. The words say how, as a clause that can follow "whether".
    Doubt(&'static str),
    /// A doubt about what one pattern matches. Regions show patterns as written, so it applies to them too.
    PatternDoubt(&'static str),
    /// Unknowns may be any values, and not just names that differ from each other and from all that is written.
    Coincidence,
    /// The principal's own account does not allow the request, so a grant to the account does not count.
    AccountRefuses,
    /// The principal's boundary or session policy does not allow it, so a grant to its role does not count.
    BoundaryRefuses,
    /// The caller is someone else in the same account, whom no rule names.
    Unnamed,
}

impl Switch {
    pub fn is_doubt(self) -> bool {
        matches!(self, Self::Doubt(_)) || self.rereads_patterns()
    }

    pub fn rereads_patterns(self) -> bool {
        matches!(self, Self::PatternDoubt(_) | Self::Coincidence)
    }

    /// What reports call it.
    pub fn question(self) -> String {
        let clause = match self {
            Self::Doubt(clause) | Self::PatternDoubt(clause) => clause,
            Self::Coincidence => "values that are not known here turn out to be the same",
            Self::AccountRefuses => "the principal's own account allows the request",
            Self::BoundaryRefuses => "a role's boundary and session policies limit a grant to it",
            Self::Unnamed => "a rule names the principal",
        };
        format!("whether {clause}")
    }
}
