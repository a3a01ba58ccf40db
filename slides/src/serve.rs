//! The main function of a decoder's process.

use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsFd;
use std::path::Path;

use anyhow::{Result, bail};
use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::prctl;
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigSet, Signal};

use crate::arrival;
use crate::child::Show;
use crate::child::messages::{Job, Order, Report};
use crate::decode::{Budget, decode};
use crate::failure::{Failure, Outlook};
use crate::fit::fit;
use crate::kind::Kind;

/// Decodes one file for the show that has started this process, and exits. A program must call this when
/// it is started with the arguments that it gave to [`Slides::new`](crate::Slides::new).
pub fn serve_as_decoder() -> ! {
    // The show ends its decoders itself. A signal to the whole service must not look like a crash.
    let _ = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]).thread_block();
    let _ = prctl::set_pdeathsig(Signal::SIGKILL);
    let _ = prctl::set_name(c"kms-decoder");
    let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0);
    // When memory runs out, the kernel is to kill this process and not the show.
    let _ = fs::write("/proc/self/oom_score_adj", "1000");
    if let Ok(show) = Show::connect()
        && let Ok(Order::Decode(job)) = show.next_order()
        && let Err(error) = serve(&job, show)
    {
        let _ = show.report(&Report::Failed(Failure::of(error)), &[]);
    }
    std::process::exit(0)
}

fn serve(job: &Job, show: &'static Show) -> Result<()> {
    let path = Path::new(&job.path);
    let file = File::open(path)?;
    if Kind::of(&file)? == Kind::Film {
        arrival::check(&file, Kind::Film)?;
        #[cfg(feature = "video")]
        return crate::video::feed(file, job, show);
        #[cfg(not(feature = "video"))]
        bail!("it is a film, and this kms-demo was built without the cargo feature `video`");
    }
    let budget = Budget::now(job.screen());
    budget.enforce();
    let Some(pixels) = fit(decode(path, budget)?, job.screen()) else {
        bail!(Failure::new(
            Outlook::Shortage,
            "there is not enough memory to scale it"
        ));
    };
    let mut shared = File::from(memfd_create("slide", MFdFlags::MFD_CLOEXEC)?);
    shared.write_all(bytemuck::cast_slice(&pixels))?;
    Ok(show.report(&Report::Picture, &[shared.as_fd()])?)
}
