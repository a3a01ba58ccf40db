//! The QEMU process and its command line.

use std::{
    fs::File,
    io::{self, Write},
    os::{fd::AsRawFd, unix::net::UnixStream},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use super::{cache, initramfs, process::Tied, xvfb::Xvfb};
use crate::{
    Gpu, Kernel, Machine, Result,
    error::Context,
    protocol::{GUEST_MARK, PORT, TOUCHSCREEN_MARK},
};

/// The emulated CPU. It lacks the features that QEMU emulates more slowly than the plain code that
/// they replace. It also lacks AVX2, because with QEMU 7.2's AVX2 llvmpipe fetches wrong texels and
/// samples. VAES, VPCLMULQDQ and BMI2 must go too, because Qt and libgcrypt take them as signs of
/// AVX2.
const CPU: &str =
    "max,la57=off,erms=off,fsrm=off,pclmulqdq=off,avx2=off,vaes=off,vpclmulqdq=off,bmi2=off";

/// Timer checks misfire on a loaded host, and hardening only slows an emulated CPU.
const KERNEL_ARGUMENTS: &str = "quiet panic=-1 no_timer_check tsc=reliable \
    nosoftlockup mitigations=off init_on_alloc=0 cryptomgr.notests audit=0 apparmor=0";

/// What differs between the PC and the ARM board.
struct Platform {
    program: &'static str,
    package: &'static str,
    arguments: &'static [&'static str],
    console: &'static str,
    /// The last word in QEMU's names of virtio devices, as in `virtio-serial-pci`.
    virtio: &'static str,
}

const PC: Platform = Platform {
    program: "qemu-system-x86_64",
    package: "qemu-system-x86",
    arguments: &["-machine", "pc,i8042=off,vmport=off"],
    console: "ttyS0",
    virtio: "pci",
};

const ARM_BOARD: Platform = Platform {
    program: "qemu-system-arm",
    package: "qemu-system-arm",
    arguments: &[
        "-machine",
        "vexpress-a9",
        "-audiodev",
        "none,id=silence",
        "-global",
        "pl041.audiodev=silence",
    ],
    console: "ttyAMA0",
    virtio: "device",
};

/// A running QEMU. The process is killed on drop, and also when the thread that started QEMU ends.
pub(super) struct Qemu {
    _process: Tied,
    /// Where the screen of a machine with virgl is.
    pub xvfb: Option<Xvfb>,
}

/// The host's ends of QEMU's sockets.
pub(super) struct Sockets {
    pub port: UnixStream,
    pub monitor: UnixStream,
}

pub(super) fn vnc_socket(scratch: &Path, head: u32) -> PathBuf {
    scratch.join(format!("vnc{head}"))
}

