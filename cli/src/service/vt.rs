//! The keeper's VT.

pub(super) use scanout::raw::{FRONT_VT, KeptVt as Vt};
