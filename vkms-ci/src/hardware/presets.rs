//! Ready-made cards, each named for its limit.

use std::time::Duration;

use super::{
    card::{FixedMatrix, Hardware, Tiling, YuvPlanes},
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

fn scaling() -> Limits {
    Limits::new().overlay_scaling(50..=400)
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
        make: || hd_tv().overlays(3).limits(scaling()),
    },
    Preset {
        name: "refuses-imports",
        summary: "no other device's dma-buf is taken, as on a Raspberry Pi 4",
        make: || hd_tv().overlays(2).limits(scaling().refusing_imports()),
    },
    Preset {
        name: "sand-overlays",
        summary: "overlays that list SAND128 for NV12, as on a Raspberry Pi",
        make: || {
            hd_tv()
                .overlays(2)
                .tiling(Tiling::Broadcom)
                .limits(scaling())
        },
    },
    Preset {
        name: "turns-only-tiled",
        summary: "a quarter turn needs a Y-tiled buffer, as on Intel",
        make: || {
            hd_tv()
                .overlays(2)
                .rotation()
                .tiling(Tiling::Intel)
                .limits(scaling().turning_only_tiled())
        },
    },
    Preset {
        name: "fixed-bt601",
        summary: "overlays without zpos that convert as BT.601, as on an RK3399",
        make: || {
            hd_tv()
                .driver_name("rockchip")
                .overlays(2)
                .without_zpos()
                .fixed_matrix(FixedMatrix::Bt601)
                .limits(scaling())
        },
    },
    Preset {
        name: "fixed-bt709",
        summary: "overlays that convert as BT.709, as on an RK3568",
        make: || {
            hd_tv()
                .driver_name("rockchip")
                .overlays(2)
                .fixed_matrix(FixedMatrix::Bt709)
                .limits(scaling())
        },
    },
    Preset {
        name: "thin-planes-vanish",
        summary: "a plane under 4 pixels a side is accepted and not shown, as on an RK3568",
        make: || {
            hd_tv()
                .driver_name("rockchip")
                .overlays(2)
                .limits(scaling().hiding_planes_under(4))
        },
    },
    Preset {
        name: "yuv-underlay",
        summary: "the only YUV plane lies below the primary plane, as on Amlogic",
        make: || {
            hd_tv()
                .overlays(1)
                .yuv_planes(YuvPlanes::Underlays)
                .limits(scaling())
        },
    },
    Preset {
        name: "yuv-on-primary",
        summary: "only the primary plane takes YUV, as on AMD",
        make: || {
            hd_tv()
                .overlays(1)
                .yuv_planes(YuvPlanes::Primary)
                .limits(scaling().primary_scaling(50..=400))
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
