//! The description of a virtual machine.

use std::{
    collections::HashMap,
    env, fs,
    path::{Path, PathBuf},
};

use crate::{Error, Gpu, Hardware, Kernel, Result, VkmsLayout, error::Context};

/// What the guest has as its root file system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Root {
    /// The host's root, read-only below an overlay in memory, with no init system. Host paths work
    /// unchanged, except below /dev, /proc, /run and /sys.
    #[default]
    Host,
    /// A disk with Debian, systemd, udevd, logind and polkitd. seatd is installed but not enabled.
    /// Changes survive [`Guest::reboot`](crate::Guest::reboot), and are dropped when the guest
    /// stops.
    Systemd,
}

/// A step that prepares the guest's root before the first boot.
#[derive(Clone, Debug)]
pub(crate) enum Furnishing {
    Copy { from: PathBuf, to: PathBuf },
    File { to: PathBuf, contents: Vec<u8> },
    Script(String),
}

/// A virtual machine to be booted: one emulated CPU, and no network.
#[derive(Clone, Debug)]
#[must_use]
pub struct Machine {
    pub(crate) kernel: Kernel,
    kernel_is_chosen: bool,
    pub(crate) agent: Option<PathBuf>,
    pub(crate) counts_instructions: bool,
    pub(crate) kvm: bool,
    pub(crate) hardware: HashMap<Gpu, Hardware>,
    pub(crate) vkms_layout: Option<VkmsLayout>,
    pub(crate) gpus: Vec<Gpu>,
    pub(crate) spare_gpus: Vec<Gpu>,
    pub(crate) virtio_heads: u32,
    pub(crate) virgl: bool,
    pub(crate) vkms_parameters: Vec<String>,
    pub(crate) keyboard: bool,
    pub(crate) tablet: bool,
    pub(crate) touchscreen: bool,
    pub(crate) udev: bool,
    pub(crate) kernel_arguments: Vec<String>,
    pub(crate) memory_mib: u32,
    pub(crate) environment: Vec<(String, String)>,
    pub(crate) root: Root,
    pub(crate) packages: Vec<String>,
    pub(crate) furnishings: Vec<Furnishing>,
    /// A folder of the host's that the guest may write to, besides the results folder.
    pub(crate) share: Option<PathBuf>,
}

impl Default for Machine {
    fn default() -> Machine {
        Machine::new()
    }
}

impl Machine {
    /// A machine with 1 GiB of memory, the host's root, and no GPU or input device.
    pub fn new() -> Machine {
        Machine {
            kernel: Kernel::default(),
            kernel_is_chosen: false,
            agent: None,
            counts_instructions: false,
            kvm: false,
            hardware: HashMap::new(),
            vkms_layout: None,
            gpus: Vec::new(),
            spare_gpus: Vec::new(),
            virtio_heads: 1,
            virgl: false,
            vkms_parameters: Vec::new(),
            keyboard: false,
            tablet: false,
            touchscreen: false,
            udev: false,
            kernel_arguments: Vec::new(),
            memory_mib: 1024,
            environment: Vec::new(),
            root: Root::Host,
            packages: Vec::new(),
            furnishings: Vec::new(),
            share: None,
        }
    }

    /// Adds a GPU, at most one of each kind. Cards are numbered in the order of these calls.
    pub fn gpu(mut self, gpu: Gpu) -> Machine {
        self.gpus.push(gpu);
        self
    }

    /// Adds a GPU whose driver is not loaded until [`Card::bind`](crate::Card::bind).
    pub fn spare_gpu(mut self, gpu: Gpu) -> Machine {
        self.spare_gpus.push(gpu);
        self
    }

    /// Gives virtio-gpu 1 to 16 heads. All but the first start unplugged.
    pub fn virtio_heads(mut self, heads: u32) -> Machine {
        self.virtio_heads = heads;
        self
    }

    /// Makes [`Gpu::Virtio`] a 3D GPU, which Mesa's virgl driver draws with. The host's Mesa does
    /// the work, so no physical GPU is needed. The card must also be added to the machine, and can
    /// have no other card of QEMU's beside it.
    ///
    /// Its one screen can be resized, but not unplugged. The host needs Debian's qemu-system-gui,
    /// libvirglrenderer1, libgl1-mesa-dri and xvfb.
    pub fn virgl(mut self) -> Machine {
        self.virgl = true;
        self
    }