impl Qemu {
    /// Starts the machine. The guest's console and QEMU's error messages go to `log`.
    pub fn start(
        machine: &Machine,
        results: &Path,
        scratch: &Path,
        log: File,
    ) -> Result<(Qemu, Sockets)> {
        let kernel = cache::kernel(machine.kernel)?;
        let arm = machine.kernel == Kernel::Armhf;
        let platform = if arm { ARM_BOARD } else { PC };
        let disk = cache::disk(machine)?;
        let (port, their_port) = UnixStream::pair().context("make a socket")?;
        let (monitor, their_monitor) = UnixStream::pair().context("make a socket")?;
        let inherited = [their_port.as_raw_fd(), their_monitor.as_raw_fd()];

        let mut command = Command::new(platform.program);
        let xvfb = (machine.virgl).then(|| Xvfb::start(log.try_clone().context("open the log")?));
        let xvfb = xvfb.transpose()?;
        match &xvfb {
            // Cargo's library path may hold a libEGL that is not the system's.
            Some(xvfb) => (command.args(["-display", "sdl,gl=on"]))
                .envs([("DISPLAY", &*xvfb.display), ("SDL_VIDEODRIVER", "x11")])
                .env_remove("LD_LIBRARY_PATH"),
            None => command.args(["-display", "none"]),
        };
        command
            .args(["-nodefaults", "-no-user-config", "-nic", "none"])
            // With a second emulated CPU, the kernel sometimes panics during boot.
            .args(["-smp", "1", "-serial", "stdio"])
            .args(accelerator(machine))
            .args(platform.arguments)
            .args(["-m", &machine.memory_mib.to_string()])
            .arg("-kernel")
            .arg(kernel.join("vmlinux"))
            .arg("-initrd")
            .arg(initramfs::write(machine, &kernel, results, scratch)?)
            .arg("-append")
            .arg(format!(
                "console={} {KERNEL_ARGUMENTS} {GUEST_MARK} {} {}",
                platform.console,
                if machine.touchscreen {
                    TOUCHSCREEN_MARK
                } else {
                    ""
                },
                machine.kernel_arguments.join(" ")
            ));
        if arm {
            command.arg("-dtb").arg(kernel.join("board.dtb"));
        }
        if machine.counts_instructions {
            command.args(["-icount", "shift=0,sleep=off"]);
        }
        let mut option = |name: &str, value: &str| {
            command.args([name, value]);
        };
        option("-chardev", &format!("socket,id=port,fd={}", inherited[0]));
        option(
            "-device",
            &format!("virtio-serial-{},max_ports=2", platform.virtio),
        );
        option(
            "-device",
            &format!("virtserialport,chardev=port,name={PORT}"),
        );
        option(
            "-chardev",
            &format!("socket,id=monitor,fd={}", inherited[1]),
        );
        option("-mon", "monitor,mode=control");
        let folders = [
            ("host", "/,readonly=on".into()),
            ("results", escape(results)),
        ];
        let share = machine.share.as_deref().map(|path| ("share", escape(path)));
        for (tag, path) in folders.into_iter().chain(share) {
            option(
                "-fsdev",
                &format!("local,security_model=none,multidevs=remap,id={tag},path={path}"),
            );
            option(
                "-device",
                &format!("virtio-9p-{},fsdev={tag},mount_tag={tag}", platform.virtio),
            );
        }
        if let Some(disk) = disk {
            option(
                "-drive",
                &format!("if=virtio,format=raw,snapshot=on,file={}", escape(&disk)),
            );
        }
        for gpu in machine.all_gpus() {
            let Some((slot, _)) = gpu.pci() else { continue };
            let device = match gpu {
                Gpu::Virtio if machine.virgl => "virtio-gpu-gl-pci,xres=1024,yres=768".to_owned(),
                Gpu::Virtio => format!("virtio-gpu-pci,max_outputs={}", machine.virtio_heads),
                Gpu::Bochs => "bochs-display,vgamem=64M,romfile=".to_owned(),
                _ => "cirrus-vga".to_owned(),
            };
            option("-device", &format!("{device},id={gpu},addr={slot:x}"));
            for head in (0..machine.virtio_heads).filter(|_| gpu == Gpu::Virtio && !machine.virgl) {
                let socket = escape(&vnc_socket(scratch, head));
                option(
                    "-vnc",
                    &format!("unix:{socket},id=vnc{head},display={gpu},head={head}"),
                );
            }
        }
        if machine.keyboard {
            option("-device", "virtio-keyboard-pci");
        }
        if machine.tablet {
            option("-device", "virtio-tablet-pci");
        }

        command
            .stdin(Stdio::null())
            .stdout(log.try_clone().context("open the log")?)
            .stderr(log);
        let _process = Tied::spawn(&mut command, &inherited).context(format_args!(
            "run {} (Debian's {})",
            platform.program, platform.package
        ))?;
        Ok((Qemu { _process, xvfb }, Sockets { port, monitor }))
    }
}

/// The arguments that choose between KVM and emulation, and the CPU that goes with the choice.
fn accelerator(machine: &Machine) -> &'static [&'static str] {
    if machine.kernel == Kernel::Armhf {
        return &["-accel", "tcg"];
    }
    if machine.kvm {
        let Err(cause) = File::options().read(true).write(true).open("/dev/kvm") else {
            return &["-accel", "kvm", "-cpu", "host"];
        };
        let _ = writeln!(
            io::stderr(),
            "vkms-ci: cannot open /dev/kvm: {cause}; the guest is emulated"
        );
    }
    &["-accel", "tcg", "-cpu", CPU]
}

/// Escapes a path for the value of a QEMU option, where a comma is written twice.
fn escape(path: &Path) -> String {
    path.to_string_lossy().replace(',', ",,")
}
