//! Tries the ways of a GPU's frames to the screen: on a plane, and composed by the GPU.

use glow::HasContext;
use scanout::raw::{self, printable};
use scanout::{Display, DisplayBuilder, Format, Planes, Result, Rotation, Size, gles};

use super::report::Report;

const FRAMES: usize = 5;
/// What half-transparent blue over the GPU's red must give, to within [`TOLERANCE`].
const BLENDED: [u8; 3] = [127, 0, 128];
const TOLERANCE: u8 = 8;

#[allow(unsafe_code)]
fn draw_red(driver: &gles::Driver, surface: &mut gles::WindowSurface) -> Result<()> {
    // SAFETY: the caller's context is current, and these calls take no pointers.
    unsafe {
        let gl = glow::Context::from_loader_function_cstr(|name| driver.proc_address(name));
        gl.clear_color(1.0, 0.0, 0.0, 1.0);
        gl.clear(glow::COLOR_BUFFER_BIT);
    }
    surface.swap()
}

/// Checks that the middle of the screen has the blended colour, as far as the card lets it be read.
fn check_pixels(report: &mut Report, display: &Display) -> String {
    let shown = display
        .cards()
        .first()
        // virtio-gpu keeps a GPU's pixels on the host, and the guest would read black.
        .filter(|card| card.driver != "virtio_gpu")
        .and_then(|card| raw::screenshot(&card.path, None).ok());
    let Some(shown) = shown else {
        return "the pixels cannot be read back to be checked".into();
    };
    let middle = shown.rgb(shown.size().width / 2, shown.size().height / 2);
    if middle
        .iter()
        .zip(BLENDED)
        .all(|(found, right)| found.abs_diff(right) <= TOLERANCE)
    {
        return "the pixels are right".into();
    }
    report.has_failure = true;
    format!("FAILED: the screen shows {middle:?} in place of {BLENDED:?}")
}

/// Shows GL frames under a translucent layer, and describes their way.
fn try_frames(report: &mut Report, builder: DisplayBuilder) -> Result<String> {
    let display = builder.open()?;
    let driver = gles::Driver::open(&display)?;
    let config = driver.choose_config(Format::Xrgb8888, 0, 0, 0)?;
    let mut surface = driver.window(&config).preserved(false).build()?;
    let context = driver.context(&config).build()?;
    context.make_current(&surface)?;
    let mut layer = surface.window().layer(Size::new(64, 64)).build()?;
    let middle = surface.size().rect();
    layer.set_destination(scanout::Rect::new(
        middle.width / 2 - 32,
        middle.height / 2 - 32,
        64,
        64,
    ))?;
    layer.draw(|frame| frame.rows::<u32>().for_each(|row| row.fill(0x8000_0080)))?;
    let reads_before = raw::status(&display)?.cpu_reads;
    (0..FRAMES).try_for_each(|_| draw_red(&driver, &mut surface))?;
    layer.finish()?;
    let status = raw::status(&display)?;
    let window = status.outputs.first().and_then(|it| it.layers.first());
    let way = window.map_or("not shown", |it| &it.way);
    let reads = status.cpu_reads - reads_before;
    Ok(format!(
        "{way}; the CPU read {reads} of {FRAMES} frames; {}",
        check_pixels(report, &display)
    ))
}

pub(super) fn try_all(report: &mut Report, builder: DisplayBuilder) {
    let Some(gpu) = builder.clone().open().ok().and_then(|it| it.gpu()) else {
        return report.say("GPU: none that can compose");
    };
    report.say(format!(
        "GPU: {}, which reads {} pairs of format and modifier",
        printable(&gpu.name),
        gpu.formats.len()
    ));
    for (what, builder) in [
        ("upright", builder.clone().rotate(Rotation::Upright)),
        ("turned", builder.clone().rotate(Rotation::Right)),
        ("with planes off", builder.planes(Planes::Off)),
    ] {
        let outcome = try_frames(report, builder);
        report.note(format!("GL frames under a layer, {what}"), outcome);
    }
}
