//! Runs the helpers of `--with` and `--keyboard`, and starts each again when it ends.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};
use std::{fs, io};

use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::{SigSet, SigmaskHow, Signal, killpg};
use nix::unistd::Pid;
use scanout_wayland::{Helpers, Role, Server};

/// The pause before a helper is started again. It doubles while the helper keeps ending within
/// [`LONGEST_PAUSE`].
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// Ends the helpers when it is dropped.
pub(crate) struct RunningHelpers(Helpers);

impl RunningHelpers {
    pub(crate) fn new(server: &Server) -> Self {
        Self(server.helpers())
    }

    /// Starts the shell command `script` as a helper.
    pub(crate) fn start_script(&self, server: &Server, script: &OsString) -> io::Result<()> {
        let mut command = Command::new("sh");
        command.arg("-c").arg(script);
        self.start(server, command, format!("{script:?}"), Role::Helper)
    }

    pub(crate) fn start_keyboard(&self, server: &Server, program: &OsString) -> io::Result<()> {
        let mut command = Command::new(program);
        // wvkbd's own heights suit a phone.
        let (width, height) = server.logical_size();
        for name in ["WVKBD_HEIGHT", "WVKBD_LANDSCAPE_HEIGHT"] {
            if std::env::var_os(name).is_none() {
                command.env(name, (height * 35 / 100).min(width * 45 / 100).to_string());
            }
        }
        // squeekboard stays hidden unless this setting of GNOME's is on.
        let configuration = server.helpers_socket().with_file_name("keyboard");
        let settings = configuration.join("glib-2.0/settings");
        fs::create_dir_all(&settings)?;
        fs::write(
            settings.join("keyfile"),
            "[org/gnome/desktop/a11y/applications]\nscreen-keyboard-enabled=true\n",
        )?;
        command
            .env("GSETTINGS_BACKEND", "keyfile")
            .env("XDG_CONFIG_HOME", configuration);
        self.start(server, command, format!("{program:?}"), Role::Keyboard)
    }

    fn start(
        &self,
        server: &Server,
        mut command: Command,
        name: String,
        role: Role,
    ) -> io::Result<()> {
        server.prepare_helper(command.stdin(Stdio::null()).process_group(0));
        let prepare = || {
            SigSet::all().thread_unblock()?;
            Ok(set_pdeathsig(Signal::SIGTERM)?)
        };
        #[allow(unsafe_code)]
        // SAFETY: the closure makes only system calls.
        unsafe {
            command.pre_exec(prepare)
        };
        let helpers = self.0.clone();
        // As another thread's child, a helper is not taken for one of the program's processes. The thread
        // starts with every signal blocked, since the main thread must get them.
        let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
        let started = thread::Builder::new()
            .name("helper".into())
            .spawn(move || keep_running(command, &name, role, &helpers));
        mask.thread_set_mask()?;
        started.map(drop)
    }
}

impl Drop for RunningHelpers {
    fn drop(&mut self) {
        let running = self.0.lock();
        for &(pid, _) in running.iter() {
            let _ = killpg(Pid::from_raw(pid), Signal::SIGTERM);
        }
        // The process is about to exit. The list stays locked, so that no helper is started meanwhile.
        std::mem::forget(running);
    }
}

fn run_once(command: &mut Command, role: Role, helpers: &Helpers) -> io::Result<ExitStatus> {
    let mut running = helpers.lock();
    let mut child = command.spawn()?;
    let pid = child.id() as i32;
    running.push((pid, role));
    drop(running);
    let status = child.wait();
    helpers.lock().retain(|it| it.0 != pid);
    let _ = killpg(Pid::from_raw(pid), Signal::SIGKILL);
    status
}

fn keep_running(mut command: Command, name: &str, role: Role, helpers: &Helpers) {
    let mut pause = FIRST_PAUSE;
    loop {
        let start = Instant::now();
        let outcome = run_once(&mut command, role, helpers)
            .map_or_else(|it| it.to_string(), |it| it.to_string());
        if start.elapsed() > LONGEST_PAUSE {
            pause = FIRST_PAUSE;
        }
        log::warn!(
            "the helper {name} has ended ({outcome}), and starts again in {} s",
            pause.as_secs()
        );
        thread::sleep(pause);
        pause = (pause * 2).min(LONGEST_PAUSE);
    }
}
