//! DRM leases, by which each screen of a card can have its own program.
//!
//! The card's DRM master is the *lessor*. It listens on a socket, and leases the outputs that it does not
//! use. A *lessee* treats its lease as one more card, which vanishes when the lessor ends.

mod grant;
mod lessee;
mod lessor;
mod link;

pub(super) use lessee::Borrowed;
pub(super) use lessor::Lessor;
