//! Ready-made cards, each named for its limit.

use std::time::Duration;

use super::{
    card::Hardware,
    connector::{Connector, ConnectorKind, Failures},
    edid::Edid,
    limits::Limits,
};
use crate::{Error, Result};

struct Preset {
    name: &'static str,
    summary: &'static str,
    make: fn() -> Hardware,
}

fn tv_4k() -> Hardware {
    Hardware::new([Connector::hdmi(Edid::tv_4k())])
}

fn hd_connector() -> Connector {
    Connector::hdmi(Edid::tv_1080p())
}

fn hd_tv() -> Hardware {
    Hardware::new([hd_connector()])
}

const PRESETS: &[Preset] = &[
    Preset {
        name: "low-pixel-clock",
        summary: "a 4K TV on a link that stops at 297 MHz, as HDMI 1.4 does",
        make: || tv_4k().limits(Limits::new().pixel_clock_khz(297_000)),
    },
    Preset {
        name: "narrow-crtc",
        summary: "a 4K TV on a CRTC that stops at 2560 pixels",
        make: || tv_4k().limits(Limits::new().crtc_width(0, 2560)),
    },
    Preset {
        name: "little-memory",
        summary: "a 4K TV, and 28 MiB for all buffers",
        make: || tv_4k().limits(Limits::new().memory_bytes(28 << 20)),
    },
    Preset {
        name: "late-edid",
        summary: "a TV whose EDID cannot be read the first three times",
        make: || Hardware::new([hd_connector().failing_edid_reads(Failures::Next(3))]),
    },
    Preset {
        name: "no-edid",
        summary: "a screen that has no EDID",
        make: || Hardware::new([Connector::hdmi(Edid::from_bytes([]))]),
    },
    Preset {
        name: "latched-format",
        summary: "format and pitch change only when the CRTC is enabled",
        make: || hd_tv().limits(Limits::new().latched_format()),
    },
    Preset {
        name: "slow-updates",
        summary: "a 400x300 panel without vblank that takes 2 s to update",
        make: || {
            Hardware::new([Connector::panel(ConnectorKind::Spi, 400, 300)])
                .without_vblank()
                .without_cursor()
                .without_console()
                .limits(Limits::new().update_time(Duration::from_secs(2)))
        },
    },
    Preset {
        name: "phantom-panel",
        summary: "a TV, and a DSI connector that always says connected",
        make: || {
            Hardware::new([
                hd_connector(),
                Connector::panel(ConnectorKind::Dsi, 800, 480),
            ])
        },
    },
    Preset {
        name: "firmware-card",
        summary: "one fixed mode, no vblank and no cursor, under the name simpledrm",
        make: || {
            Hardware::new([Connector::panel(ConnectorKind::Vga, 1024, 768)])
                .driver_name("simpledrm")
                .without_vblank()
                .without_cursor()
        },
    },
    Preset {
        name: "dirty-buffers",
        summary: "new buffers are not cleared",
        make: || hd_tv().limits(Limits::new().dirty_buffers()),
    },
    Preset {
        name: "scaling-overlays",
        summary: "three overlays that take YUV and scale from 50 to 400 percent",
        make: || {
            hd_tv()
                .overlays(3)
                .limits(Limits::new().overlay_scaling(50..=400))
        },
    },
    Preset {
        name: "refuses-every-mode",
        summary: "modes are listed, but none can be set",
        make: || hd_tv().limits(Limits::new().refusing_every_mode()),
    },
];

impl Hardware {
    /// The name and a summary of each preset.
    pub fn presets() -> impl Iterator<Item = (&'static str, &'static str)> {
        PRESETS.iter().map(|preset| (preset.name, preset.summary))
    }

    /// One of the [`presets`](Hardware::presets), by its name in any case.
    pub fn preset(name: &str) -> Result<Hardware> {
        let is_wanted = |preset: &&Preset| preset.name.eq_ignore_ascii_case(name.trim());
        let found = PRESETS.iter().find(is_wanted);
        found.map(|preset| (preset.make)()).ok_or_else(|| {
            let names: Vec<_> = PRESETS.iter().map(|preset| preset.name).collect();
            Error::unknown("preset", name, &names)
        })
    }
}
