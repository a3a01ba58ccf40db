//! Random trees of subsurfaces, compared with a model of what wayland.xml and viewporter.xml say.

use fastrand::Rng;
use scanout::Size;
use scanout::headless::{Headless, Screen};
use suite_wayland::{Client, Rig, Shared, rgb};
use wayland_client::protocol::wl_output::Transform;
use wayland_client::protocol::wl_shm::Format;
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_client::protocol::wl_subsurface::WlSubsurface;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_protocols::wp::viewporter::client::wp_viewport::WpViewport;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;

const SCREEN: (u32, u32) = (96, 64);
const SURFACES: usize = 6;
const ROOT: usize = 0;

/// A buffer of 8x8 cells, each of one colour or transparent.
#[derive(Clone, Copy)]
struct Cells {
    size: (u32, u32),
    seed: u64,
    is_opaque: bool,
}

impl Cells {
    fn pixel(&self, x: u32, y: u32) -> u32 {
        let mut random = Rng::with_seed(self.seed + u64::from(y / 8 * 100 + x / 8));
        match self.is_opaque || random.u8(..5) > 0 {
            true => random.u32(..) | 0xff00_0000,
            false => 0,
        }
    }
}

/// A surface's double-buffered state.
#[derive(Clone, Default)]
struct Commit {
    buffer: Option<Cells>,
    /// wl_output's number: quarter turns anticlockwise, plus 4 for a flip before the turn.
    transform: u32,
    is_doubled: bool,
    source: Option<[u32; 4]>,
    destination: Option<(u32, u32)>,
    /// The surface itself and its subsurfaces from bottom to top, each with its position.
    stack: Vec<(usize, (i32, i32))>,
}

impl Commit {
    /// The buffer's size after its transform and scale.
    fn natural(&self, cells: Cells) -> (u32, u32) {
        let (scale, (width, height)) = (1 + u32::from(self.is_doubled), cells.size);
        match self.transform % 2 {
            0 => (width / scale, height / scale),
            _ => (height / scale, width / scale),
        }
    }

    /// The buffer's pixel at a point of the buffer as it looks after its transform and scale.
    fn sample(&self, cells: Cells, mut x: f64, mut y: f64) -> u32 {
        let (width, height) = self.natural(cells);
        let (mut width, mut height) = (f64::from(width), f64::from(height));
        if self.transform >= 4 {
            x = width - x;
        }
        for _ in 0..self.transform % 4 {
            (x, y, width, height) = (y, width - x, height, width);
        }
        let scale = if self.is_doubled { 2.0 } else { 1.0 };
        cells.pixel((x * scale) as u32, (y * scale) as u32)
    }

    /// The pixel at `x`, `y` of the surface: 0 if there is none, and `None` where the scaling filter
    /// may mix two cells.
    fn pixel(&self, cells: Cells, x: i32, y: i32) -> Option<u32> {
        let natural = self.natural(cells);
        let source = self.source.unwrap_or([0, 0, natural.0, natural.1]);
        let size = self.destination.unwrap_or((source[2], source[3]));
        if !(0..size.0 as i32).contains(&x) || !(0..size.1 as i32).contains(&y) {
            return Some(0);
        }
        let is_scaled = self.is_doubled || size != (source[2], source[3]);
        let along = |at: i32, side: u32, start: u32, length: u32, nudge: f64| {
            let step = f64::from(length) / f64::from(side);
            let nudge = if is_scaled {
                nudge * step.max(1.0)
            } else {
                0.0
            };
            (f64::from(start) + (f64::from(at) + 0.5) * step + nudge)
                .clamp(0.1, f64::from(start + length) - 0.1)
        };
        let around = [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)].map(|(dx, dy)| {
            self.sample(
                cells,
                along(x, size.0, source[0], source[2], dx),
                along(y, size.1, source[1], source[3], dy),
            )
        });
        around
            .iter()
            .all(|&it| it == around[0])
            .then_some(around[0])
    }
}

struct Node {
    surface: WlSurface,
    viewport: WpViewport,
    role: Option<WlSubsurface>,
    parent: Option<usize>,
    is_synchronised: bool,
    pending: Commit,
    cached: Option<Commit>,
    current: Commit,
}

struct Tree {
    client: Client,
    nodes: Vec<Node>,
    buffers: Vec<Shared>,
    subcompositor: WlSubcompositor,
    viewporter: WpViewporter,
}

impl Tree {
    fn node(&self, index: usize, surface: WlSurface) -> Node {
        let alone = Commit {
            stack: vec![(index, (0, 0))],
            ..Commit::default()
        };
        Node {
            viewport: self
                .viewporter
                .get_viewport(&surface, &self.client.queue, ()),
            surface,
            role: None,
            parent: None,
            is_synchronised: false,
            pending: alone.clone(),
            cached: None,
            current: alone,
        }
    }

