//! One running solver.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::{SolverError, nonsense};

/// The solver is told to echo this after each answer.
const END: &str = "end of answer";
const MAX_ANSWER_BYTES: usize = 1 << 20;

/// Threads do the reading and the writing, so that a solver that hangs blocks neither.
#[derive(Debug)]
pub(super) struct Process {
    child: Child,
    commands: Sender<String>,
    lines: Receiver<String>,
}

impl Process {
    pub(super) fn start(program: &OsStr) -> Result<Self, SolverError> {
        let missing = |cause: std::io::Error| SolverError::Missing {
            program: program.to_string_lossy().into(),
            cause: cause.to_string(),
        };
        let mut child = Command::new(program)
            .args(["-in", "-smt2"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .map_err(missing)?;
        let stdin = child.stdin.take().ok_or(SolverError::Crashed)?;
        let stdout = child.stdout.take().ok_or(SolverError::Crashed)?;
        let (commands, to_write) = mpsc::channel();
        let (read, lines) = mpsc::sync_channel(16);
        // From here on, an early return drops it and so ends the child.
        let process = Self { child, commands, lines };
        thread::Builder::new().spawn(move || write_commands(stdin, to_write)).map_err(missing)?;
        thread::Builder::new().spawn(move || read_lines(stdout, read)).map_err(missing)?;
        Ok(process)
    }

    /// All that it prints in answer to `commands`.
    pub(super) fn exchange(
        &mut self,
        commands: &str,
        limit: Duration,
    ) -> Result<String, SolverError> {
        let commands = format!("{commands}\n(echo \"{END}\")\n");
        self.commands.send(commands).map_err(|_| SolverError::Crashed)?;
        let start = Instant::now();
        let mut answer = String::new();
        while answer.len() < MAX_ANSWER_BYTES {
            match self.lines.recv_timeout(limit.saturating_sub(start.elapsed())) {
                Ok(line) if line.trim().trim_matches('"') == END => return Ok(answer),
                Ok(line) => answer += &line,
                Err(RecvTimeoutError::Timeout) => return Err(SolverError::Hung),
                Err(RecvTimeoutError::Disconnected) => return Err(SolverError::Crashed),
            }
        }
        Err(nonsense(&answer))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn write_commands(mut stdin: ChildStdin, commands: Receiver<String>) {
    for text in commands {
        if stdin.write_all(text.as_bytes()).is_err() {
            return;
        }
    }
}

fn read_lines(stdout: ChildStdout, lines: SyncSender<String>) {
    let mut stdout = BufReader::new(stdout);
    loop {
        let mut line = Vec::new();
        let len = stdout.by_ref().take(MAX_ANSWER_BYTES as u64).read_until(b'\n', &mut line);
        if matches!(len, Ok(0) | Err(_)) {
            return;
        }
        if lines.send(String::from_utf8_lossy(&line).into_owned()).is_err() {
            return;
        }
    }
}
