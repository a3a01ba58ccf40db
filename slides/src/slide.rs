//! Has a decoder's process load one file.

use std::{os::unix::fs::FileExt, path::Path, time::Duration};

use kms_scene::draw::filled;
use scanout::Size;

use crate::child::Decoder;
use crate::child::messages::{Job, Layouts, Order, Report};
use crate::failure::{Failure, Outlook};
use crate::film::Film;
use crate::viewer::Viewer;

/// A file that is loaded and ready to show.
pub enum Slide {
    /// The whole screen's pixels.
    Picture(Vec<u32>),
    /// A film whose first frame has been decoded.
    Film(Box<Film>),
}

impl Slide {
    /// `in_software` says why no hardware decoder may be used, if none may.
    pub fn load(
        path: &Path,
        screen: Size,
        viewer: &Viewer,
        in_software: Option<String>,
    ) -> Result<Self, Failure> {
        let job = Job {
            path: path.into(),
            screen: (screen.width, screen.height),
            on_planes: Layouts::new(viewer.on_planes()),
            in_software,
        };
        let decoder =
            Decoder::start(viewer.decoder_arguments, job).map_err(|it| Failure::of(it.into()))?;
        Self::receive(decoder, screen, viewer).or_else(|failure| match failure.of_hardware {
            Some(reason) => Self::load(path, screen, viewer, Some(reason)),
            None => Err(failure),
        })
    }

    fn receive(mut decoder: Decoder, screen: Size, viewer: &Viewer) -> Result<Self, Failure> {
        loop {
            match decoder.receive(Duration::from_millis(250))? {
                Some((Report::Picture, files)) if !files.is_empty() => {
                    let shortage =
                        || Failure::new(Outlook::Shortage, "there is not enough memory to hold it");
                    let mut pixels = filled(screen, 0).ok_or_else(shortage)?;
                    let read = files[0].read_exact_at(bytemuck::cast_slice_mut(&mut pixels), 0);
                    return read
                        .map(|()| Self::Picture(pixels))
                        .map_err(|it| Failure::of(it.into()));
                }
                Some((
                    Report::Film {
                        orientation,
                        warning,
                    },
                    _,
                )) => {
                    return Film::new(decoder, orientation.as_deref(), warning)
                        .map(|it| Self::Film(it.into()));
                }
                Some((Report::NeedsGpuLayouts, _)) => {
                    decoder.order(&Order::GpuLayouts(Layouts::new(viewer.on_gpu())))
                }
                _ => decoder.check_progress()?,
            }
        }
    }
}
