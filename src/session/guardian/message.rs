//! What the program and its guardian say to each other.

use crate::session::backend::ConsoleKeys;

/// A message to the guardian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::session) enum Order {
    /// Enter graphics mode, unless another program holds the VT. The guardian answers with `Keys`
    /// and then `Holding`. If the VT is taken, `NotHolding` comes first and `Holding` follows once
    /// the other program has let go.
    Claim,
    /// Enter graphics mode in place of a guardian that died.
    TakeOver,
    /// Enter graphics mode whoever holds the VT, and do not restore the VT at the end.
    Borrow,
    /// Switch the keyboard off even while the program is the terminal's foreground job.
    Mute,
    AllowSwitch,
    Activate(u8),
}

impl Order {
    pub(super) fn encode(self) -> [u8; 2] {
        match self {
            Self::Claim => [0, 0],
            Self::TakeOver => [1, 0],
            Self::Mute => [2, 0],
            Self::AllowSwitch => [3, 0],
            Self::Activate(vt) => [4, vt],
            Self::Borrow => [5, 0],
        }
    }

    pub(super) fn decode(bytes: [u8; 2]) -> Option<Self> {
        let vt = Self::Activate(bytes[1]);
        [
            Self::Claim,
            Self::TakeOver,
            Self::Borrow,
            Self::Mute,
            Self::AllowSwitch,
            vt,
        ]
        .into_iter()
        .find(|order| order.encode() == bytes)
    }
}

/// A message from the guardian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::session) enum GuardianReport {
    Holding,
    NotHolding,
    /// Where the keys go. This is sent after the claim, and at each change.
    Keys(ConsoleKeys),
    /// The kernel wants to switch to another VT. Answer with `AllowSwitch`.
    SwitchWanted,
    Switched,
    /// The guardian has ended.
    Gone,
}

impl GuardianReport {
    /// A report is sent as its index in this list.
    const SENT: [Self; 7] = [
        Self::Holding,
        Self::NotHolding,
        Self::Keys(ConsoleKeys::Muted),
        Self::Keys(ConsoleKeys::Discarded),
        Self::Keys(ConsoleKeys::Exposed),
        Self::SwitchWanted,
        Self::Switched,
    ];

    pub(super) fn encode(self) -> u8 {
        Self::SENT.iter().take_while(|&&it| it != self).count() as u8
    }

    pub(super) fn decode(byte: u8) -> Option<Self> {
        Self::SENT.get(usize::from(byte)).copied()
    }
}
