//! The initramfs of one boot: the cached modules, `init.sh`, and the scripts from which `init.sh`
//! learns the machine's description.

use std::{
    env,
    fs::{self, File},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
};

use super::cache;
use crate::{
    Error, Gpu, Kernel, Machine, Result, Root, error::Context, hardware::CONFIGFS_CARD,
    machine::Furnishing, protocol::AGENT_FLAG,
};

/// The agent's systemd unit. It is not ordered before multi-user.target or after any service under
/// test, so a service that hangs cannot keep the tests from starting.
const AGENT_UNIT: &str = "\
[Unit]
Description=vkms-ci agent
After=systemd-logind.service systemd-user-sessions.service
[Service]
ExecStartPre=udevadm settle --timeout=300
ExecStart=/bin/sh /vkms-ci/agent.sh
TimeoutStartSec=infinity
Delegate=yes
StandardError=journal+console
";

/// Writes the initramfs in the folder `scratch` and returns its path.
pub(super) fn write(
    machine: &Machine,
    kernel: &Path,
    results: &Path,
    scratch: &Path,
) -> Result<PathBuf> {
    let tree = Tree(scratch.join("initramfs"));
    let program = match &machine.agent {
        Some(agent) => agent
            .canonicalize()
            .context(format_args!("find the agent {agent:?}"))?,
        None if machine.kernel == Kernel::Armhf => {
            return Err(Error(
                "the ARM board needs an agent: this program, built for armhf".into(),
            ));
        }
        None => env::current_exe().context("find this program")?,
    };
    let directory = env::current_dir().context("find the current directory")?;
    tree.add_with_mode("init", include_str!("init.sh"), 0o755)?;
    tree.add("agent.sh", agent_script(machine, &program, &directory)?)?;
    let parameters = machine
        .vkms_parameters
        .iter()
        .map(|p| format!("options vkms {p}\n"));
    // Blacklisting keeps udevd from loading a spare GPU's driver. An explicit modprobe still works.
    let spares = machine
        .spare_gpus
        .iter()
        .map(|gpu| format!("blacklist {}\n", gpu.module()));
    tree.add(
        "etc/modprobe.d/vkms-ci.conf",
        parameters.chain(spares).collect::<String>(),
    )?;

    let mut steps = furnishing_steps(machine, &program, &tree)?;
    for folder in [program.parent().unwrap_or(&program), &directory] {
        steps.push(format!("open_path {}", quote_path(folder)?));
    }
    let drivers = driver_steps(machine, &tree)?;
    let script = format!(
        "root={root} program={program} udev={udev} results={results} share={share}\nload_drivers() {{\n{drivers}:\n}}\nfurnish() {{\n{steps}\n}}\n",
        root = if machine.root == Root::Systemd {
            "systemd"
        } else {
            "host"
        },
        program = quote_path(&program)?,
        udev = if machine.udev { "yes" } else { "" },
        results = quote_path(results)?,
        share = machine
            .share
            .as_deref()
            .map_or(Ok(String::new()), quote_path)?,
        steps = steps.join("\n"),
    );
    tree.add("machine.sh", script)?;

    let archive = scratch.join("initramfs.cpio");
    let packing = "pack the initramfs";
    let output = Command::new("sh")
        .args([
            "-c",
            r#"cat "$0/base.cpio" && find . | "$0/busybox" cpio -o -H newc -R 0:0"#,
        ])
        .arg(kernel)
        .current_dir(&tree.0)
        .stdout(File::create(&archive).context(packing)?)
        .output()
        .context(packing)?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr)).context(packing);
    }
    Ok(archive)
}

