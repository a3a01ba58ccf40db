//! What the guest and the host say to each other.
//!
//! The guest asks and the host answers, one exchange at a time. A message is a line of JSON, which
//! includes the length of a payload, followed by the payload's bytes.

use std::{
    fmt,
    io::{self, BufRead, BufReader, Read, Write},
    time::Duration,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::Gpu;

/// The word on the kernel's command line that marks a vkms-ci guest.
pub(crate) const GUEST_MARK: &str = "vkms_ci.guest";
/// The name of the virtio serial port.
pub(crate) const PORT: &str = "vkms-ci";
/// The word on the kernel's command line that has the agent make a touchscreen.
pub(crate) const TOUCHSCREEN_MARK: &str = "vkms_ci.touchscreen";
/// The argument that makes the host's executable act as the guest's agent.
pub(crate) const AGENT_FLAG: &str = "--vkms-ci-agent";
/// The argument that makes the executable run the task that the next argument names.
pub(crate) const TASK_FLAG: &str = "--vkms-ci-task";

/// How a command in the guest ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Ending {
    /// The command exited with this status.
    Exited(i32),
    /// This signal killed the command.
    Killed(i32),
    /// The command was still running at its deadline.
    TimedOut,
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ending::Exited(status) => write!(f, "exited with status {status}"),
            Ending::Killed(signal) => write!(f, "was killed by signal {signal}"),
            Ending::TimedOut => f.write_str("was still running at its deadline"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Note {
    /// The command ended without ever changing the picture.
    NeverDrew,
    /// The job has stopped the command at its deadline.
    TimedOut,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// The agent has started. The host answers with the first task.
    Booted,
    /// The task is over. The host answers with the next task, or with a reboot.
    Finished(Ending),
    /// The payload is output of the task.
    Output,
    /// The payload is a screenshot of this width and height, for the job's report.
    Keep(u32, u32),
    /// Something that a job has found out, for its report.
    Note(Note),
    /// Asks for the results folder, the GPUs and the count of reboots.
    Describe,
    /// Asks the host to reboot the guest when the task is over, and to run the task again.
    RebootAfterwards,
    /// Suspends and resumes the guest. The agent serves this request itself, without the host.
    Suspend,
    /// Puts a finger on the touchscreen, or lifts the finger. The agent serves this request too.
    Touch(Option<(f64, f64)>),
    /// Plugs a virtio-gpu head's screen in again, at its last size.
    Plug {
        head: u32,
    },
    Screendump {
        gpu: Gpu,
        head: u32,
    },
    Resize {
        head: u32,
        width: u16,
        height: u16,
    },
    Key {
        code: String,
        down: bool,
    },
    Button {
        name: String,
        down: bool,
    },
    Pointer {
        x: f64,
        y: f64,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Reply {
    Done,
    Failed(String),
    /// The payload is a picture of this width and height.
    Picture(u32, u32),
    Description {
        results: String,
        gpus: Vec<Gpu>,
        reboots: u32,
    },
    Run {
        task: String,
        /// `None` on a machine that counts instructions, whose clock jumps ahead during each wait.
        deadline: Option<Duration>,
    },
    Reboot,
}

/// One end of a stream of messages.
pub(crate) struct Channel<S>(BufReader<S>);

impl<S: Read + Write> Channel<S> {
    pub fn new(stream: S) -> Channel<S> {
        Channel(BufReader::new(stream))
    }

    pub fn stream(&self) -> &S {
        self.0.get_ref()
    }

    pub fn send(&mut self, message: &impl Serialize, bytes: &[u8]) -> io::Result<()> {
        let mut line = serde_json::to_vec(&(message, bytes.len()))?;
        line.push(b'\n');
        self.0.get_mut().write_all(&line)?;
        self.0.get_mut().write_all(bytes)
    }

    pub fn receive<M: DeserializeOwned>(&mut self) -> io::Result<(M, Vec<u8>)> {
        let mut line = String::new();
        if self.0.read_line(&mut line)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let (message, length): (M, u32) = serde_json::from_str(&line)?;
        let mut bytes = vec![0; length as usize];
        self.0.read_exact(&mut bytes)?;
        Ok((message, bytes))
    }

    pub fn ask(&mut self, request: &Request, bytes: &[u8]) -> io::Result<(Reply, Vec<u8>)> {
        self.send(request, bytes)?;
        self.receive()
    }
}
