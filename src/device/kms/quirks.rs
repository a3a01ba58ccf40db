//! What particular drivers need, beyond what they report. No other code looks at a driver's name.
//!
//! Files are those of Linux 6.12, under drivers/gpu/drm.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quirk {
    /// The driver shows a framebuffer that the firmware set up, and yields to the real driver.
    Firmware,
    /// The driver programs the primary plane's format and pitch only as the CRTC is enabled. It
    /// accepts other values in a later flip, and ignores them.
    LatchesLayout,
    /// The driver accepts a quarter turn of a linear buffer, and shows it wrongly.
    NoQuarterTurns,
    /// The driver accepts a picture that is both mirrored and given a quarter turn, and shows it
    /// wrongly.
    NoFlippedQuarterTurns,
    /// A plane that has `zpos` and no `COLOR_ENCODING` converts YUV as BT.709.
    Bt709WithZpos,
    /// The driver accepts a plane with a side under four pixels, and does not show it.
    HidesThinPlanes,
}

use Quirk::{
    Bt709WithZpos, Firmware, HidesThinPlanes, LatchesLayout, NoFlippedQuarterTurns, NoQuarterTurns,
};

const QUIRKS: &[(&str, Quirk)] = &[
    // Drivers that do not evict these (tidss, imx, mediatek) leave them beside the real card.
    ("simpledrm", Firmware),
    ("ofdrm", Firmware),
    ("efidrm", Firmware),
    ("vesadrm", Firmware),
    ("corebootdrm", Firmware),
    // mxsfb/mxsfb_kms.c: mxsfb_set_formats is reached only from atomic_enable.
    ("mxsfb-drm", LatchesLayout),
    // mxsfb/lcdif_kms.c: so are lcdif_set_formats, and lcdif_set_mode, which writes the pitch.
    ("imx-lcdif", LatchesLayout),
    // aspeed/aspeed_gfx_crtc.c: aspeed_gfx_set_pixel_fmt is part of setting the mode.
    ("aspeed-gfx-drm", LatchesLayout),
    // tiny/arcpgu.c: so is arc_pgu_set_pxl_fmt.
    ("arcpgu", LatchesLayout),
    // arm/hdlcd_crtc.c: so is hdlcd_set_pxl_fmt.
    ("hdlcd", LatchesLayout),
    // rockchip/rockchip_drm_vop2.c: the turn is written to AFBC registers alone, and the check
    // lets linear buffers through.
    ("rockchip", NoQuarterTurns),
    // rockchip/rockchip_drm_vop2.c: vop2_setup_csc_mode always asks for BT.709. The older
    // rockchip_drm_vop.c has the same driver name and converts as BT.601, and its planes lack zpos.
    ("rockchip", Bt709WithZpos),
    // rockchip/rockchip_drm_vop2.c: vop2_plane_atomic_check marks such a plane invisible.
    ("rockchip", HidesThinPlanes),
    // vkms/vkms_formats.c: get_x_position reverses a row once, whether reflect-x, rotate-270 or
    // both ask for it. After a quarter turn that row is a column of the buffer.
    ("vkms", NoFlippedQuarterTurns),
];

/// The quirks of one driver.
#[derive(Clone, Copy)]
pub(super) struct Quirks(u32);

impl Quirks {
    pub(super) fn of(driver: &str) -> Self {
        let rows = QUIRKS.iter().filter(|(name, _)| *name == driver);
        Self(rows.fold(0, |bits, &(_, quirk)| bits | 1 << quirk as u32))
    }

    #[inline]
    pub(super) fn has(self, quirk: Quirk) -> bool {
        self.0 & 1 << quirk as u32 != 0
    }
}