    /// Sets a parameter of the vkms module: `enable_cursor=0`, `enable_overlay=1` or
    /// `enable_writeback=0`.
    pub fn vkms_parameter(mut self, parameter: &str) -> Machine {
        self.vkms_parameters.push(parameter.to_owned());
        self
    }

    /// Sets the hardware of [`Gpu::TestKms`] or [`Gpu::SecondTestKms`]. The GPU must also be added
    /// to the machine.
    pub fn hardware(mut self, gpu: Gpu, hardware: Hardware) -> Machine {
        self.hardware.insert(gpu, hardware);
        self
    }

    /// Sets the planes, CRTCs and connectors of [`Gpu::Vkms`]. The kernel must be
    /// [`Kernel::Newest`].
    pub fn vkms_layout(mut self, layout: VkmsLayout) -> Machine {
        self.vkms_layout = Some(layout);
        self
    }

    /// Chooses the kernel. The default is the kernel that `VKMS_CI_KERNEL` names, or else Linux
    /// 6.12.
    pub fn kernel(mut self, kernel: Kernel) -> Machine {
        self.kernel = kernel;
        self.kernel_is_chosen = true;
        self
    }

    /// Names a build of the current program for the guest's architecture, which the guest runs in
    /// place of the current program. [`Kernel::Armhf`] needs such a build.
    pub fn agent(mut self, program: impl Into<PathBuf>) -> Machine {
        self.agent = Some(program.into());
        self
    }

    /// Makes each instruction take one nanosecond of the guest's time, and makes idle time pass at
    /// once. CPU time in the guest is then a count of instructions, which is repeatable even on a
    /// busy host.
    ///
    /// The guest's clock jumps ahead while the guest waits for the host, such as for a screendump
    /// or a file, so timeouts in the guest can come early. The deadlines of tests and jobs follow
    /// the host's clock.
    pub fn count_instructions(mut self) -> Machine {
        self.counts_instructions = true;
        self
    }

    /// Runs the guest on KVM if this user may open /dev/kvm. Otherwise the guest is emulated, and a
    /// line on standard error says why. KVM is much faster, but the guest then has the host's kind
    /// of CPU, so a software renderer's pixels may differ between hosts.
    pub fn kvm(mut self) -> Machine {
        self.kvm = true;
        self
    }

    /// Adds a keyboard.
    pub fn keyboard(mut self) -> Machine {
        self.keyboard = true;
        self
    }

    /// Adds an absolute pointer with buttons and a wheel.
    pub fn tablet(mut self) -> Machine {
        self.tablet = true;
        self
    }

    /// Adds a touchscreen, for [`Guest::touch`](crate::Guest::touch).
    pub fn touchscreen(mut self) -> Machine {
        self.touchscreen = true;
        self
    }

    /// Runs the host's udevd in a [`Root::Host`] guest. libinput finds no devices without udevd.
    pub fn udev(mut self) -> Machine {
        self.udev = true;
        self
    }

    /// Adds to the kernel's command line.
    pub fn kernel_argument(mut self, argument: &str) -> Machine {
        self.kernel_arguments.push(argument.to_owned());
        self
    }

    /// Sets the size of memory, at least 256 MiB.
    pub fn memory_mib(mut self, mib: u32) -> Machine {
        self.memory_mib = mib;
        self
    }

