//! Descriptions of the cards that a test puts together, and the shell scripts that make them.

mod card;
mod connector;
mod edid;
mod limits;
mod presets;
mod vkms_layout;

pub use card::Hardware;
pub use connector::{Connector, ConnectorKind, Failures};
pub use edid::Edid;
pub use limits::Limits;
pub use vkms_layout::VkmsLayout;
pub(crate) use vkms_layout::{CONFIGFS_CARD, CONFIGFS_DEVICE};
