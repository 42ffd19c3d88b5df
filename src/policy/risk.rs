//! Why a change matters. These rank and explain; they are no part of any proof.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What a change newly allows, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Risk {
    Public,
    Admin,
    Escalation,
    NewAccount,
    Guardrail,
    Credentials,
}

impl Risk {
    pub const ALL: [Self; 6] =
        [Self::Public, Self::Admin, Self::Escalation, Self::NewAccount, Self::Guardrail, Self::Credentials];

    pub fn name(self) -> &'static str {
        match self {
            Self::Public => "public",
            Self::Admin => "admin",
            Self::Escalation => "escalation",
            Self::NewAccount => "new-account",
            Self::Guardrail => "guardrail",
            Self::Credentials => "credentials",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Public => "anyone may do it, or any customer of a shared provider",
            Self::Admin => "it gives every action, or control of access itself",
            Self::Escalation => "it completes a published way to gain more access",
            Self::NewAccount => "it lets in an account, organisation or provider that had no access",
            Self::Guardrail => "an explicit deny stopped it before",
            Self::Credentials => "it reads secrets or obtains credentials",
        }
    }
}

/// How much an action can do, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Level {
    List,
    Read,
    Tagging,
    Write,
    /// It manages permissions.
    Permissions,
}

impl Level {
    pub const ALL: [Self; 5] = [Self::List, Self::Read, Self::Tagging, Self::Write, Self::Permissions];

    pub fn name(self) -> &'static str {
        match self {
            Self::List => "list",
            Self::Read => "read",
            Self::Tagging => "tagging",
            Self::Write => "write",
            Self::Permissions => "permissions",
        }
    }
}