    /// Sets an environment variable for tests and commands. They inherit only `RUST_BACKTRACE` and
    /// `CARGO_MANIFEST_DIR` from the host.
    pub fn env(mut self, name: &str, value: &str) -> Machine {
        self.environment.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Chooses the root file system.
    pub fn root(mut self, root: Root) -> Machine {
        self.root = root;
        self
    }

    /// Adds a Debian package to a [`Root::Systemd`] disk. A separate disk is built and cached for
    /// each set of packages.
    pub fn package(mut self, name: &str) -> Machine {
        self.packages.push(name.to_owned());
        self
    }

    /// Copies a file, or merges a tree, from the host into the guest before it boots.
    pub fn copy(mut self, from: impl Into<PathBuf>, to: impl Into<PathBuf>) -> Machine {
        self.furnishings.push(Furnishing::Copy {
            from: from.into(),
            to: to.into(),
        });
        self
    }

    /// Writes a file in the guest before it boots.
    pub fn file(mut self, path: impl Into<PathBuf>, contents: impl Into<Vec<u8>>) -> Machine {
        self.furnishings.push(Furnishing::File {
            to: path.into(),
            contents: contents.into(),
        });
        self
    }

    /// Runs a shell script in the guest's root, after all copies and before init first starts. If a
    /// command in the script fails, the boot fails.
    pub fn setup(mut self, script: &str) -> Machine {
        self.furnishings.push(Furnishing::Script(script.to_owned()));
        self
    }

    pub(crate) fn all_gpus(&self) -> impl Iterator<Item = Gpu> {
        self.gpus.iter().chain(&self.spare_gpus).copied()
    }

    /// A checked copy of the description, with `VKMS_CI_KERNEL` applied and the shared folder made.
    pub(crate) fn settled(&self) -> Result<Machine> {
        let mut machine = self.clone();
        let name = env::var("VKMS_CI_KERNEL").unwrap_or_default();
        if !self.kernel_is_chosen && !name.trim().is_empty() {
            machine.kernel = name.parse().context("use VKMS_CI_KERNEL")?;
        }
        machine.check()?;
        machine.share = self.share.as_deref().map(shared_folder).transpose()?;
        Ok(machine)
    }

    /// Fails if the description is contradictory, or asks for something that the guest lacks.
    fn check(&self) -> Result<()> {
        let repeated = |gpu: &Gpu| self.all_gpus().filter(|other| other == gpu).count() > 1;
        let fault = if let Some(gpu) = self.all_gpus().find(repeated) {
            format!("a machine can have only one {gpu}")
        } else if !(1..=16).contains(&self.virtio_heads) {
            format!("virtio-gpu has 1 to 16 heads, not {}", self.virtio_heads)
        } else if self.virgl
            && !(self.virtio_heads == 1
                && self
                    .all_gpus()
                    .filter(|it| it.pci().is_some())
                    .eq([Gpu::Virtio]))
        {
            "virgl needs a virtio-gpu with one head, and no bochs or cirrus beside it".to_owned()
        } else if self.kvm && (self.counts_instructions || self.kernel == Kernel::Armhf) {
            "KVM can neither count instructions nor run the ARM board".to_owned()
        } else if self.memory_mib < 256 {
            format!("a machine needs at least 256 MiB, not {}", self.memory_mib)
        } else if self.root == Root::Host && !self.packages.is_empty() {
            "packages can be added only to the systemd root; install them on the host".to_owned()
        } else {
            self.check_kernel()?;
            return self.check_hardware();
        };
        Err(Error(fault))
    }

    fn check_kernel(&self) -> Result<()> {
        let (kernel, arm) = (self.kernel, self.kernel == Kernel::Armhf);
        let has_input = self.keyboard || self.tablet || self.touchscreen;
        let fault = if let Some(gpu) = self.all_gpus().find(|&gpu| !kernel.drives(gpu)) {
            format!("the kernel {kernel} has no {gpu}")
        } else if kernel != Kernel::Newest && self.vkms_layout.is_some() {
            format!("only the newest kernel's vkms takes a layout, not that of {kernel}")
        } else if kernel == Kernel::Newest && !self.vkms_parameters.is_empty() {
            "the newest kernel's vkms takes a layout instead of parameters".to_owned()
        } else if arm && (self.root != Root::Host || self.udev || has_input) {
            "the ARM board has no systemd, udevd, keyboard, tablet or touchscreen".to_owned()
        } else if arm && self.memory_mib > 1024 {
            format!(
                "the ARM board takes up to 1024 MiB, not {}",
                self.memory_mib
            )
        } else {
            return Ok(());
        };
        Err(Error(fault))
    }

    fn check_hardware(&self) -> Result<()> {
        for (&gpu, hardware) in &self.hardware {
            if gpu.test_slot().is_none() || !self.all_gpus().any(|added| added == gpu) {
                return Err(Error(format!(
                    "{gpu} is described, but is not a card of the test driver on this machine"
                )));
            }
            hardware.check()?;
        }
        self.vkms_layout
            .iter()
            .try_for_each(|layout| layout.script().map(drop))
    }
}

/// Makes a folder that the guest is to share, and returns the path that it has on both sides.
pub(crate) fn shared_folder(folder: &Path) -> Result<PathBuf> {
    fs::create_dir_all(folder)
        .and_then(|()| folder.canonicalize())
        .context(format_args!("share the folder {folder:?}"))
}
