//! The agent: the process in the guest that owns the virtio serial port to the host. The agent runs
//! each task (a test or a job) in a separate process and cgroup, and relays the task's output and
//! requests.

use std::{
    env,
    fs::{self, File},
    io::{self, Read, Write},
    os::unix::{
        fs::PermissionsExt,
        net::{UnixListener, UnixStream},
        process::{CommandExt, ExitStatusExt},
    },
    path::{Path, PathBuf},
    process::{self, Command, Stdio},
    sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc},
    thread,
    time::Duration,
};

use nix::{
    sys::signal::{Signal, killpg},
    unistd::Pid,
};

use super::{
    client::{SOCKET, has_mark, in_guest},
    system::{names_in, own_cgroup, sh, write},
    touchscreen::Touchscreen,
};
use crate::{
    Ending, Error, Result,
    error::Context,
    protocol::{AGENT_FLAG, Channel, PORT, Reply, Request, TASK_FLAG, TOUCHSCREEN_MARK},
    wait::{PATIENCE, poll},
};

/// Why this process was started. The host, the agent and each task all run the same executable.
pub(crate) enum Role {
    /// Neither the agent nor a task. As a rule this is the host's process.
    Host,
    Task(String),
}

/// Finds this process's role. If the process is the agent, serves the host and never returns.
pub(crate) fn role() -> Result<Role> {
    if !in_guest() {
        return Ok(Role::Host);
    }
    let arguments: Vec<_> = env::args().skip(1).collect();
    match &arguments[..] {
        [flag] if flag == AGENT_FLAG => {
            if let Err(error) = serve() {
                let _ = writeln!(io::stderr(), "vkms-ci: {error}");
            }
            process::exit(0)
        }
        [flag, task] if flag == TASK_FLAG => {
            // Join the cgroup now, so that every process that the task starts is in the cgroup too.
            write(task_cgroup()?.join("cgroup.procs"), "0")?;
            Ok(Role::Task(task.clone()))
        }
        _ => Ok(Role::Host),
    }
}

#[derive(Clone)]
struct Port(Arc<Mutex<Channel<File>>>);

impl Port {
    fn open() -> Result<Port> {
        let ports = Path::new("/sys/class/virtio-ports");
        let is_ours = |port: &String| {
            fs::read_to_string(ports.join(port).join("name")).is_ok_and(|name| name.trim() == PORT)
        };
        let name = poll(PATIENCE, || names_in(ports).into_iter().find(is_ours));
        let path = Path::new("/dev").join(name.ok_or(Error("the port is missing".into()))?);
        let file = File::options()
            .read(true)
            .write(true)
            .open(path)
            .context("open the port")?;
        Ok(Port(Arc::new(Mutex::new(Channel::new(file)))))
    }

    fn lock(&self) -> MutexGuard<'_, Channel<File>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn ask(&self, request: &Request, bytes: &[u8]) -> Result<(Reply, Vec<u8>)> {
        self.lock().ask(request, bytes).context("reach the host")
    }
}

fn serve() -> Result<()> {
    let port = Port::open()?;
    let listener = UnixListener::bind(SOCKET).context("listen for tests")?;
    // Tests may drop their privileges.
    fs::set_permissions(SOCKET, fs::Permissions::from_mode(0o666)).context("listen for tests")?;
    let relay_port = port.clone();
    let mut touchscreen = has_mark(TOUCHSCREEN_MARK)
        .then(Touchscreen::plug)
        .transpose()?;
    thread::spawn(move || {
        for client in listener.incoming() {
            match client {
                // A client that dies in the middle of a request fails its test. The agent carries
                // on.
                Ok(client) => drop(relay(client, &relay_port, touchscreen.as_mut())),
                // A test has used up the guest's descriptors or memory. The connection stays queued.
                Err(_) => thread::sleep(Duration::from_millis(250)),
            }
        }
    });

    let mut news = Request::Booted;
    loop {
        match port.ask(&news, &[])?.0 {
            Reply::Run { task, deadline } => news = Request::Finished(run(&task, deadline, &port)?),
            Reply::Reboot if has_systemd() => return sh("systemctl --no-block reboot").map(drop),
            Reply::Reboot => return sh("/vkms-ci/busybox reboot -f").map(drop),
            other => return Err(Error(format!("the host answered {other:?}"))),
        }
    }
}

