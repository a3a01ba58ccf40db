//! Translates between GStreamer's names for a frame's layout and DRM's formats and modifiers.

use anyhow::{Context, Result};
use gstreamer as gst;
use gstreamer_video::VideoInfo;
use scanout::BufferFormat::{self, Nv12, P010, Yuv420};

use crate::child::messages::{IMPLICIT, LINEAR, Layout};

const DMA_BUF: &str = "memory:DMABuf";

/// The formats that the CPU can read, under GStreamer's names.
const PLAIN: [(&str, BufferFormat); 3] = [("NV12", Nv12), ("I420", Yuv420), ("P010_10LE", P010)];

/// The tiled kinds of NV12 that V4L2 decoders make: GStreamer's name, the modifier, and a tile's width
/// in bytes.
const TILED: [(&str, u64, usize); 4] = [
    ("NV12_32L32", 0x09 << 56 | 1, 32),  // Allwinner
    ("NV12_4L4", 0x06 << 56 | 1, 4),     // Verisilicon
    ("NV12_16L32S", 0x0b << 56 | 1, 16), // MediaTek
    ("NV12_64Z32", 0x04 << 56 | 1, 64),  // Samsung
];

fn structure(fields: &[(&str, Vec<String>)]) -> Option<gst::Structure> {
    let mut structure = gst::Structure::new_empty("video/x-raw");
    for (name, values) in fields {
        match &values[..] {
            [] => return None,
            [only] => structure.set(*name, only),
            _ => structure.set(*name, gst::List::new(values)),
        }
    }
    Some(structure)
}

/// What a software decoder's frames are converted to. Ten bits are kept only where a plane takes them.
pub fn for_software(on_planes: &[Layout]) -> gst::Caps {
    let kept = PLAIN
        .iter()
        .filter(|(_, format)| *format != P010 || on_planes.contains(&(P010, LINEAR)));
    structure(&[("format", kept.map(|(name, _)| name.to_string()).collect())])
        .into_iter()
        .collect()
}

/// What a hardware decoder may give, best first: what a plane takes, what the GPU reads, and then what
/// the CPU can read.
pub fn for_hardware(on_planes: &[Layout], on_gpu: &[Layout]) -> gst::Caps {
    let on_cpu = PLAIN.map(|(_, format)| (format, LINEAR));
    let mut layouts: Vec<Layout> = Vec::new();
    for &layout in on_planes.iter().chain(on_gpu).chain(&on_cpu) {
        layouts.extend((!layouts.contains(&layout)).then_some(layout));
    }
    let drm_name = |&(format, modifier): &Layout| {
        let code = format.fourcc().to_le_bytes().escape_ascii().to_string();
        match modifier {
            IMPLICIT => None,
            LINEAR => Some(code.trim_end().to_owned()),
            _ => Some(format!("{}:{modifier:#018x}", code.trim_end())),
        }
    };
    let own_name = |&(format, modifier): &Layout| {
        let plain = PLAIN
            .iter()
            .find(|it| (it.1, LINEAR) == (format, modifier))
            .map(|it| it.0);
        plain
            .or(TILED
                .iter()
                .find(|it| (Nv12, it.1) == (format, modifier))
                .map(|it| it.0))
            .map(String::from)
    };
    let implicit = PLAIN.iter().filter(|it| on_gpu.contains(&(it.1, IMPLICIT)));
    let kinds = [
        // From GStreamer 1.24 a decoder names its dma-bufs' format and modifier.
        (
            true,
            structure(&[
                ("format", vec!["DMA_DRM".into()]),
                ("drm-format", layouts.iter().filter_map(drm_name).collect()),
            ]),
        ),
        // Before that, VA's dma-bufs may be tiled without saying so, and only the GPU is sure to read them.
        (
            true,
            structure(&[("format", implicit.map(|it| it.0.into()).collect())]),
        ),
        // V4L2 decoders hand out dma-bufs under plain caps.
        (
            false,
            structure(&[("format", layouts.iter().filter_map(own_name).collect())]),
        ),
    ];
    let features = |is_dma_buf: bool| is_dma_buf.then(|| gst::CapsFeatures::new([DMA_BUF]));
    kinds
        .into_iter()
        .filter_map(|(is_dma_buf, structure)| Some((structure?, features(is_dma_buf))))
        .collect()
}

