//! A touchscreen that the agent makes with uinput, since QEMU 7.2 emulates none.

use std::io;

use evdev::{
    AbsInfo, AbsoluteAxisCode as Axis, AttributeSet, EventType, InputEvent, KeyCode, PropType,
    UinputAbsSetup, uinput::VirtualDevice,
};

use super::system::sh;
use crate::{Result, error::Context};

pub(super) const NAME: &str = "vkms-ci touchscreen";
/// The highest position along each side. The lowest is 0.
const LAST_POSITION: i32 = 32767;
const LAST_TRACKING_ID: i32 = 0xffff;

/// A multi-touch panel, which also reports its finger as a single-touch panel does.
pub(super) struct Touchscreen {
    device: VirtualDevice,
    is_touched: bool,
    tracking_id: i32,
}

fn create() -> io::Result<VirtualDevice> {
    let mut builder = VirtualDevice::builder()?
        .name(NAME)
        .with_properties(&AttributeSet::from_iter([PropType::DIRECT]))?
        .with_keys(&AttributeSet::from_iter([KeyCode::BTN_TOUCH]))?;
    for (axis, highest) in [
        (Axis::ABS_X, LAST_POSITION),
        (Axis::ABS_Y, LAST_POSITION),
        (Axis::ABS_MT_POSITION_X, LAST_POSITION),
        (Axis::ABS_MT_POSITION_Y, LAST_POSITION),
        (Axis::ABS_MT_SLOT, 9),
        (Axis::ABS_MT_TRACKING_ID, LAST_TRACKING_ID),
    ] {
        let range = AbsInfo::new(0, 0, highest, 0, 0, 0);
        builder = builder.with_absolute_axis(&UinputAbsSetup::new(axis, range))?;
    }
    builder.build()
}

impl Touchscreen {
    /// Makes the device, and waits until udevd has described it, if udevd runs.
    pub fn plug() -> Result<Touchscreen> {
        let device = create().context("make the touchscreen")?;
        sh("[ ! -e /run/udev/control ] || udevadm settle")?;
        Ok(Touchscreen {
            device,
            is_touched: false,
            tracking_id: 0,
        })
    }

    /// Puts the finger at `place`, which is in fractions of the sides. `None` lifts the finger.
    pub fn touch(&mut self, place: Option<(f64, f64)>) -> Result<()> {
        if !std::mem::replace(&mut self.is_touched, place.is_some()) {
            self.tracking_id = (self.tracking_id + 1) % LAST_TRACKING_ID;
        }
        let mut axes = vec![(
            Axis::ABS_MT_TRACKING_ID,
            place.map_or(-1, |_| self.tracking_id),
        )];
        if let Some((x, y)) = place {
            let [x, y] =
                [x, y].map(|it| (it.clamp(0.0, 1.0) * f64::from(LAST_POSITION)).round() as i32);
            axes.extend([
                (Axis::ABS_MT_POSITION_X, x),
                (Axis::ABS_MT_POSITION_Y, y),
                (Axis::ABS_X, x),
                (Axis::ABS_Y, y),
            ]);
        }
        let moves = axes
            .into_iter()
            .map(|(axis, value)| InputEvent::new(EventType::ABSOLUTE.0, axis.0, value));
        let button = InputEvent::new(
            EventType::KEY.0,
            KeyCode::BTN_TOUCH.0,
            self.is_touched.into(),
        );
        self.device
            .emit(&Vec::from_iter(moves.chain([button])))
            .context("touch the touchscreen")
    }
}
