//! Random disruptions, with the picture checked after each and the program's resources at the end.

use vkms_ci::{Card, Force, Gpu, Guest, Picture, Screen, wait_until};

use crate::console::{OTHER, OURS};
use crate::direct::user;
use crate::hotplug::SAVED;
use crate::pictures::{SMALL, Size, centred, film_over};
use crate::puppet::Puppet;
use crate::resources::Resources;

const SIZES: [Size; 4] = [SMALL, (720, 400), (656, 496), (800, 480)];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Disruption {
    VtSwitch,
    Replug,
    Resize,
    CardRemoval,
}

const DISRUPTIONS: [Disruption; 4] = [
    Disruption::VtSwitch,
    Disruption::Replug,
    Disruption::Resize,
    Disruption::CardRemoval,
];

#[derive(Clone, Copy, PartialEq)]
pub enum Show {
    Still,
    /// A film and a caption play over the window throughout.
    Film,
}

struct Soak {
    show: Show,
    card: Card,
    screen: Screen,
    puppet: Puppet,
    size: Size,
    /// The number of the last picture that was swapped.
    shown: u32,
}

pub fn run(guest: &Guest, count: usize, show: Show) {
    let seed = std::env::var("SOAK_SEED").map_or(1, |seed| seed.parse().expect("SOAK_SEED"));
    let mut random = fastrand::Rng::with_seed(seed);
    let mut soak = Soak::start(guest, show);

    // Warm up with each kind of disruption, during a lock and outside one, so that everything that
    // is allocated lazily exists before the first reading.
    let round = || {
        [true, false]
            .into_iter()
            .flat_map(|locked| DISRUPTIONS.map(|it| (it, locked)))
    };
    for (disruption, locked) in round() {
        soak.disrupt(disruption, locked, &mut random);
    }
    let before = soak.resources();

    let mut plan: Vec<_> = round().cycle().take(count).collect();
    random.shuffle(&mut plan);
    for (index, &(disruption, locked)) in plan.iter().enumerate() {
        println!("seed {seed}, {index} of {count}: {disruption:?}, locked: {locked}");
        soak.disrupt(disruption, locked, &mut random);
        // A leak would show as steady growth, where the allocator's high-water mark levels off.
        if (index + 1) % 250 == 0 && index + 1 < count {
            println!("so far: {:?}", soak.resources());
        }
    }

    soak.resources().assert_within(&before);
}

impl Soak {
    fn start(guest: &Guest, show: Show) -> Self {
        OURS.activate();
        let card = guest.card(Gpu::Virtio);
        let screen = card.screen(0);
        screen.resize(SMALL.0, SMALL.1);
        let launch = user().with("SCANOUT_DEVICE", "virtio_gpu");
        // By default malloc gives each thread a heap, and each heap's high-water mark rises by itself.
        let launch = launch.with("MALLOC_ARENA_MAX", "1");
        let mut puppet = launch.with("SCANOUT_MODE", "preferred").start();
        puppet.order("open");
        let soak = Self {
            show,
            card,
            screen,
            puppet,
            size: SMALL,
            shown: 0,
        };
        soak.settled()
    }

    fn settled(mut self) -> Self {
        wait_until("the first mode", || {
            self.puppet.draw(0);
            self.screen.capture() == centred(0, SMALL, SMALL)
        });
        self.order_film("play");
        self
    }

    fn order_film(&mut self, order: &str) {
        if self.show == Show::Film {
            self.puppet.order(order);
        }
    }

    /// Waits until the screen shows `picture`. If a film plays over it, waits for two frames of the film.
    fn wait_for(&self, picture: &Picture) {
        if self.show == Show::Still {
            return self.screen.wait_for(picture);
        }
        let mut first = None;
        self.screen.wait_until("the film to play", |seen| {
            film_over(picture, seen).is_some_and(|grey| *first.get_or_insert(grey) != grey)
        });
    }

    fn disrupt(&mut self, disruption: Disruption, locked: bool, random: &mut fastrand::Rng) {
        let (old_size, next) = (self.size, self.shown + 1);
        self.puppet.take_events();
        // Half of the card removals come before the last frame has been saved. Under a film, that
        // frame is in ordinary memory anyway.
        let is_at_risk = disruption == Disruption::CardRemoval && self.show == Show::Still;
        let may_be_lost = is_at_risk && random.bool();
        if is_at_risk && !may_be_lost {
            self.puppet.process.wait_for_quiet(SAVED);
        }
        if locked {
            self.puppet.order(&format!("lock {next}"));
        }
        match disruption {
            Disruption::VtSwitch => {
                OTHER.activate();
                self.wait_until_gone();
                OURS.activate();
            }
            Disruption::Replug => {
                let connector = &self.card.connectors()[0];
                self.card.force_connector(connector, Force::Off);
                self.wait_until_gone();
                self.card.force_connector(connector, Force::Detect);
            }
            Disruption::Resize => {
                let others: Vec<_> = SIZES.into_iter().filter(|&it| it != old_size).collect();
                self.resize(others[random.usize(..others.len())]);
            }
            Disruption::CardRemoval => {
                self.card.unbind();
                self.wait_until_gone();
                self.card.bind();
            }
        }

        // The last frame is back with no help from the program, or the program is told.
        let last = centred(self.shown, old_size, self.size);
        if may_be_lost {
            wait_until("the last frame, or word that it is lost", || {
                let events = self.puppet.take_events();
                events.iter().any(|it| it.starts_with("ContentsLost"))
                    || self.screen.capture() == last
            });
        } else {
            self.wait_for(&last);
        }

        let is_swapped = locked && matches!(disruption, Disruption::VtSwitch | Disruption::Replug);
        if locked {
            let expected = if is_swapped { "ok" } else { "mode changed" };
            assert_eq!(self.puppet.ask("unlock"), expected);
        }
        if !is_swapped {
            self.puppet.draw(next);
        }
        self.shown = next;
        self.wait_for(&centred(next, self.size, self.size));
    }

    fn wait_until_gone(&self) {
        let last = centred(self.shown, self.size, self.size);
        self.screen.wait_until("the picture to go", |it| {
            *it != last && film_over(&last, it).is_none()
        });
    }

    fn resize(&mut self, size: Size) {
        self.screen.resize(size.0, size.1);
        self.size = size;
    }

    /// Every reading is taken in the same state: at the first size, with both buffers drawn in and
    /// the frame saved.
    fn resources(&mut self) -> Resources {
        self.order_film("stop");
        // A film may have made the swap chain grow, and a change of size makes a new chain.
        self.puppet.take_events();
        for size in [SIZES[1], SMALL] {
            if self.size != size {
                self.resize(size);
                self.puppet
                    .wait_for_event(&format!("Resized {}x{}", size.0, size.1));
            }
        }
        for _ in 0..4 {
            self.shown += 1;
            self.puppet.draw(self.shown);
            self.screen.wait_for(&centred(self.shown, SMALL, SMALL));
        }
        self.puppet.take_events();
        let resources = Resources::at_rest(self.puppet.process);
        self.order_film("play");
        self.wait_for(&centred(self.shown, SMALL, SMALL));
        resources
    }
}
