//! The kinds of difference, each with its usual cause.

use schemars::JsonSchema;
use serde::Serialize;

use crate::layout::field::Role;

// Differences are reported in this order. Those up to `Content` change what the files hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Added,
    Removed,
    Content,
    Name,
    Attributes,
    Timestamp,
    Order,
    Placement,
    Serial,
    Label,
    Geometry,
    Partition,
    BootCode,
    Slack,
    FreeSpace,
    Other,
}

impl Kind {
    /// As JSON has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Removed => "removed",
            Self::Content => "content",
            Self::Name => "name",
            Self::Attributes => "attributes",
            Self::Timestamp => "timestamp",
            Self::Order => "order",
            Self::Placement => "placement",
            Self::Serial => "serial",
            Self::Label => "label",
            Self::Geometry => "geometry",
            Self::Partition => "partition",
            Self::BootCode => "boot-code",
            Self::Slack => "slack",
            Self::FreeSpace => "free-space",
            Self::Other => "other",
        }
    }

    /// The kind of a change to a field that has this role.
    pub(super) fn of_role(role: Role) -> Self {
        match role {
            Role::Name => Self::Name,
            Role::Attributes => Self::Attributes,
            Role::Time => Self::Timestamp,
            Role::Placement => Self::Placement,
            Role::Serial => Self::Serial,
            Role::Label => Self::Label,
            Role::Geometry => Self::Geometry,
            Role::Partition => Self::Partition,
            Role::Code => Self::BootCode,
            Role::Size | Role::Derived | Role::Reserved | Role::Other => Self::Other,
        }
    }
}

/// The kinds that move clusters or slots, and so change counts, hints and dot entries too.
pub const REALLOCATING: &[Kind] = &[
    Kind::Added,
    Kind::Removed,
    Kind::Content,
    Kind::Placement,
    Kind::Geometry,
];
