//! The part of a [`Job`](crate::Job) that the guest carries out: the command, and its pictures.

use std::{
    env, io,
    os::unix::process::CommandExt,
    process::{Command, ExitStatus},
    sync::mpsc::{self, Receiver},
    thread,
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, killpg},
    unistd::Pid,
};
use serde::{Deserialize, Serialize};

use crate::{
    Ending, Gpu, Guest, Picture, Result, Screen,
    error::Context,
    guest::{ask, ending_of},
    protocol::{Note, Request},
    wait::poll,
};

/// The name of the last picture in the results folder.
pub(crate) const LAST_PICTURE: &str = "last.png";
/// How often the screen is looked at while a screenshot's delay passes.
const LOOK_EVERY: Duration = Duration::from_secs(1);

#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub command: Vec<String>,
    pub screenshot_after: Option<Duration>,
    /// `None` on a machine that counts instructions, where only the host's clock tells real time.
    pub deadline: Option<Duration>,
    pub keeps_last_picture: bool,
    pub gpus: Vec<Gpu>,
}

/// The command, with every process in its process group.
struct Running {
    group: Pid,
    deadline: Option<Instant>,
    on_exit: Receiver<io::Result<ExitStatus>>,
    exit: Option<io::Result<ExitStatus>>,
}

impl Running {
    fn start(command: &mut Command, deadline: Option<Duration>) -> io::Result<Running> {
        let mut child = command.process_group(0).spawn()?;
        let (group, (exited, on_exit)) = (Pid::from_raw(child.id() as i32), mpsc::channel());
        thread::spawn(move || exited.send(child.wait()));
        let deadline = deadline.and_then(|it| Instant::now().checked_add(it));
        Ok(Running {
            group,
            deadline,
            on_exit,
            exit: None,
        })
    }

    fn time_left(&self) -> Duration {
        self.deadline.map_or(Duration::MAX, |it| {
            it.saturating_duration_since(Instant::now())
        })
    }

    /// Waits up to `time`. Returns whether the command has ended or reached its deadline.
    fn is_over_within(&mut self, time: Duration) -> bool {
        if self.exit.is_none() {
            self.exit = self.on_exit.recv_timeout(time.min(self.time_left())).ok();
        }
        self.exit.is_some() || self.time_left().is_zero()
    }

    fn signal(&self, signal: Signal) {
        let _ = killpg(self.group, signal);
    }
}

/// Waits until `delay` after the picture first differs from the `console`, or until the command is
/// over. Returns the last picture that differed.
fn watch(
    screen: &Screen,
    console: &Option<Picture>,
    command: &mut Running,
    delay: Duration,
) -> Option<Picture> {
    let look = || {
        screen
            .peek()
            .ok()
            .filter(|shown| shown != console)
            .flatten()
    };
    let mut drawn = None;
    poll(Duration::MAX, || {
        let is_over = command.is_over_within(Duration::ZERO);
        drawn = look();
        (is_over || drawn.is_some()).then_some(())
    });
    let start = Instant::now();
    loop {
        let left = delay.saturating_sub(start.elapsed());
        if command.is_over_within(left.min(LOOK_EVERY)) || left <= LOOK_EVERY {
            return drawn;
        }
        drawn = look().or(drawn);
    }
}

impl Task {
    /// Runs the command and takes the screenshots. Returns the status to exit with.
    pub fn run(self) -> Result<i32> {
        let guest = Guest::connect();
        let screens = Vec::from_iter(self.gpus.iter().map(|&gpu| guest.card(gpu).screen(0)));
        let mut command = Command::new(&self.command[0]);
        let path = format!("/vkms-ci/bin:{}", env::var("PATH").unwrap_or_default());
        command.args(&self.command[1..]).env("PATH", path);
        command.env("VKMS_CI_REBOOTS", guest.reboots().to_string());
        let (input, _keeps_input_open) = io::pipe().context("make a pipe")?;
        let mut console = None;
        if self.screenshot_after.is_some() {
            console = screens[0].peek()?;
            command.stdin(input);
        }
        let running = Running::start(&mut command, self.deadline);
        let mut running = running.context(format_args!("run {:?}", self.command[0]))?;

        let drawn = self
            .screenshot_after
            .map(|delay| watch(&screens[0], &console, &mut running, delay));
        let is_over =
            running.is_over_within(drawn.as_ref().map_or(Duration::MAX, |_| Duration::ZERO));
        running.signal(Signal::SIGSTOP);
        if self.keeps_last_picture
            && let Some(Ok(Some(last))) = screens.first().map(Screen::try_snapshot)
        {
            last.write_png(guest.results().join(LAST_PICTURE))?;
        }
        if let Some(drawn) = drawn {
            // A command that has ended has given the screen back to the console.
            let is_gone = is_over && screens[0].peek()? == console;
            send_screenshots(&screens, drawn.clone().filter(|_| is_gone))?;
            if drawn.is_none() {
                ask(&Request::Note(Note::NeverDrew), &[])?;
            }
            running.signal(Signal::SIGTERM);
        }
        running.signal(Signal::SIGCONT);

        running.is_over_within(Duration::MAX);
        let Some(exit) = running.exit else {
            return ask(&Request::Note(Note::TimedOut), &[]).map(|_| 124);
        };
        Ok(match ending_of(exit.context("wait for the command")?) {
            Ending::Exited(status) => status,
            Ending::Killed(signal) if is_over || signal != Signal::SIGTERM as i32 => 128 + signal,
            _ => 0,
        })
    }
}

/// Sends the host a picture of each screen. `first`, if given, stands for the first screen's.
fn send_screenshots(screens: &[Screen], mut first: Option<Picture>) -> Result<()> {
    for screen in screens {
        let picture = first.take().unwrap_or_else(|| screen.capture());
        ask(
            &Request::Keep(picture.width(), picture.height()),
            picture.bytes(),
        )?;
    }
    Ok(())
}
