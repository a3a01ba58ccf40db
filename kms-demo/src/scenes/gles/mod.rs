//! A cube drawn with OpenGL ES. Its faces show a panel that the CPU draws, and only the parts of
//! the panel that changed are sent to the texture.

mod cube;
mod panel;

use anyhow::Result;
use scanout::{
    Error, Format,
    gles::{Config, Context, Driver, WindowSurface},
};

use self::{cube::Cube, panel::Panel};
use crate::run::Run;

/// The GL objects. They are created again if the context is lost.
struct Objects {
    cube: Cube,
    panel: Panel,
    _context: Context,
}

impl Objects {
    fn new(driver: &Driver, config: &Config, surface: &WindowSurface) -> Result<Self> {
        let context = driver.context(config).build()?;
        context.make_current(surface)?;
        let cube = Cube::new(driver)?;
        let panel = Panel::new(driver, &cube.renderer())?;
        Ok(Self {
            cube,
            panel,
            _context: context,
        })
    }
}

pub fn show(run: &mut Run) -> Result<()> {
    let driver = Driver::open(run.display())?;
    let config = driver.choose_config(Format::Xrgb8888, 0, 0, 0)?;
    let mut surface = driver.window(&config).build()?;
    let mut objects = Objects::new(&driver, &config, &surface)?;
    run.started();
    let mut frame = 0;
    while run.goes_on() {
        frame += 1;
        let drawn = objects.panel.update(frame, run.elapsed()).and_then(|()| {
            objects
                .cube
                .draw(surface.size(), run.elapsed().as_secs_f64());
            surface.swap()
        });
        match drawn {
            Err(Error::ContextLost) => objects = Objects::new(&driver, &config, &surface)?,
            drawn => run.end_frame(drawn)?,
        }
    }
    run.save_screenshot(|| surface.window().screenshot())
}
