//! Starts the puppet program as a person or a service manager would, and gives it orders.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use nix::sys::signal::Signal;
use suite_unattended::SOCKET;
use vkms_ci::{wait_for, wait_until};

use crate::console::Vt;
use crate::process::Process;

pub const BUILT: &str = env!("CARGO_BIN_EXE_puppet");
/// The puppet's path in the guest, where any user can run it.
pub const INSTALLED: &str = "/usr/local/bin/puppet";
const NOBODY: u32 = 65534;

/// How a puppet is started. The default is root with no terminal and no seat.
#[derive(Clone, Default)]
pub struct Launch {
    groups: Option<&'static str>,
    vt: Option<Vt>,
    script: Option<&'static str>,
    program: Option<&'static str>,
    settings: Vec<(&'static str, &'static str)>,
    has_company: bool,
}

impl Launch {
    /// Runs the puppet as a plain user who is in these comma-separated groups.
    pub fn in_groups(mut self, groups: &'static str) -> Self {
        self.groups = Some(groups);
        self
    }

    /// Runs the puppet as a session leader, with `vt` as its controlling terminal.
    pub fn on(mut self, vt: Vt) -> Self {
        self.vt = Some(vt);
        self
    }

    /// Runs the puppet through a shell script, in which it is `$0`.
    pub fn through(mut self, script: &'static str) -> Self {
        self.script = Some(script);
        self
    }

    /// Runs another build of the puppet.
    pub fn program(mut self, path: &'static str) -> Self {
        self.program = Some(path);
        self
    }

    /// Says that other puppets run beside this one, whose logs and guardians must be left alone.
    pub fn in_company(mut self) -> Self {
        self.has_company = true;
        self
    }

    pub fn with(mut self, name: &'static str, value: &'static str) -> Self {
        self.settings.push((name, value));
        self
    }

    pub fn start(self) -> Puppet {
        if !Path::new(INSTALLED).exists() {
            fs::copy(BUILT, INSTALLED).unwrap();
        }
        let mut command = Command::new("setsid");
        command.stdin(Stdio::null());
        if let Some(vt) = self.vt {
            let owner = self.groups.map_or(0, |_| NOBODY);
            std::os::unix::fs::chown(vt.path(), Some(owner), None).unwrap();
            command.arg("--ctty").stdin(vt.open());
        }
        if let Some(groups) = self.groups {
            command.arg("setpriv");
            command.args([format!("--reuid={NOBODY}"), format!("--regid={NOBODY}")]);
            command.arg(match groups {
                "" => "--clear-groups".into(),
                _ => format!("--groups={groups}"),
            });
        }
        if let Some(script) = self.script {
            command.args(["sh", "-c", script]);
        }
        command
            .arg(self.program.unwrap_or(INSTALLED))
            .envs(self.settings);
        if !self.has_company {
            File::create(LOG).unwrap();
        }
        command.stderr(File::options().create(true).append(true).open(LOG).unwrap());

        let stage = Stage::new();
        let child = command.spawn().unwrap();
        let mut puppet = stage.next_puppet();
        (puppet.child, puppet.has_company) = (Some(child), self.has_company);
        puppet
    }
}

const LOG: &str = "/run/puppet.log";

/// The socket to which puppets connect when they start.
pub struct Stage(UnixListener);

impl Stage {
    pub fn new() -> Self {
        let address = SocketAddr::from_abstract_name(SOCKET).unwrap();
        let listener = UnixListener::bind_addr(&address).unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    pub fn next_puppet(&self) -> Puppet {
        let (stream, _) = wait_for("a puppet to start", || self.0.accept().ok());
        (stream.set_read_timeout(Some(Duration::from_secs(90)))).unwrap();
        let mut puppet = Puppet {
            stream: BufReader::new(stream),
            process: Process(0),
            child: None,
            has_company: false,
            events: Vec::new(),
        };
        puppet.process = Process(puppet.reply().parse().unwrap());
        puppet
    }
}

/// A running puppet. Dropping it kills it.
pub struct Puppet {
    stream: BufReader<UnixStream>,
    pub process: Process,
    child: Option<Child>,
    has_company: bool,
    /// The events that no wait has taken yet.
    events: Vec<String>,
}

impl Puppet {
    pub fn tell(&mut self, order: &str) {
        let line = format!("{order}\n");
        self.stream.get_mut().write_all(line.as_bytes()).unwrap();
    }

    pub fn reply(&mut self) -> String {
        let mut line = String::new();
        let length = self.stream.read_line(&mut line).expect("the puppet hangs");
        assert!(length > 0, "the puppet has ended");
        line.trim_end_matches('\n').into()
    }

    pub fn ask(&mut self, order: &str) -> String {
        self.tell(order);
        self.reply()
    }

    #[track_caller]
    pub fn order(&mut self, order: &str) {
        assert_eq!(self.ask(order), "ok", "the reply to {order:?}");
    }

    /// Opens a display and draws a first picture.
    pub fn showing(mut self, picture: u32) -> Self {
        self.order("open");
        self.draw(picture);
        self
    }

    pub fn draw(&mut self, picture: u32) {
        self.order(&format!("draw {picture}"));
    }

    /// The events that have come since the last call or wait.
    pub fn take_events(&mut self) -> Vec<String> {
        let line = self.ask("events");
        (self.events).extend(line.split_terminator(';').map(Into::into));
        std::mem::take(&mut self.events)
    }

    /// Takes the events up to the first that starts with `start`, and returns them.
    pub fn wait_for_event(&mut self, start: &str) -> Vec<String> {
        wait_for(&format!("the event {start:?}"), || {
            self.events = self.take_events();
            let index = self.events.iter().position(|it| it.starts_with(start))?;
            Some(self.events.drain(..=index).collect())
        })
    }

    /// Returns events that a wait has taken to the front of the queue.
    pub fn put_back(&mut self, events: Vec<String>) {
        self.events.splice(..0, events);
    }

    /// What a puppet that was started by a [`Launch`] has written to stderr.
    pub fn log(&self) -> String {
        fs::read_to_string(LOG).unwrap()
    }

    pub fn wait_for_end(&self) {
        wait_until("the puppet to end", || !self.process.is_alive());
    }
}

impl Drop for Puppet {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the puppet's last events: {:?}", self.events);
            if self.child.is_some() {
                eprintln!("its log:\n{}", self.log());
            }
        }
        if let Some(mut child) = self.child.take() {
            let children = Process(child.id() as i32).children();
            let is_its_own = |it: &Process| !self.has_company || children.contains(it);
            self.process.signal(Signal::SIGKILL);
            let _ = child.kill();
            let _ = child.wait();
            // The end of a test kills what is left, so let the console be restored first.
            if !std::thread::panicking() {
                self.wait_for_end();
                wait_until("the guardians to end", || {
                    !Process::guardians().iter().any(is_its_own)
                });
            }
        }
    }
}
