//! The exit codes.

/// How a command that ran to its end came out. The worst of several is the largest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    Good = 0,
    Bad = 1,
    Failed = 2,
}

impl Outcome {
    pub(super) fn good_if(condition: bool) -> Self {
        if condition { Self::Good } else { Self::Bad }
    }
}
