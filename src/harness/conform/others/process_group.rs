//! A program together with all that it starts.

use std::io;
#[cfg(unix)]
use std::os::unix::process::CommandExt;
#[cfg(unix)]
use std::process::Stdio;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use wait_timeout::ChildExt;

use crate::io::Watch;

/// How often the observer is asked whether to go on.
const POLL: Duration = Duration::from_millis(20);

/// Dropping it stops whatever of it still runs.
pub(super) struct ProcessGroup {
    program: Child,
    #[cfg(unix)]
    leader: Leader,
}

/// A shell that leads the group, and kills it when its own input ends. That happens however this process ends.
#[cfg(unix)]
struct Leader(Child);

#[cfg(unix)]
impl Leader {
    fn spawn() -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "read line; kill -s KILL 0"]).process_group(0);
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(Self)
    }

    fn group(&self) -> i32 {
        self.0.id().cast_signed()
    }
}

#[cfg(unix)]
impl Drop for Leader {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}

impl ProcessGroup {
    #[cfg(unix)]
    pub(super) fn spawn(command: &mut Command) -> io::Result<Self> {
        let leader = Leader::spawn()?;
        Ok(Self { program: command.process_group(leader.group()).spawn()?, leader })
    }

    #[cfg(not(unix))]
    pub(super) fn spawn(command: &mut Command) -> io::Result<Self> {
        Ok(Self { program: command.spawn()? })
    }

    /// `None` if the program has not ended in time. The observer may end the wait with an error.
    pub(super) fn wait(mut self, timeout: Duration, watch: &Watch) -> io::Result<Option<ExitStatus>> {
        let began = Instant::now();
        loop {
            let status = self.program.wait_timeout(POLL)?;
            watch.before_io()?;
            if status.is_some() || began.elapsed() >= timeout {
                return Ok(status);
            }
        }
    }

    /// The program may have ended the leader.
    #[cfg(unix)]
    fn stop_all(&mut self) {
        use nix::sys::signal::{Signal, killpg};

        let _ = killpg(nix::unistd::Pid::from_raw(self.leader.group()), Signal::SIGKILL);
    }

    /// Windows finds a program's children only while that runs.
    #[cfg(not(unix))]
    fn stop_all(&mut self) {
        if matches!(self.program.try_wait(), Ok(None)) {
            let _ = Command::new("taskkill").args(["/F", "/T", "/PID", &self.program.id().to_string()]).output();
        }
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        self.stop_all();
        // It may have left its group.
        let _ = self.program.kill().and_then(|()| self.program.wait());
    }
}
