//! Chooses a display's renderer, and chooses again when cards come and go.

use std::fs;
use std::os::unix::fs::DirEntryExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};

use super::failure::{Failure, Outcome};
use super::platform::Platform;
use super::renderer::Renderer;
use super::system::{Library, egl};
use crate::sys::lock;
use crate::{Display, Gl};

pub(super) struct Selection {
    setting: Gl,
    /// Unset while the program renders only off screen.
    pub display: OnceLock<Display>,
    choice: Mutex<Choice>,
}

struct Choice {
    renderer: Arc<Renderer>,
    /// The display's card at the last check. `opening` changes whenever the display opens a card
    /// anew.
    card: Option<PathBuf>,
    opening: Option<u64>,
    /// The inodes in /dev/dri at the last check. A kernel driver that loads later adds a node.
    nodes: Vec<u64>,
}

/// A context's or a surface's reference to its selection. It is weak, because those objects must
/// not keep the display open.
#[derive(Clone)]
pub(super) struct SelectionLink(Weak<Selection>);

impl Selection {
    pub fn new(library: &'static Library, setting: Gl, card: Option<&Path>) -> Outcome<Arc<Self>> {
        let choice = Choice {
            nodes: device_nodes(),
            renderer: choose(library, setting, card)?,
            card: card.map(Path::to_owned),
            opening: None,
        };
        Ok(Arc::new(Self {
            setting,
            display: OnceLock::new(),
            choice: Mutex::new(choice),
        }))
    }

    pub fn link(self: &Arc<Self>) -> SelectionLink {
        SelectionLink(Arc::downgrade(self))
    }

    /// The renderer that was chosen last, even if it has been lost since.
    pub fn latest(&self) -> Arc<Renderer> {
        Arc::clone(&lock(&self.choice).renderer)
    }

    /// The renderer for new objects.
    pub fn renderer(&self) -> Outcome<Arc<Renderer>> {
        let mut choice = self.follow_card();
        if choice.renderer.check_alive().is_err() {
            let library = choice.renderer.platform.library;
            choice.renderer = choose(library, self.setting, choice.card.as_deref())
                .or_else(|failure| surfaceless(library, failure.to_string()))?;
        }
        Ok(Arc::clone(&choice.renderer))
    }

    /// Like [`renderer`](Self::renderer), but also looks for a GPU that has appeared without a new
    /// card. That happens where the GPU and the display controller are separate devices.
    pub fn best_renderer(&self) -> Outcome<Arc<Renderer>> {
        self.upgrade(&mut self.follow_card(), false);
        self.renderer()
    }

    fn follow_card(&self) -> MutexGuard<'_, Choice> {
        let now = self.display.get().map(Display::main_card);
        let mut choice = lock(&self.choice);
        let Some(now) = now else {
            return choice;
        };
        let opening = now.as_ref().map(|(opening, _)| *opening);
        if opening != choice.opening {
            let card = now.map(|(_, path)| path.to_path_buf());
            let moved = card != choice.card;
            (choice.opening, choice.card) = (opening, card);
            let platform = &choice.renderer.platform;
            match &platform.card {
                Some(card) if !card.is_present() => platform.lose(),
                _ => self.upgrade(&mut choice, moved),
            }
        }
        choice
    }

    /// Replaces a software renderer with the card's GPU, if there is one now. It looks only if the
    /// display has `moved` to another card, or /dev/dri has changed.
    fn upgrade(&self, choice: &mut Choice, moved: bool) {
        let old = &choice.renderer;
        let Some(card) = &choice.card else {
            return;
        };
        if !old.platform.is_software() || old.check_alive().is_err() {
            return;
        }
        let nodes = device_nodes();
        if std::mem::replace(&mut choice.nodes, nodes) == choice.nodes && !moved {
            return;
        }
        let Ok(platform) = Platform::gbm(old.platform.library, card) else {
            return;
        };
        if !platform.is_software() || (self.setting == Gl::Gbm && old.platform.card.is_none()) {
            log::warn!(
                "{:?} takes over from {:?}; the program must create its GL contexts anew",
                platform.renderer,
                old.platform.renderer
            );
            old.retire();
            // The surfaceless display cannot change its driver, so readback too needs GBM now.
            let reason = (self.setting == Gl::Readback).then(|| ASKED_FOR.into());
            choice.renderer = Renderer::new(platform, reason);
        }
    }
}

impl SelectionLink {
    /// Fails with EGL_CONTEXT_LOST if `renderer` has lost its card or been replaced.
    pub fn check(&self, renderer: &Renderer) -> Outcome<()> {
        if let Some(selection) = self.0.upgrade() {
            drop(selection.follow_card());
        }
        renderer.check_alive()
    }

    /// Like [`check`](Self::check), for a call whose failure the program sees. On failure the
    /// display stops feeding the watchdog until the program replaces its context.
    pub fn check_for_program(&self, renderer: &Renderer) -> Outcome<()> {
        (self.check(renderer)).inspect_err(|_| self.set_context_lost(true))
    }

    pub fn set_context_lost(&self, is_lost: bool) {
        let selection = self.0.upgrade();
        if let Some(display) = selection.as_ref().and_then(|it| it.display.get()) {
            display.set_context_lost(is_lost);
        }
    }

    pub fn renderer(&self) -> Outcome<Arc<Renderer>> {
        self.0.upgrade().ok_or_else(Failure::lost)?.renderer()
    }
}

fn device_nodes() -> Vec<u64> {
    let entries = fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    let nodes = entries.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_dir()));
    nodes.map(|entry| entry.ino()).collect()
}

const ASKED_FOR: &str = "SCANOUT_GL is readback";

fn surfaceless(library: &'static Library, reason: String) -> Outcome<Arc<Renderer>> {
    Ok(Renderer::new(Platform::surfaceless(library)?, Some(reason)))
}

pub(super) fn choose(
    library: &'static Library,
    setting: Gl,
    card: Option<&Path>,
) -> Outcome<Arc<Renderer>> {
    if setting == Gl::Readback {
        return surfaceless(library, ASKED_FOR.into());
    }
    let no_card = || Failure::new(egl::BAD_MATCH, "the display has no card for GBM");
    match card
        .ok_or_else(no_card)
        .and_then(|card| Platform::gbm(library, card))
    {
        // A software renderer on GBM draws straight into the card's memory, which may be slow to
        // read and may vanish during a frame. So it uses GBM only if the surfaceless platform
        // fails.
        Ok(platform) if platform.is_software() && setting != Gl::Gbm => {
            surfaceless(library, "the card has only a software renderer".into())
                .or_else(|_| Ok(Renderer::new(platform, None)))
        }
        Ok(platform) => Ok(Renderer::new(platform, None)),
        Err(failure) if setting == Gl::Gbm => Err(failure),
        Err(failure) => surfaceless(library, failure.to_string()),
    }
}
