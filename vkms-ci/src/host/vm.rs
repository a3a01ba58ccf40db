//! A booted guest, seen from the host, which hands the guest tasks and serves the tasks' requests.

use std::{
    collections::HashMap,
    fs::{self, File},
    io::ErrorKind,
    os::unix::net::UnixStream,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use tempfile::TempDir;

use super::{
    log::log_tail,
    qemu::{Qemu, vnc_socket},
    qmp::Monitor,
    vnc,
};
use crate::{
    Ending, Error, Gpu, Machine, Picture, Result,
    error::Context,
    in_guest,
    machine::shared_folder,
    protocol::{Channel, Note, Reply, Request},
    wait::PATIENCE,
};

const BOOT_DEADLINE: Duration = Duration::from_secs(600);
/// The size that QEMU gives virtio-gpu's screen at boot.
const FIRST_SIZE: (u16, u16) = (1280, 800);

pub(crate) struct Vm {
    qemu: Qemu,
    machine: Machine,
    port: Channel<UnixStream>,
    monitor: Monitor,
    results: PathBuf,
    console: PathBuf,
    /// The length of the console's log when the current task began.
    console_seen: u64,
    /// The screenshots that tasks have sent with `Request::Keep`.
    pub pictures: Vec<Picture>,
    pub notes: Vec<Note>,
    /// After this time a task that asks for a reboot has timed out instead.
    pub last_reboot_at: Option<Instant>,
    /// The size that each head of virtio-gpu was last given.
    sizes: HashMap<u32, (u16, u16)>,
    scratch: TempDir,
}

impl Vm {
    /// Boots the machine, with the folder `results` shared and its console logged to `console`.
    pub fn boot(machine: &Machine, results: &Path, console: &Path) -> Result<Vm> {
        // A test that starts its own executable again by mistake must not boot guests without end.
        if in_guest() && !machine.kvm {
            return Err(Error("a guest can boot another guest only on KVM".into()));
        }
        let machine = &machine.settled()?;
        let results = shared_folder(results)?;
        let scratch = TempDir::with_prefix("vkms-ci.").context("make a temporary folder")?;
        let log = File::create(console).context(format_args!("write {console:?}"))?;
        let (qemu, sockets) = Qemu::start(machine, &results, scratch.path(), log)?;
        let monitor = Monitor::connect(sockets.monitor)
            .map_err(|_| Error(format!("QEMU did not start:\n{}", log_tail(console, 0))))?;
        let mut vm = Vm {
            qemu,
            machine: machine.clone(),
            port: Channel::new(sockets.port),
            monitor,
            results,
            console: console.to_owned(),
            console_seen: 0,
            pictures: Vec::new(),
            notes: Vec::new(),
            last_reboot_at: None,
            sizes: HashMap::new(),
            scratch,
        };
        // QEMU ignores the size that it was last given, and starts from 0x0 although the first head is
        // plugged in. So that head could not be unplugged until it had been given a size.
        if !machine.virgl && machine.all_gpus().any(|gpu| gpu == Gpu::Virtio) {
            vm.operate(Request::Plug { head: 0 })?;
        }
        vm.await_boot()?;
        Ok(vm)
    }

    /// Runs a task to its end, through any reboots that the task asks for. After an error the guest
    /// cannot run another task.
    pub fn run(
        &mut self,
        task: &str,
        deadline: Duration,
        output: &mut dyn FnMut(&[u8]),
    ) -> Result<Ending> {
        self.console_seen = fs::metadata(&self.console).map_or(0, |file| file.len());
        let mut reboots = 0;
        loop {
            let (ending, reboot) = self.run_once(task, deadline, reboots, output)?;
            if !reboot {
                return Ok(ending);
            }
            if self
                .last_reboot_at
                .is_some_and(|limit| limit < Instant::now())
            {
                return Ok(Ending::TimedOut);
            }
            self.reply(&Reply::Reboot, &[])?;
            self.await_boot()?;
            reboots += 1;
        }
    }

    /// The end of what the guest's console has printed since the last task began.
    pub fn console_news(&self) -> String {
        log_tail(&self.console, self.console_seen)
    }

    /// Runs a task until it exits. Returns how the task ended, and whether the task asked for a
    /// reboot.
    fn run_once(
        &mut self,
        task: &str,
        deadline: Duration,
        reboots: u32,
        output: &mut dyn FnMut(&[u8]),
    ) -> Result<(Ending, bool)> {
        self.reply(
            &Reply::Run {
                task: task.to_owned(),
                deadline: (!self.machine.counts_instructions).then_some(deadline),
            },
            &[],
        )?;
        // The agent enforces the deadline. The host's later limit covers a guest that hangs, and a
        // guest that counts instructions, whose agent is given no deadline.
        let (start, limit) = (Instant::now(), deadline.saturating_add(PATIENCE));
        let mut reboot = false;
        loop {
            let (request, bytes) = self.receive(limit.saturating_sub(start.elapsed()))?;
            let (mut reply, mut picture) = (Reply::Done, None);
            match request {
                Request::Finished(ending) => return Ok((ending, reboot)),
                Request::Booted => return Err(self.lost("restarted unasked")),
                Request::Output => output(&bytes),
                Request::Keep(w, h) => self.pictures.extend(Picture::from_rgb(w, h, bytes)),
                Request::Note(note) => self.notes.push(note),
                Request::RebootAfterwards => reboot = true,
                Request::Describe => {
                    let results = self.results.to_string_lossy().into_owned();
                    let gpus = self.machine.all_gpus().collect();
                    reply = Reply::Description {
                        results,
                        gpus,
                        reboots,
                    };
                }
                hardware => match self.operate(hardware) {
                    Ok(dump) => picture = dump,
                    Err(error) => reply = Reply::Failed(error.0),
                },
            }
            match picture {
                Some(dump) => {
                    self.reply(&Reply::Picture(dump.width(), dump.height()), dump.bytes())?
                }
                None => self.reply(&reply, &[])?,
            }
        }
    }

    /// Serves a request that operates the emulated hardware. Only a screendump returns a picture.
    fn operate(&mut self, request: Request) -> Result<Option<Picture>> {
        let Vm {
            machine,
            monitor,
            scratch,
            sizes,
            qemu: Qemu { xvfb, .. },
            ..
        } = self;
        let need = |present: bool, part: &str| {
            present
                .then_some(())
                .ok_or_else(|| Error(format!("the machine has no {part}")))
        };
        match request {
            Request::Screendump { gpu, head } => {
                return match xvfb.as_ref().filter(|_| gpu == Gpu::Virtio) {
                    Some(xvfb) => Ok(xvfb.capture()),
                    None => monitor.screendump(gpu, head, scratch.path()).map(Some),
                };
            }
            Request::Plug { head } => {
                let (width, height) = sizes.get(&head).copied().unwrap_or(FIRST_SIZE);
                return self.operate(Request::Resize {
                    head,
                    width,
                    height,
                });
            }
            Request::Resize {
                head,
                width,
                height,
            } => {
                let virtio = machine.all_gpus().any(|gpu| gpu == Gpu::Virtio);
                need(
                    virtio && head < machine.virtio_heads,
                    &format!("virtio-gpu head {head}"),
                )?;
                match xvfb {
                    Some(xvfb) => xvfb.resize(width, height).context("resize the screen")?,
                    None => vnc::set_desktop_size(&vnc_socket(scratch.path(), head), width, height)
                        .context("resize the screen")?,
                }
                if width > 0 && height > 0 {
                    sizes.insert(head, (width, height));
                }
            }
            Request::Key { code, down } => {
                need(machine.keyboard, "keyboard")?;
                monitor.key(&code, down)?;
            }
            Request::Button { name, down } => {
                need(machine.tablet, "tablet")?;
                monitor.button(&name, down)?;
            }
            Request::Pointer { x, y } => {
                need(machine.tablet, "tablet")?;
                monitor.pointer(x, y)?;
            }
            other => return Err(Error(format!("the host does not serve {other:?}"))),
        }
        Ok(None)
    }

    fn await_boot(&mut self) -> Result<()> {
        match self.receive(BOOT_DEADLINE)?.0 {
            Request::Booted => Ok(()),
            other => Err(self.lost(&format!("sent {other:?} while booting"))),
        }
    }

    fn receive(&mut self, patience: Duration) -> Result<(Request, Vec<u8>)> {
        let timeout = Some(patience.max(Duration::from_millis(1)));
        let message = self
            .port
            .stream()
            .set_read_timeout(timeout)
            .and_then(|()| self.port.receive());
        message.map_err(|error| match error.kind() {
            ErrorKind::WouldBlock => self.lost("hangs"),
            _ => self.lost(&format!("stopped ({error})")),
        })
    }

    fn reply(&mut self, reply: &Reply, bytes: &[u8]) -> Result<()> {
        let socket = self.port.stream();
        let sent = socket
            .set_write_timeout(Some(PATIENCE))
            .and_then(|()| self.port.send(reply, bytes));
        sent.map_err(|error| self.lost(&format!("stopped ({error})")))
    }

    fn lost(&self, how: &str) -> Error {
        Error(format!(
            "the guest {how}; its console ends:\n{}",
            self.console_news()
        ))
    }
}
