//! Generates EDIDs: a base block of version 1.3 and a CTA-861 extension.

use crate::{Error, Result};

const BLOCK: usize = 128;
const MOST_BYTES: usize = 4 * BLOCK;

/// The EDID of a screen: the data in which the screen lists its modes and identifies itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Edid(Vec<u8>);

/// A mode's timing. Each direction has its active length, front porch, sync and back porch.
struct Timing {
    across: [u32; 4],
    down: [u32; 4],
}

const UHD: Timing = Timing {
    across: [3840, 176, 88, 296],
    down: [2160, 8, 10, 72],
};
const FULL_HD: Timing = Timing {
    across: [1920, 88, 44, 148],
    down: [1080, 4, 5, 36],
};

/// CTA-861's codes for 3840x2160 and then 4096x2160, each at 60, 50, 30, 25 and 24 Hz.
const UHD_CODES: [u8; 10] = [97, 96, 95, 94, 93, 102, 101, 100, 99, 98];
/// 1080i at 60 and 50 Hz; 1080p at 60, 50, 30 and 24 Hz; 720p at 60 and 50 Hz; 576p, 480p, VGA.
const HD_CODES: [u8; 11] = [5, 20, 16, 31, 34, 32, 4, 19, 18, 3, 1];

/// Vendor blocks: HDMI at address 1.0.0.0 up to 300 MHz, and the HDMI Forum's up to 600 MHz.
const HDMI_1_4: [u8; 8] = [0x67, 0x03, 0x0c, 0x00, 0x10, 0x00, 0x00, 60];
const HDMI_2_0: [u8; 8] = [0x67, 0xd8, 0x5d, 0xc4, 0x01, 120, 0x80, 0x00];

impl Edid {
    /// A TV that prefers 3840x2160@60. The TV also takes 3840x2160 and 4096x2160 at 24 to 60 Hz,
    /// and the modes of [`tv_1080p`](Edid::tv_1080p).
    pub fn tv_4k() -> Edid {
        let codes = [&UHD_CODES[..], &HD_CODES].concat();
        let blocks = [&video_block(&codes)[..], &HDMI_1_4, &HDMI_2_0].concat();
        Edid::build("4K TV", &[UHD, FULL_HD], &blocks)
    }

    /// A TV that prefers 1920x1080@60, and also takes 1080i, 720p, 576p, 480p and 640x480.
    pub fn tv_1080p() -> Edid {
        let blocks = [&video_block(&HD_CODES)[..], &HDMI_1_4].concat();
        Edid::build("HD TV", &[FULL_HD], &blocks)
    }

    /// A monitor with one to eight sizes at 60 Hz, of which the first is preferred. Panics unless
    /// each size is from 64x64 to 4095x2400.
    #[track_caller]
    pub fn with_modes(sizes: &[(u32, u32)]) -> Edid {
        let fits = |&(width, height)| matches!((width, height), (64..=4095, 64..=2400));
        assert!(
            (1..=8).contains(&sizes.len()) && sizes.iter().all(fits),
            "an EDID holds 1 to 8 sizes from 64x64 to 4095x2400, not {sizes:?}"
        );
        let timing = |&(width, height)| Timing {
            across: [width, 48, 32, 80],
            down: [height, 3, 5, 22],
        };
        Edid::build(
            "Monitor",
            &sizes.iter().map(timing).collect::<Vec<_>>(),
            &[],
        )
    }

    /// An EDID of up to 512 bytes, which need not be valid. Pass a real screen's EDID from sysfs, a
    /// damaged EDID, or no bytes for a screen without an EDID.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Edid {
        Edid(bytes.into())
    }

    /// Sets the serial number, to describe another screen of the same model.
    pub fn serial(mut self, number: u32) -> Edid {
        if let Some(base) = self.0.get_mut(..BLOCK) {
            base[12..16].copy_from_slice(&number.to_le_bytes());
            seal(base);
        }
        self
    }

    /// The encoded EDID.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.0.len() {
            0..=MOST_BYTES => Ok(()),
            length => Err(Error(format!(
                "an EDID has up to {MOST_BYTES} bytes, not {length}"
            ))),
        }
    }

    pub(crate) fn setting(&self) -> String {
        let digits = self.0.iter().map(|byte| format!("{byte:02x}"));
        format!("edid={}", String::from_iter(digits))
    }

    fn build(name: &str, timings: &[Timing], data_blocks: &[u8]) -> Edid {
        let (first, rest) = timings.split_at(timings.len().min(3));
        let mut bytes = vec![0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0];
        // The maker LNX, product 1, serial number 1, made in 2024; version 1.3.
        bytes.extend([0x31, 0xd8, 1, 0, 1, 0, 0, 0, 0, 34, 1, 3]);
        // Digital, of unknown size, gamma 2.2, RGB; the first detailed timing is preferred.
        bytes.extend([0x80, 0, 0, 120, 0x0a]);
        // The primaries of sRGB, then no established and no standard timings.
        bytes.extend([
            0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54, 0, 0, 0,
        ]);
        bytes.extend([1; 16]);
        bytes.extend(first.iter().flat_map(Timing::descriptor));
        bytes.extend(text_descriptor(
            0xfc,
            &format!("{:13}", format!("{name}\n")),
        ));
        for _ in first.len()..3 {
            bytes.extend(text_descriptor(0x10, ""));
        }
        // The count of extensions and the checksum; then the extension's header.
        bytes.extend([1, 0, 2, 3, 4 + data_blocks.len() as u8, 0]);
        bytes.extend(data_blocks);
        bytes.extend(rest.iter().flat_map(Timing::descriptor));
        bytes.resize(2 * BLOCK, 0);
        bytes.chunks_mut(BLOCK).for_each(seal);
        Edid(bytes)
    }
}

impl Timing {
    /// The detailed timing descriptor, at 60 Hz, with both syncs positive and four pixels to a
    /// millimetre.
    fn descriptor(&self) -> [u8; 18] {
        let [width, h_front, h_sync, h_back] = self.across;
        let [height, v_front, v_sync, v_back] = self.down;
        let (h_blank, v_blank) = (h_front + h_sync + h_back, v_front + v_sync + v_back);
        let clock = ((width + h_blank) * (height + v_blank) * 60).div_ceil(10_000);
        let (width_mm, height_mm) = (width / 4, height / 4);
        let high_bits = |first: u32, second: u32| (first >> 8) << 4 | second >> 8;
        [
            clock,
            clock >> 8,
            width,
            h_blank,
            high_bits(width, h_blank),
            height,
            v_blank,
            high_bits(height, v_blank),
            h_front,
            h_sync,
            v_front << 4 | v_sync,
            0,
            width_mm,
            height_mm,
            high_bits(width_mm, height_mm),
            0,
            0,
            0x1e,
        ]
        .map(|value| value as u8)
    }
}

fn video_block(codes: &[u8]) -> Vec<u8> {
    [&[0x40 | codes.len() as u8], codes].concat()
}

fn text_descriptor(tag: u8, text: &str) -> [u8; 18] {
    let mut bytes = [0; 18];
    bytes[3] = tag;
    bytes[5..][..text.len()].copy_from_slice(text.as_bytes());
    bytes
}

/// Sets a block's checksum, so that the block's bytes add up to 0.
fn seal(block: &mut [u8]) {
    let others = block[..BLOCK - 1].iter();
    block[BLOCK - 1] = others.fold(0_u8, |sum, &byte| sum.wrapping_sub(byte));
}
