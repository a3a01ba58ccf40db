//! Descriptions of the cards that a test configures, and the shell scripts that create the cards.

mod card;
mod connector;
mod edid;
mod limits;
mod presets;
mod vkms_layout;

pub use card::{FixedMatrix, Hardware, Tiling, YuvPlanes};
pub use connector::{Connector, ConnectorKind, Failures};
pub use edid::Edid;
pub use limits::Limits;
pub use vkms_layout::VkmsLayout;
pub(crate) use vkms_layout::{CONFIGFS_CARD, CONFIGFS_DEVICE};