    fn ancestors(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&it| self.nodes[it].parent)
    }

    fn behaves_as_synchronised(&self, index: usize) -> bool {
        self.ancestors(index)
            .any(|it| self.nodes[it].is_synchronised)
    }

    /// "The cached state is applied to the sub-surface immediately after the parent surface's
    /// state is applied."
    fn apply_cached(&mut self, index: usize) {
        if let Some(cached) = self.nodes[index].cached.take() {
            self.nodes[index].current = cached;
            for child in 0..SURFACES {
                if self.nodes[child].parent == Some(index) {
                    self.apply_cached(child);
                }
            }
        }
    }

    /// Applies the caches of all surfaces that behave as desynchronised, parents first.
    fn apply_due(&mut self) {
        let mut order = Vec::from_iter(0..SURFACES);
        order.sort_by_key(|&it| self.ancestors(it).count());
        for index in order {
            if !self.behaves_as_synchronised(index) {
                self.apply_cached(index);
            }
        }
    }

    fn commit(&mut self, index: usize) {
        let node = &mut self.nodes[index];
        node.surface.commit();
        node.cached = Some(node.pending.clone());
        self.apply_due();
    }

    fn attach(&mut self, index: usize, cells: Option<Cells>) {
        let shared = cells.map(|cells| {
            let shared = self.client.shared(
                cells.size,
                if cells.is_opaque {
                    Format::Xrgb8888
                } else {
                    Format::Argb8888
                },
            );
            shared.paint(|x, y| cells.pixel(x, y));
            shared
        });
        let node = &mut self.nodes[index];
        node.surface
            .attach(shared.as_ref().map(|it| &it.buffer), 0, 0);
        node.surface.damage_buffer(0, 0, 1000, 1000);
        node.pending.buffer = cells;
        self.buffers.extend(shared);
    }

    /// Destroying a wl_subsurface or its surface takes effect at once, in every state of the parent.
    fn unlink(&mut self, index: usize) {
        (self.nodes[index].parent, self.nodes[index].is_synchronised) = (None, false);
        for (_, node) in self
            .nodes
            .iter_mut()
            .enumerate()
            .filter(|(other, _)| *other != index)
        {
            for state in [&mut node.pending, &mut node.current]
                .into_iter()
                .chain(&mut node.cached)
            {
                state.stack.retain(|(it, _)| *it != index);
            }
        }
        self.nodes[index].role.take().inspect(|it| it.destroy());
        self.apply_due();
    }

    fn link(&mut self, index: usize, parent: usize) {
        let (own, theirs) = (&self.nodes[index].surface, &self.nodes[parent].surface);
        let role = self
            .subcompositor
            .get_subsurface(own, theirs, &self.client.queue, ());
        let node = &mut self.nodes[index];
        (node.role, node.parent, node.is_synchronised) = (Some(role), Some(parent), true);
        self.nodes[parent].pending.stack.push((index, (0, 0)));
    }

    /// Does one random thing, and returns its name.
    fn step(&mut self, random: &mut Rng) -> String {
        let (index, kind) = (random.usize(1..SURFACES), random.u8(..20));
        let (Some(role), Some(parent)) = (self.nodes[index].role.clone(), self.nodes[index].parent)
        else {
            let parent = if random.bool() {
                ROOT
            } else {
                random.usize(..SURFACES)
            };
            if self.ancestors(parent).all(|it| it != index) {
                self.link(index, parent);
            }
            return format!("{index} under {parent}");
        };
        let node = &mut self.nodes[index];
        match kind {
            0..=2 => self.commit(ROOT),
            3..=7 => self.commit(index),
            8..=10 => {
                let size = random.choice([(48, 32), (32, 48), (32, 32)]).unwrap();
                let cells = Cells {
                    size,
                    seed: random.u64(..1 << 40),
                    is_opaque: random.bool(),
                };
                self.attach(index, (random.u8(..8) > 0).then_some(cells));
            }
            11 | 12 => {
                let position = (random.i32(-20..70), random.i32(-20..45));
                role.set_position(position.0, position.1);
                self.nodes[parent]
                    .pending
                    .stack
                    .iter_mut()
                    .find(|it| it.0 == index)
                    .unwrap()
                    .1 = position;
            }
            13 | 14 => {
                let stack = &mut self.nodes[parent].pending.stack;
                let own = stack.remove(stack.iter().position(|it| it.0 == index).unwrap());
                let (place, is_above) = (random.usize(..stack.len()), random.bool());
                let other = stack[place].0;
                stack.insert(place + usize::from(is_above), own);
                match is_above {
                    true => role.place_above(&self.nodes[other].surface),
                    false => role.place_below(&self.nodes[other].surface),
                }
            }
            15 | 16 => {
                node.is_synchronised = !node.is_synchronised;
                if node.is_synchronised {
                    role.set_sync()
                } else {
                    role.set_desync()
                }
                self.apply_due();
            }
            17 => {
                (node.pending.transform, node.pending.is_doubled) =
                    (random.u32(..8), random.u8(..4) == 0);
                node.surface
                    .set_buffer_transform(Transform::try_from(node.pending.transform).unwrap());
                node.surface
                    .set_buffer_scale(1 + i32::from(node.pending.is_doubled));
            }
            18 => {
                let source = [
                    random.u32(..4),
                    random.u32(..4),
                    random.u32(8..13),
                    random.u32(8..13),
                ];
                node.pending.source = random.bool().then_some(source);
                node.pending.destination = random
                    .bool()
                    .then(|| (random.u32(24..60), random.u32(24..60)));
                let [x, y, width, height] = node
                    .pending
                    .source
                    .map_or([-1.0; 4], |it| it.map(f64::from));
                node.viewport.set_source(x, y, width, height);
                let (width, height) = node
                    .pending
                    .destination
                    .map_or((-1, -1), |it| (it.0 as i32, it.1 as i32));
                node.viewport.set_destination(width, height);
            }
            _ if random.bool() => self.unlink(index),
            _ => {
                // The surface goes first. Its subsurfaces stay unmapped until they get new roles.
                node.surface.destroy();
                node.cached = None;
                for child in 0..SURFACES {
                    if self.nodes[child].parent == Some(index) {
                        self.unlink(child);
                    }
                }
                self.unlink(index);
                self.nodes[index] = self.node(index, self.client.surface());
            }
        }
        format!("{kind} on {index}")
    }

    /// The pixel that the tree of a surface shows at `x`, `y`, as [`Commit::pixel`] gives it.
    fn pixel(&self, index: usize, x: i32, y: i32) -> Option<u32> {
        let state = &self.nodes[index].current;
        let Some(cells) = state.buffer else {
            return Some(0);
        };
        let mut downwards =
            state
                .stack
                .iter()
                .rev()
                .map(|&(member, (left, top))| match member == index {
                    true => state.pixel(cells, x, y),
                    false => self.pixel(member, x - left, y - top),
                });
        downwards.find(|&it| it != Some(0)).unwrap_or(Some(0))
    }
}

