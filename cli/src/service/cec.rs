//! An HDMI-CEC adapter, through the kernel's interface in `linux/cec.h`.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

const TV: u8 = 0;
/// As a destination this is every device. As a sender it is a device without a logical address.
const BROADCAST: u8 = 15;
const NO_PHYSICAL_ADDRESS: u16 = 0xffff;

const IMAGE_VIEW_ON: u8 = 0x04;
const STANDBY: u8 = 0x36;
const ACTIVE_SOURCE: u8 = 0x82;
const GIVE_POWER_STATUS: u8 = 0x8f;
const REPORT_POWER_STATUS: u8 = 0x90;

/// `CEC_TX_STATUS_OK`, and also `CEC_RX_STATUS_OK`.
const STATUS_OK: u8 = 1;
const CONNECTOR_TYPE_DRM: u32 = 1;

/// `struct cec_msg`.
#[repr(C)]
#[derive(Default)]
struct Message {
    timestamps: [u64; 2],
    length: u32,
    timeout: u32,
    sequence: u32,
    flags: u32,
    bytes: [u8; 16],
    reply: u8,
    rx_status: u8,
    tx_status: u8,
    error_counts: [u8; 4],
}

/// `struct cec_log_addrs`.
#[repr(C)]
#[derive(Default)]
struct LogicalAddresses {
    addresses: [u8; 4],
    mask: u16,
    cec_version: u8,
    count: u8,
    vendor: u32,
    flags: u32,
    name: [u8; 15],
    primary_device_types: [u8; 4],
    address_types: [u8; 4],
    all_device_types: [u8; 4],
    features: [[u8; 12]; 4],
}

nix::ioctl_read!(get_physical_address, b'a', 1, u16);
nix::ioctl_read!(get_logical_addresses, b'a', 3, LogicalAddresses);
nix::ioctl_readwrite!(set_logical_addresses, b'a', 4, LogicalAddresses);
nix::ioctl_readwrite!(transmit, b'a', 5, Message);
nix::ioctl_read!(get_connector, b'a', 10, [u32; 17]);

pub(super) struct Adapter {
    file: File,
    /// Says which of the TV's inputs we are on. The driver reads it from the EDID.
    physical_address: u16,
}

impl Adapter {
    /// `None` for the adapter of an HDMI input, which is itself the TV.
    pub(super) fn open(path: &Path) -> io::Result<Option<Self>> {
        let (file, mut physical_address) = (File::options().read(true).write(true).open(path)?, 0);
        // SAFETY: the argument has the ioctl's type.
        unsafe { get_physical_address(file.as_raw_fd(), &mut physical_address) }?;
        Ok((physical_address != 0).then_some(Self {
            file,
            physical_address,
        }))
    }

    /// The card's minor number and the connector's id, if the driver knows them.
    pub(super) fn port(&self) -> Option<(u32, u32)> {
        let mut info = [0; 17];
        // SAFETY: the argument has the ioctl's type.
        unsafe { get_connector(self.file.as_raw_fd(), &mut info) }.ok()?;
        (info[0] == CONNECTOR_TYPE_DRM).then_some((info[1], info[2]))
    }

    /// Our logical address. The adapter becomes a playback device, unless it is configured already.
    fn logical_address(&self) -> io::Result<u8> {
        let mut own = LogicalAddresses::default();
        // SAFETY: the argument has the ioctl's type.
        unsafe { get_logical_addresses(self.file.as_raw_fd(), &mut own) }?;
        if own.count == 0 {
            // CEC 1.4 and the numbers of a playback device, with no vendor. No flag is set, so the
            // TV's remote control does not become a keyboard.
            own = LogicalAddresses {
                cec_version: 5,
                count: 1,
                vendor: u32::MAX,
                name: *b"scanout\0\0\0\0\0\0\0\0",
                primary_device_types: [4, 0, 0, 0],
                address_types: [3, 0, 0, 0],
                all_device_types: [0x10, 0, 0, 0],
                ..LogicalAddresses::default()
            };
            // SAFETY: the argument has the ioctl's type.
            unsafe { set_logical_addresses(self.file.as_raw_fd(), &mut own) }?;
        }
        Ok(own.addresses[0].min(BROADCAST))
    }

    /// Sends `contents`, a CEC opcode and its operands, to the logical address `to`. Unless `reply` is 0,
    /// waits up to a second for an answer whose opcode is `reply`.
    fn send(&self, to: u8, contents: &[u8], reply: u8) -> io::Result<Message> {
        let mut message = Message {
            length: contents.len() as u32 + 1,
            reply,
            ..Message::default()
        };
        message.bytes[0] = self.logical_address()? << 4 | to;
        message.bytes[1..=contents.len()].copy_from_slice(contents);
        // SAFETY: the argument has the ioctl's type.
        unsafe { transmit(self.file.as_raw_fd(), &mut message) }?;
        match message.tx_status & STATUS_OK {
            0 => Err(io::Error::other(
                "no TV answers; switch CEC on in the TV's menu",
            )),
            _ => Ok(message),
        }
    }

    fn require_a_tv(&self) -> io::Result<()> {
        match self.physical_address {
            NO_PHYSICAL_ADDRESS => Err(io::Error::other("no TV is connected")),
            _ => Ok(()),
        }
    }

    pub(super) fn stand_tv_by(&self) -> io::Result<()> {
        self.require_a_tv()?;
        self.send(TV, &[STANDBY], 0).map(drop)
    }

    /// Switches the TV on, and to our input. Fails while the TV is still waking, since it may ignore the
    /// choice of input until then.
    pub(super) fn wake_tv(&self) -> io::Result<()> {
        // The kernel lets this one message through to a TV that hides its EDID in standby.
        self.send(TV, &[IMAGE_VIEW_ON], 0)?;
        self.require_a_tv()?;
        let status = self.send(TV, &[GIVE_POWER_STATUS], REPORT_POWER_STATUS)?;
        let [high, low] = self.physical_address.to_be_bytes();
        self.send(BROADCAST, &[ACTIVE_SOURCE, high, low], 0)?;
        match (status.rx_status, status.bytes[2]) {
            (STATUS_OK, 1..) => Err(io::Error::other("the TV stays in standby")),
            _ => Ok(()),
        }
    }
}