fn relay(client: UnixStream, port: &Port, touchscreen: Option<&mut Touchscreen>) -> io::Result<()> {
    client.set_read_timeout(Some(PATIENCE))?;
    client.set_write_timeout(Some(PATIENCE))?;
    let mut client = Channel::new(client);
    let answer = match client.receive()? {
        (Request::Suspend, _) => suspend(port).map(|()| (Reply::Done, Vec::new())),
        (Request::Touch(place), _) => touchscreen
            .ok_or_else(|| Error("the machine has no touchscreen".into()))
            .and_then(|touchscreen| touchscreen.touch(place))
            .map(|()| (Reply::Done, Vec::new())),
        (request, bytes) => port.ask(&request, &bytes),
    };
    let (reply, bytes) = answer.unwrap_or_else(|error| (Reply::Failed(error.0), Vec::new()));
    client.send(&reply, &bytes)
}

fn suspend(port: &Port) -> Result<()> {
    if !has_systemd() {
        return Err(Error(
            "only a machine with Root::Systemd can suspend".into(),
        ));
    }
    // Suspending resets the port's queues and would lose a message, so hold the port's lock.
    let _quiet = port.lock();
    sh(include_str!("suspend.sh")).map(drop)
}

fn run(task: &str, deadline: Option<Duration>, port: &Port) -> Result<Ending> {
    let starting = "start the task";
    let cgroup = task_cgroup()?;
    fs::create_dir_all(&cgroup).context(starting)?;
    let (mut output, input) = io::pipe().context(starting)?;
    let mut child = Command::new(env::current_exe().context(starting)?)
        .args([TASK_FLAG, task])
        .process_group(0)
        .stdin(Stdio::null())
        .stdout(input.try_clone().context(starting)?)
        .stderr(input)
        .spawn()
        .context(starting)?;
    let group = Pid::from_raw(child.id() as i32);

    let (drained, on_drained) = mpsc::channel();
    let output_port = port.clone();
    thread::spawn(move || {
        let mut buffer = [0; 16 * 1024];
        while let Ok(length @ 1..) = output.read(&mut buffer) {
            let _ = output_port.ask(&Request::Output, &buffer[..length]);
        }
        drained.send(())
    });
    let (exited, on_exit) = mpsc::channel();
    thread::spawn(move || exited.send(child.wait()));
    let ending = match on_exit.recv_timeout(deadline.unwrap_or(Duration::MAX)) {
        Ok(status) => ending_of(status.context("wait for the task")?),
        Err(_) => Ending::TimedOut,
    };

    kill_leftovers(group, &cgroup)?;
    let _ = on_drained.recv_timeout(deadline.map_or(Duration::MAX, |_| Duration::from_secs(10)));
    if ending != Ending::Exited(0) && has_systemd() {
        let journal = sh("journalctl --no-pager --boot --lines 40").unwrap_or_else(|error| error.0);
        let _ = fs::write("/dev/console", journal);
    }
    Ok(ending)
}

/// Kills what a task left running. A process outside the task's process group may be cleaning up,
/// for example restoring the console, so such a process gets two seconds to finish.
fn kill_leftovers(group: Pid, cgroup: &Path) -> Result<()> {
    let empty = || {
        let events = fs::read_to_string(cgroup.join("cgroup.events")).ok()?;
        events.contains("populated 0").then_some(())
    };
    let _ = killpg(group, Signal::SIGKILL);
    if poll(Duration::from_secs(2), empty).is_none() {
        write(cgroup.join("cgroup.kill"), "1")?;
        poll(Duration::from_secs(20), empty);
    }
    Ok(())
}

pub(crate) fn ending_of(status: process::ExitStatus) -> Ending {
    status.code().map_or_else(
        || Ending::Killed(status.signal().unwrap_or(0)),
        Ending::Exited,
    )
}

fn task_cgroup() -> Result<PathBuf> {
    Ok(own_cgroup()?.join("task"))
}

fn has_systemd() -> bool {
    Path::new("/run/systemd/system").exists()
}
