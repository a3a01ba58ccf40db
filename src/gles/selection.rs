//! Chooses a display's renderer, and chooses again when cards come and go.

use std::fs;
use std::os::unix::fs::DirEntryExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};

use super::failure::{Failure, Outcome};
use super::mutex::lock;
use super::platform::Platform;
use super::renderer::Renderer;
use super::system::{Library, egl};
use crate::{Display, Gl};

pub(super) struct Selection {
    setting: Gl,
    /// Unset while the program renders only off screen.
    pub display: OnceLock<Display>,
    choice: Mutex<Choice>,
}

struct Choice {
    renderer: Arc<Renderer>,
    /// The display's card, and which opening of it, when we last looked.
    card: Option<PathBuf>,
    opening: Option<u64>,
    /// The inodes of /dev/dri then. A driver that loads later adds to them.
    nodes: Vec<u64>,
}

/// The way back from a context or a surface, which must not keep the display open.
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

    /// The last choice, even if it is lost.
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

    /// As [`renderer`](Self::renderer), but it also looks for a GPU that came with no new card, as
    /// one that is a device apart from the display controller does.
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

    /// Moves from a software renderer to the card's GPU, if the hardware has changed and has one.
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

    /// [`check`](Self::check) for a call whose failure reaches the program, which must then replace
    /// its context.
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

fn choose(library: &'static Library, setting: Gl, card: Option<&Path>) -> Outcome<Arc<Renderer>> {
    if setting == Gl::Readback {
        return surfaceless(library, ASKED_FOR.into());
    }
    let no_card = || Failure::new(egl::BAD_MATCH, "the display has no card for GBM");
    match card
        .ok_or_else(no_card)
        .and_then(|card| Platform::gbm(library, card))
    {
        // A software renderer on GBM draws straight into the card's memory, which may be slow to
        // read and may vanish under it. So it gets GBM only for want of anything else.
        Ok(platform) if platform.is_software() && setting != Gl::Gbm => {
            surfaceless(library, "the card has only a software renderer".into())
                .or_else(|_| Ok(Renderer::new(platform, None)))
        }
        Ok(platform) => Ok(Renderer::new(platform, None)),
        Err(failure) if setting == Gl::Gbm => Err(failure),
        Err(failure) => surfaceless(library, failure.to_string()),
    }
}
