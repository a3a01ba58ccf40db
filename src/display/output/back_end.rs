//! Chooses between the compositor's two back ends.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::compositor::{Composition, Compositor};
use super::cpu_compositor::CpuCompositor;
use super::gpu_compositor::GpuCompositor;
use super::view::Orientation;
use crate::display::gpu::{CardGpu, Gpu};
use crate::sys::clock::{self, Time};
use crate::sys::workers::Workers;
use crate::{Compose, Error};

/// After this many failures in a row, the CPU composes for [`REST`] if it can read the layers.
const FAILURES: u32 = 2;
const REST: Duration = Duration::from_secs(10);

/// What paints the composed picture.
#[derive(Clone, PartialEq)]
pub(crate) enum Composer {
    /// With the reason, if a layer is a dma-buf or `SCANOUT_COMPOSE` asks for the GPU.
    Cpu(Option<String>),
    Gpu,
    /// The GPU paints, and the CPU copies its picture into a dumb buffer for this reason.
    GpuReadBack(String),
}

/// Completes "composed ...".
impl fmt::Display for Composer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cpu(None) => write!(f, "by the CPU"),
            Self::Cpu(Some(reason)) => write!(f, "by the CPU, since {reason}"),
            Self::Gpu => write!(f, "by the GPU"),
            Self::GpuReadBack(reason) => write!(f, "by the GPU and read back, since {reason}"),
        }
    }
}

pub(super) struct BackEnds {
    pub composer: Composer,
    orientation: Orientation,
    cpu: CpuCompositor,
    /// Kept while the CPU composes, since making a GL context and its shaders would delay a frame.
    gpu: Option<GpuCompositor>,
    /// How often in a row the GPU has failed to paint, when it last did, and why.
    failures: Option<(u32, Time, String)>,
}

impl BackEnds {
    pub(super) fn new(orientation: Orientation, workers: Workers) -> Self {
        Self {
            composer: Composer::Cpu(None),
            orientation,
            cpu: CpuCompositor::new(orientation, workers),
            gpu: None,
            failures: None,
        }
    }

    /// The back end that was last chosen.
    #[inline]
    pub(super) fn chosen(&mut self) -> &mut dyn Compositor {
        match (&self.composer, &mut self.gpu) {
            (Composer::Gpu | Composer::GpuReadBack(_), Some(gpu)) => gpu,
            _ => &mut self.cpu,
        }
    }

    /// Chooses the back end for `composition`. Returns the GPU if that is chosen.
    pub(super) fn choose(
        &mut self,
        composition: Composition<'_>,
        card: &CardGpu,
    ) -> Option<Arc<dyn Gpu>> {
        let choice = self.gpu_for(composition, card);
        let nothing = Composition {
            indices: &[],
            ..composition
        };
        match &choice {
            Ok(gpu) => {
                self.gpu.take_if(|it| !Arc::ptr_eq(&it.gpu, gpu));
                let make = || GpuCompositor::new(Arc::clone(gpu), self.orientation);
                self.gpu.get_or_insert_with(make).retain(composition);
                self.cpu.retain(nothing);
                self.composer = Composer::Gpu;
            }
            Err(reason) => {
                for buffer in composition.iter().filter_map(|(_, frame)| frame.readable()) {
                    if let Err(cause) = card.make_readable(buffer) {
                        log::debug!(
                            "{} has no plane, and cannot be read: {cause}",
                            buffer.describe()
                        );
                    }
                }
                self.gpu.iter_mut().for_each(|gpu| gpu.retain(nothing));
                self.cpu.retain(composition);
                self.composer = Composer::Cpu(reason.clone());
            }
        }
        choice.ok()
    }

    /// The GPU that should paint `composition`. The error is as in [`Composer::Cpu`].
    fn gpu_for(
        &self,
        composition: Composition<'_>,
        card: &CardGpu,
    ) -> Result<Arc<dyn Gpu>, Option<String>> {
        let dma_bufs = || composition.iter().filter_map(|(_, frame)| frame.dma_buf());
        let is_asked_for = card.compose == Compose::Gpu && !composition.indices.is_empty();
        if !is_asked_for && dma_bufs().next().is_none() {
            return Err(None);
        }
        let gpu = card.composer()?;
        if let Some((FAILURES.., _, cause)) = &self.failures
            && !self.has_rested()
            && dma_bufs().all(|it| it.is_mappable())
        {
            return Err(Some(cause.clone()));
        }
        match dma_bufs().map(|it| gpu.import(it)).reduce(Result::or) {
            Some(Err(cause)) if !is_asked_for => Err(Some(cause)),
            _ => Ok(gpu),
        }
    }

    /// Whether the GPU, which has failed, is worth another try.
    #[inline]
    pub(super) fn has_rested(&self) -> bool {
        (self.failures.as_ref()).is_some_and(|&(_, at, _)| at + REST <= clock::now())
    }

    /// Records whether the chosen back end has painted. A GL context that has failed may have been
    /// reset, so it is replaced.
    #[inline]
    pub(super) fn note_outcome(&mut self, failure: Option<&Error>) {
        let count = self.failures.as_ref().map_or(0, |it| it.0);
        match (&self.composer, failure) {
            (Composer::Cpu(_), _) => {}
            (_, None) => self.failures = None,
            (_, Some(error)) => {
                self.failures = Some((count.saturating_add(1), clock::now(), error.to_string()));
                self.gpu = None;
            }
        }
    }

    /// Forgets the GPU's failures, so that the next choice tries it again.
    pub(super) fn forgive(&mut self) {
        self.failures = None;
    }
}
