//! Converts a film with wide primaries or a high dynamic range to the screen's ordinary colours.
//!
//! A plane can only apply a matrix to the coded values. These films need their light worked out, so each
//! pixel is linearised, moved to BT.709's primaries, tone-mapped if it is HDR, and coded again.

use std::thread;

use gstreamer as gst;
use gstreamer_video::{
    VideoColorPrimaries as Primaries, VideoColorRange, VideoInfo, VideoTransferFunction as Transfer,
};
use moxcms::ColorProfile;

/// BT.2408: the nits of white paper in an HDR film. Linear light is counted in this unit.
const WHITE: f32 = 203.0;
/// The peak in nits of HLG's reference display, and of a PQ film that does not state its own.
const USUAL_PEAK: f32 = 1000.0;
/// Light up to this level is left as it is. The rest, up to the peak, is bent into what remains.
const KNEE: f32 = 0.3;
/// BT.1886.
const GAMMA: f32 = 2.4;
const STEPS: usize = 1024;

type Table<T> = Box<[T; STEPS]>;

fn table<T>(function: impl Fn(f32) -> T) -> Table<T> {
    Box::new(std::array::from_fn(|it| {
        function(it as f32 / (STEPS - 1) as f32)
    }))
}

fn look_up<T: Copy>(table: &Table<T>, at: f32) -> T {
    table[((at * (STEPS - 1) as f32 + 0.5) as usize).min(STEPS - 1)]
}

/// SMPTE ST 2084.
fn pq_to_nits(coded: f32) -> f32 {
    let power = coded.powf(32.0 / 2523.0);
    10_000.0
        * ((power - 107.0 / 128.0).max(0.0) / ((2413.0 - 2392.0 * power) / 128.0))
            .powf(8192.0 / 1305.0)
}

/// BT.2100: the scene's light, from 0 to 1.
fn hlg_to_scene(coded: f32) -> f32 {
    match coded <= 0.5 {
        true => coded * coded / 3.0,
        false => (((coded - 0.559_910_7) / 0.178_832_77).exp() + 0.284_668_92) / 12.0,
    }
}

pub struct Grade {
    /// Whether a sample has 10 bits in two bytes, and not 8 in one.
    is_deep: bool,
    /// The coded values of black and of no colour, and the reciprocals of the spans of luma and chroma.
    levels: [f32; 4],
    /// The weights of red and of blue in the luma.
    weights: (f32, f32),
    to_linear: Table<f32>,
    /// For HLG: the display's gain, by the square root of the scene's luminance.
    hlg_gain: Option<Table<f32>>,
    to_bt709: [[f32; 3]; 3],
    /// For HDR: how sharply the light above the knee is bent.
    bend: Option<f32>,
    /// By the square root of the light, which spends the table's steps where the eye sees them.
    to_coded: Table<u8>,
}

