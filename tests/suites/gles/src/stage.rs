//! A display with GL, and a way to look at its screen.

use std::time::Duration;

use scanout::headless::Headless;
use scanout::{Display, Event, Format, Gl, Size, gles};
use vkms_ci::{Card, Gpu, Guest, Picture};

use crate::{Canvas, Painter, picture_of};

/// Where a scenario runs.
pub struct Stage {
    /// The open display.
    pub display: Display,
    /// The display's GL driver.
    pub driver: gles::Driver,
    look: Box<dyn Fn(&Picture)>,
}

/// A window with a current context.
pub struct Scene {
    /// The GL functions.
    pub gl: Painter,
    /// The current context.
    pub context: gles::Context,
    /// The window.
    pub surface: gles::WindowSurface,
    /// The config of the context and the window.
    pub config: gles::Config,
}

impl Stage {
    /// The size at which every stage starts.
    pub const SMALL: Size = Size::new(640, 480);
    /// Another mode that every stage has.
    pub const LARGE: Size = Size::new(800, 600);

    /// A stage on a simulated card.
    pub fn headless() -> Self {
        let card = Headless::new(Self::SMALL);
        card.plug("HEADLESS-1", &[Self::SMALL, Self::LARGE]);
        let display = Display::builder().headless(&card).open().unwrap();
        Self::new(display, move |expected| {
            vkms_ci::wait_until("the expected picture on the headless screen", || {
                card.screen("HEADLESS-1")
                    .is_some_and(|image| picture_of(&image) == *expected)
            });
        })
    }

    /// A stage on a card of the virtual machine.
    pub fn on_card(card: &Card, route: Gl) -> Self {
        let device = card.path();
        let builder = Display::builder()
            .device(device.to_str().unwrap())
            .mode("640x480");
        let screen = card.screen(0);
        let stage = Self::new(builder.gl(route).open().unwrap(), move |expected| {
            screen.wait_for(expected)
        });
        assert_eq!(stage.driver.uses_gbm(), route == Gl::Gbm);
        stage
    }

    /// A stage on the bochs card. The card is named by its driver, so the display finds it again
    /// after a removal.
    pub fn on_bochs(guest: &Guest, route: Gl) -> Self {
        let builder = Display::builder()
            .device(Gpu::Bochs.driver())
            .mode("640x480");
        let screen = guest.card(Gpu::Bochs).screen(0);
        Self::new(builder.gl(route).open().unwrap(), move |expected| {
            screen.wait_for(expected)
        })
    }

    /// A stage on `display`. `look` waits until the screen shows the picture.
    pub fn new(display: Display, look: impl Fn(&Picture) + 'static) -> Self {
        let driver = gles::Driver::open(&display).unwrap();
        Self {
            display,
            driver,
            look: Box::new(look),
        }
    }

    /// Whether no config has four samples.
    pub fn lacks_multisampling(&self) -> bool {
        let config = self.driver.choose_config(Format::Xrgb8888, 0, 0, 4);
        (config.inspect_err(|_| self.scene(false).excuse("multisampling"))).is_err()
    }

    /// An XRGB8888 window.
    pub fn scene(&self, preserved: bool) -> Scene {
        let config = self
            .driver
            .choose_config(Format::Xrgb8888, 0, 0, 0)
            .unwrap();
        self.scene_with(config, preserved)
    }

    /// A window of any config.
    pub fn scene_with(&self, config: gles::Config, preserved: bool) -> Scene {
        let surface = self
            .driver
            .window(&config)
            .preserved(preserved)
            .build()
            .unwrap();
        let context = self.driver.context(&config).build().unwrap();
        context.make_current(&surface).unwrap();
        Scene {
            gl: Painter::new(&self.driver),
            context,
            surface,
            config,
        }
    }

    /// Waits until the screen shows `canvas`, and panics if it does not.
    pub fn shows(&self, canvas: &Canvas) {
        (self.look)(&canvas.picture());
    }

    /// Removes the card and brings it back, waiting until the display has noticed each step.
    pub fn replace_card(&self, card: &Card) {
        card.unbind();
        wait_for_event(&self.display, "the removal", |event| {
            matches!(event, Event::OutputRemoved { .. })
        });
        card.bind();
        wait_for_event(&self.display, "the new card", |event| {
            matches!(event, Event::OutputAdded { .. })
        });
    }

    /// Changes the mode.
    pub fn set_size(&self, size: Size) {
        self.display.set_mode("auto", &size.to_string()).unwrap();
    }
}

impl Scene {
    /// Prints that the driver lacks `what`. Panics on Mesa 22, which has everything that the tests
    /// use.
    pub fn excuse(&self, what: &str) {
        let version = self.gl.version_text();
        println!("{version} lacks {what}");
        assert!(!version.contains("Mesa 22."));
    }

    /// Paints all of `canvas` and swaps.
    pub fn show(&mut self, canvas: &Canvas) {
        self.gl.paint(canvas);
        self.surface.swap().unwrap();
    }
}

/// Skips events until one is `wanted`.
pub fn wait_for_event(display: &Display, what: &str, wanted: impl Fn(&Event) -> bool) {
    vkms_ci::wait_until(what, || {
        std::iter::from_fn(|| display.wait_event(Some(Duration::ZERO))).any(|event| wanted(&event))
    });
}