/// The size, shape and colours that `caps` give. Where they name a DRM format, a `VideoMeta` on each
/// frame says where its planes are, so any 4:2:0 format will do here.
pub fn video_info(caps: &gst::CapsRef) -> Result<VideoInfo> {
    let mut caps = caps.to_owned();
    if let Some(fields) = caps.make_mut().structure_mut(0)
        && let Ok(format) = fields.get::<String>("drm-format")
    {
        fields.set("format", if format == "YU12" { "I420" } else { "NV12" });
    }
    Ok(VideoInfo::from_caps(&caps)?)
}

/// How the frames with some caps lie in memory.
pub struct FrameLayout {
    pub format: BufferFormat,
    pub modifier: u64,
    /// The width in bytes of a tile, if GStreamer's strides count tiles.
    tile_width: Option<usize>,
}

impl FrameLayout {
    pub fn of(caps: &gst::CapsRef) -> Result<Self> {
        let fields = caps.structure(0).context("a frame has no format")?;
        let name = fields.get::<&str>("drm-format").or(fields.get("format"))?;
        let new = |format: BufferFormat, modifier: u64, tile_width: Option<usize>| Self {
            format,
            modifier,
            tile_width,
        };
        let of_drm_name = || {
            let (code, modifier) = name.split_once(":0x").unwrap_or((name, "0"));
            let fourcc = u32::from_le_bytes(format!("{code:4}").as_bytes().try_into().ok()?);
            Some(new(
                BufferFormat::from_any_fourcc(fourcc),
                u64::from_str_radix(modifier, 16).ok()?,
                None,
            ))
        };
        let of_own_name = || {
            let is_implicit = caps.features(0).is_some_and(|it| it.contains(DMA_BUF));
            let modifier = if is_implicit { IMPLICIT } else { LINEAR };
            let plain = PLAIN
                .iter()
                .find(|it| it.0 == name)
                .map(|it| new(it.1, modifier, None));
            plain.or(TILED
                .iter()
                .find(|it| it.0 == name)
                .map(|it| new(Nv12, it.1, Some(it.2))))
        };
        let layout = if fields.has_field("drm-format") {
            of_drm_name()
        } else {
            of_own_name()
        };
        layout.with_context(|| format!("its frames are {name}"))
    }

    /// The pitch in bytes of a plane with GStreamer's `stride`. A tiled stride has the number of tiles
    /// in a row in its low 16 bits.
    pub fn pitch(&self, stride: i32) -> Result<usize> {
        let stride = usize::try_from(stride)?;
        Ok(self
            .tile_width
            .map_or(stride, |width| (stride & 0xffff) * width))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decoder_is_offered_the_planes_layouts_first_and_each_name_reads_back() {
        gst::init().unwrap();
        let (allwinner, y_tiled) = (0x09 << 56 | 1, 1 << 56 | 2);
        let caps = for_hardware(&[(Nv12, allwinner)], &[(P010, y_tiled), (Nv12, IMPLICIT)]);
        let expected = "video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format={ NV12:0x0900000000000001, \
            P010:0x0100000000000002, NV12, YU12, P010 }; video/x-raw(memory:DMABuf), format=NV12; \
            video/x-raw, format={ NV12_32L32, NV12, I420, P010_10LE }";
        assert_eq!(
            caps.to_string(),
            expected.parse::<gst::Caps>().unwrap().to_string()
        );
        for (text, layout, pitch) in [
            (
                "(memory:DMABuf), format=DMA_DRM, drm-format=P010:0x0100000000000002",
                (P010, y_tiled),
                0x20003,
            ),
            ("(memory:DMABuf), format=NV12", (Nv12, IMPLICIT), 0x20003),
            (", format=NV12_32L32", (Nv12, allwinner), 96),
            (", format=I420", (Yuv420, LINEAR), 0x20003),
        ] {
            let found =
                FrameLayout::of(&format!("video/x-raw{text}").parse::<gst::Caps>().unwrap())
                    .unwrap();
            assert_eq!(
                (
                    (found.format, found.modifier),
                    found.pitch(0x20003).unwrap()
                ),
                (layout, pitch)
            );
        }
    }
}