/// The shell commands that configure the testkms and configfs cards, and then add every card that
/// is not a spare.
fn driver_steps(machine: &Machine, tree: &Tree) -> Result<String> {
    let mut steps = String::new();
    if let Some(module) = cache::test_driver(machine)? {
        tree.add(
            "testkms.ko",
            fs::read(module).context("read the test driver")?,
        )?;
        steps += "modprobe -a drm_kms_helper drm_shmem_helper\ninsmod /testkms.ko\n";
    }
    for gpu in machine.all_gpus() {
        let add = if let Some(slot) = gpu.test_slot() {
            steps += &machine
                .hardware
                .get(&gpu)
                .cloned()
                .unwrap_or_default()
                .script(slot)?;
            format!("echo testkms.{slot} >/sys/bus/platform/drivers/testkms/bind\n")
        } else if (gpu, machine.kernel) == (Gpu::Vkms, Kernel::Newest) {
            steps += "modprobe vkms create_default_dev=0\n";
            steps += "mount -t configfs config /sys/kernel/config\n";
            steps += &machine.vkms_layout.clone().unwrap_or_default().script()?;
            format!("echo 1 >{CONFIGFS_CARD}/enabled\n")
        } else {
            format!("modprobe {}\n", gpu.module())
        };
        if machine.gpus.contains(&gpu) {
            steps += &add;
        }
    }
    Ok(steps)
}

/// The shell commands that fill the root at the first boot.
fn furnishing_steps(machine: &Machine, program: &Path, tree: &Tree) -> Result<Vec<String>> {
    let mut machine = machine.clone();
    if machine.root == Root::Systemd {
        machine = machine
            .copy(program, program)
            .file("/etc/systemd/system/vkms-ci.service", AGENT_UNIT)
            .setup("ln -s ../vkms-ci.service /etc/systemd/system/multi-user.target.wants");
    }
    let (mut copies, mut scripts) = (Vec::new(), Vec::new());
    for (index, furnishing) in machine.furnishings.iter().enumerate() {
        match furnishing {
            Furnishing::Copy { from, to } => {
                let from = from
                    .canonicalize()
                    .context(format_args!("copy {from:?} to the guest"))?;
                copies.push(format!(
                    "copy /host{} {}",
                    quote_path(&from)?,
                    quote_path(to)?
                ));
            }
            Furnishing::File { to, contents } => {
                tree.add(&format!("files/{index}"), contents)?;
                copies.push(format!("copy /files/{index} {}", quote_path(to)?));
            }
            Furnishing::Script(script) => {
                scripts.push(format!("chroot /new /bin/sh -ec {}", quote(script)?));
            }
        }
    }
    copies.append(&mut scripts);
    Ok(copies)
}

fn agent_script(machine: &Machine, program: &Path, directory: &Path) -> Result<String> {
    let inherited = ["RUST_BACKTRACE", "CARGO_MANIFEST_DIR"]
        .into_iter()
        .filter_map(|name| Some((name.to_owned(), env::var(name).ok()?)));
    let variables = inherited
        .chain(machine.environment.iter().cloned())
        .map(|(name, value)| quote(&format!("{name}={value}")))
        .collect::<Result<Vec<_>>>()?;
    Ok(format!(
        "cd {} 2>/dev/null\nexec env -i PATH=\"$PATH\" HOME=/root {} {} {AGENT_FLAG}\n",
        quote_path(directory)?,
        variables.join(" "),
        // The shell starts the program, because env would mistake a path that contains `=` for a
        // variable.
        format_args!("/bin/sh -c 'exec \"$0\" \"$1\"' {}", quote_path(program)?),
    ))
}

struct Tree(PathBuf);

impl Tree {
    /// Adds a file that everybody may read.
    fn add(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        self.add_with_mode(name, contents, 0o644)
    }

    fn add_with_mode(&self, name: &str, contents: impl AsRef<[u8]>, mode: u32) -> Result<()> {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.0))
            .and_then(|()| fs::write(&path, contents))
            .and_then(|()| fs::set_permissions(&path, fs::Permissions::from_mode(mode)))
            .context(format_args!("write {path:?}"))
    }
}

fn quote(word: &str) -> Result<String> {
    let quoted =
        shlex::try_quote(word).context(format_args!("pass {word:?} to the guest's shell"))?;
    Ok(quoted.into_owned())
}

fn quote_path(path: &Path) -> Result<String> {
    quote(
        path.to_str()
            .ok_or_else(|| Error(format!("the path {path:?} is not UTF-8")))?,
    )
}