/// Returns how many of the pixels that were compared were those of subsurfaces.
fn run(seed: u64, overlays: u8, degrees: u32) -> usize {
    let mode = if degrees == 0 {
        SCREEN
    } else {
        (SCREEN.1, SCREEN.0)
    };
    let screen = Screen::new().mode(Size::new(mode.0, mode.1), 1_000_000);
    let rig = Rig::new(
        Headless::builder()
            .screen(screen)
            .overlays(overlays)
            .build(),
        degrees,
        Default::default(),
    );
    let mut client = rig.client();
    let (window, barrier) = (client.window(None), client.surface());
    let (subcompositor, viewporter) = (client.bind(1), client.bind(1));
    let mut tree = Tree {
        client,
        nodes: Vec::new(),
        buffers: Vec::new(),
        subcompositor,
        viewporter,
    };
    for index in 0..SURFACES {
        let surface = if index == ROOT {
            window.surface.clone()
        } else {
            tree.client.surface()
        };
        tree.nodes.push(tree.node(index, surface));
    }
    // A window with transparent cells shows the subsurfaces that are below it.
    let ground = Cells {
        size: SCREEN,
        seed,
        is_opaque: seed.is_multiple_of(2),
    };
    tree.attach(ROOT, Some(ground));
    tree.commit(ROOT);

    let (mut random, mut steps, mut compared) = (Rng::with_seed(seed), Vec::new(), 0);
    for _ in 0..100 {
        steps.extend((0..random.usize(1..6)).map(|_| tree.step(&mut random)));
        // The first callback may belong to a frame that began before these steps.
        (0..2).for_each(|_| _ = tree.client.commit(&barrier));
        tree.client.forget();
        let shown = rig.screen().unwrap();
        for (x, y) in (0..SCREEN.1).flat_map(|y| (0..SCREEN.0).map(move |x| (x, y))) {
            if let Some(pixel) = tree.pixel(ROOT, x as i32, y as i32) {
                assert_eq!(
                    shown.pixel(x, y),
                    rgb(pixel),
                    "seed {seed} at {x},{y} after {steps:?}"
                );
                compared += usize::from(pixel != ground.pixel(x, y));
            }
        }
    }
    compared
}

#[test]
fn random_trees_show_what_the_protocol_says() {
    let compared: usize = (0..12)
        .map(|seed| {
            run(
                seed,
                [0, 3][seed as usize % 2],
                [0, 0, 90][seed as usize % 3],
            )
        })
        .sum();
    assert!(
        compared > 300_000,
        "subsurfaces showed in only {compared} pixels"
    );
}