impl Grade {
    /// `None` for a film whose colours need only a matrix. Like players, this takes the primaries of
    /// standard definition for BT.709's.
    pub fn new(info: &VideoInfo, caps: &gst::CapsRef) -> Option<Self> {
        let colours = info.colorimetry();
        let is_hdr = matches!(
            colours.transfer(),
            Transfer::Smpte2084 | Transfer::AribStdB67
        );
        let primaries = match colours.primaries() {
            Primaries::Bt2020 => ColorProfile::new_bt2020(),
            Primaries::Smpteeg432 | Primaries::Smpterp431 => ColorProfile::new_display_p3(),
            Primaries::Adobergb => ColorProfile::new_adobe_rgb(),
            Primaries::Unknown if is_hdr => ColorProfile::new_bt2020(),
            _ if is_hdr => ColorProfile::new_srgb(),
            _ => return None,
        };
        let stated_peak = || {
            caps.structure(0)?
                .get::<&str>("content-light-level")
                .ok()?
                .split(':')
                .next()?
                .parse::<f32>()
                .ok()
        };
        let peak = stated_peak()
            .filter(|&it| it >= 2.0 * WHITE && colours.transfer() == Transfer::Smpte2084);
        let peak = peak.unwrap_or(USUAL_PEAK) / WHITE;
        let (red, blue) = colours.matrix().kr_kb().unwrap_or((0.2627, 0.0593));
        let is_deep = info.comp_depth(0) > 8;
        let unit = if is_deep { 4.0 } else { 1.0 };
        let [black, luma_span, chroma_span] = match colours.range() {
            VideoColorRange::Range0_255 => [0.0, 256.0 * unit - 1.0, 256.0 * unit - 1.0],
            _ => [16.0, 219.0, 224.0].map(|it| it * unit),
        };
        Some(Self {
            is_deep,
            levels: [black, 128.0 * unit, 1.0 / luma_span, 1.0 / chroma_span],
            weights: (red as f32, blue as f32),
            to_linear: match colours.transfer() {
                Transfer::Smpte2084 => table(|it| pq_to_nits(it) / WHITE),
                Transfer::AribStdB67 => table(hlg_to_scene),
                _ => table(|it| it.powf(GAMMA)),
            },
            // HLG's system gamma is 1.2.
            hlg_gain: (colours.transfer() == Transfer::AribStdB67)
                .then(|| table(|root| root.powf(0.4) * peak)),
            to_bt709: primaries
                .transform_matrix(&ColorProfile::new_srgb())
                .v
                .map(|row| row.map(|it| it as f32)),
            bend: is_hdr.then(|| 1.0 / (1.0 - KNEE) - 1.0 / (peak - KNEE)),
            to_coded: table(|root| (root.powf(2.0 / GAMMA) * 255.0).round() as u8),
        })
    }

    /// XRGB8888 of three samples.
    fn pixel(&self, [y, u, v]: [u16; 3]) -> [u8; 4] {
        let ([black, grey, luma_step, chroma_step], (kr, kb)) = (self.levels, self.weights);
        let (y, kg) = ((f32::from(y) - black) * luma_step, 1.0 - kr - kb);
        let [u, v] = [u, v].map(|it| (f32::from(it) - grey) * chroma_step);
        let (r, b) = (y + 2.0 * (1.0 - kr) * v, y + 2.0 * (1.0 - kb) * u);
        let [r, g, b] = [r, (y - kr * r - kb * b) / kg, b].map(|it| look_up(&self.to_linear, it));
        let gain = self
            .hlg_gain
            .as_ref()
            .map_or(1.0, |it| look_up(it, (kr * r + kg * g + kb * b).sqrt()));
        let [r, g, b] = self
            .to_bt709
            .map(|row| ((row[0] * r + row[1] * g + row[2] * b) * gain).max(0.0));
        // All three channels are scaled alike, which keeps the hue.
        let brightest = r.max(g).max(b);
        let over = brightest - KNEE;
        let scale = self.bend.filter(|_| over > 0.0).map_or(1.0, |it| {
            (KNEE + over / (1.0 + it * over)).min(1.0) / brightest
        });
        [b, g, r, 0.0].map(|it| look_up(&self.to_coded, (it * scale).sqrt()))
    }

    /// Converts a planar 4:2:0 frame of `width`, given as each plane's bytes and pitch. The CPUs share the rows.
    pub fn convert(&self, planes: [(&[u8], usize); 3], width: usize, into: &mut [u8]) {
        let sample = |row: &[u8], x: usize| match self.is_deep {
            true => u16::from_le_bytes([row[2 * x], row[2 * x + 1]]),
            false => row[x].into(),
        };
        let convert_band = |top: usize, band: &mut [u8]| {
            for (y, row) in (top..).zip(band.chunks_exact_mut(4 * width)) {
                let [luma, u, v] = [(0, y), (1, y / 2), (2, y / 2)]
                    .map(|(plane, y)| &planes[plane].0[y * planes[plane].1..]);
                for (x, pixel) in row.as_chunks_mut().0.iter_mut().enumerate() {
                    *pixel = self.pixel([sample(luma, x), sample(u, x / 2), sample(v, x / 2)]);
                }
            }
        };
        let rows = (into.len() / (4 * width))
            .div_ceil(thread::available_parallelism().map_or(1, |it| it.get().min(8)));
        thread::scope(|scope| {
            for (index, band) in into.chunks_mut(rows * 4 * width).enumerate() {
                scope.spawn(move || convert_band(index * rows, band));
            }
        });
    }
}
