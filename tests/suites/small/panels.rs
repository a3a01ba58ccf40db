//! Touch panels that speak each of the kernel's protocols, made with uinput.

use evdev::uinput::VirtualDevice;
use evdev::{
    AbsInfo, AbsoluteAxisCode as Abs, AttributeSet, EventType, InputEvent, KeyCode, UinputAbsSetup,
};

const RANGE: i32 = 4096;
const SYN_MT_REPORT: u16 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    /// `ABS_X`, `ABS_PRESSURE` and `BTN_TOUCH`, as ads7846 has them.
    Resistive,
    PressureOnly,
    /// Multi-touch without slots, and without `ABS_X`.
    Unslotted,
    /// Multi-touch with slots, and without `ABS_X`.
    Slotted,
}

pub struct Panel(VirtualDevice, Protocol);

impl Panel {
    /// The device has the protocol's name.
    pub fn plug(protocol: Protocol) -> Self {
        let axes: &[Abs] = match protocol {
            Protocol::Resistive | Protocol::PressureOnly => {
                &[Abs::ABS_X, Abs::ABS_Y, Abs::ABS_PRESSURE]
            }
            Protocol::Unslotted => &[Abs::ABS_MT_POSITION_X, Abs::ABS_MT_POSITION_Y],
            Protocol::Slotted => &[
                Abs::ABS_MT_POSITION_X,
                Abs::ABS_MT_POSITION_Y,
                Abs::ABS_MT_SLOT,
                Abs::ABS_MT_TRACKING_ID,
            ],
        };
        let name = format!("{protocol:?}");
        let mut builder = VirtualDevice::builder().unwrap().name(&name);
        for &axis in axes {
            let max = if axis == Abs::ABS_MT_SLOT {
                4
            } else {
                RANGE - 1
            };
            builder = builder
                .with_absolute_axis(&UinputAbsSetup::new(axis, AbsInfo::new(0, 0, max, 0, 0, 0)))
                .unwrap();
        }
        if protocol == Protocol::Resistive {
            builder = builder
                .with_keys(&AttributeSet::from_iter([KeyCode::BTN_TOUCH]))
                .unwrap();
        }
        Self(builder.build().unwrap(), protocol)
    }

    /// Touches and lifts. The position is from 0 to 1 along the panel's own axes.
    pub fn tap(&mut self, at: [f64; 2]) {
        let [x, y] = at.map(|it| (it * f64::from(RANGE)) as i32);
        let abs = |axis: Abs, value| InputEvent::new(EventType::ABSOLUTE.0, axis.0, value);
        let end_of_finger = InputEvent::new(EventType::SYNCHRONIZATION.0, SYN_MT_REPORT, 0);
        let multi = [
            abs(Abs::ABS_MT_POSITION_X, x),
            abs(Abs::ABS_MT_POSITION_Y, y),
        ];
        for is_down in [1, 0] {
            let events = match self.1 {
                // The kernel drops `BTN_TOUCH` from a panel that does not have it.
                Protocol::Resistive | Protocol::PressureOnly => vec![
                    InputEvent::new(EventType::KEY.0, KeyCode::BTN_TOUCH.0, is_down),
                    abs(Abs::ABS_X, x),
                    abs(Abs::ABS_Y, y),
                    abs(Abs::ABS_PRESSURE, 200 * is_down),
                ],
                Protocol::Unslotted if is_down == 1 => vec![multi[0], multi[1], end_of_finger],
                Protocol::Unslotted => vec![end_of_finger],
                Protocol::Slotted => vec![
                    abs(Abs::ABS_MT_TRACKING_ID, is_down - 1),
                    multi[0],
                    multi[1],
                ],
            };
            self.0.emit(&events).unwrap();
        }
    }

    /// Waits until the process `pid` has the panel open.
    pub fn wait_until_opened_by(&mut self, pid: impl std::fmt::Display) {
        let node = self
            .0
            .enumerate_dev_nodes_blocking()
            .unwrap()
            .next()
            .unwrap()
            .unwrap();
        vkms_ci::wait_until("the panel to be opened", || {
            let open = std::fs::read_dir(format!("/proc/{pid}/fd"))
                .unwrap()
                .flatten();
            // scanout keeps two descriptors for each input device, and reads events from the second.
            let links = open.flat_map(|fd| std::fs::read_link(fd.path()));
            links
                .filter(|link| link.file_name() == node.file_name())
                .count()
                == 2
        });
    }
}
