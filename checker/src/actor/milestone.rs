//! What a workload tells a simulation, which cannot look at the whole system after every step.

use crate::ids::Obj;

/// Something whose end a protocol detects.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Work,
    Round(u32),
    Object(Obj),
}

#[derive(Clone, Copy)]
pub(crate) enum Milestone {
    /// One thing that kept the subject from ending is gone. It ends with the last of them.
    Released(Subject),
    /// The subject cannot have ended before its holder did.
    HeldUntilEnd { subject: Subject, holder: Subject },
    /// The protocol claims that the subject has ended.
    Claimed(Subject),
}
