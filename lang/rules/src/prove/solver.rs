//! Talking SMT-LIB to a solver's process.

use std::ffi::{OsStr, OsString};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long past its own time limit a solver may take.
const GRACE: Duration = Duration::from_secs(1);
const END: &str = "end of answer";
const MAX_ANSWER_BYTES: usize = 1 << 20;

/// Why a solver cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolverError {
    /// The program is missing, or cannot be run.
    #[error("cannot run `{program}`: {cause}")]
    Missing {
        /// Its name.
        program: String,
        /// What the system says.
        cause: String,
    },
    /// It ended before it had answered.
    #[error("the solver crashed")]
    Crashed,
    /// It did not keep to its time limit, and was ended.
    #[error("the solver hangs")]
    Hung,
    /// It printed an error, or something that is no right answer.
    #[error("the solver said `{0}`")]
    Nonsense(String),
}

pub(super) enum Answer {
    /// With the values that were asked for.
    Satisfiable(Vec<u128>),
    Unsatisfiable,
    Undecided,
}

/// Z3, or a program with its command line. It keeps a process for each thread that is asking.
#[derive(Debug)]
pub struct Solver {
    program: OsString,
    idle: Mutex<Vec<Process>>,
}

impl Solver {
    /// The `z3` on `PATH`.
    pub fn z3() -> Result<Self, SolverError> {
        Self::new("z3")
    }

    /// Starts `program`, and makes sure that it answers two easy questions rightly.
    pub fn new(program: impl AsRef<OsStr>) -> Result<Self, SolverError> {
        let this = Self { program: program.as_ref().into(), idle: Mutex::default() };
        let ask = |test| {
            let script =
                format!("(declare-const x (_ BitVec 8))\n(assert (= (bvmul x {test}) #x15))\n");
            this.ask(&script, &["x".into()], Duration::from_secs(4))
        };
        match (ask("#x03")?, ask("#x02")?) {
            (Answer::Satisfiable(values), Answer::Unsatisfiable) if values == [7] => Ok(this),
            _ => Err(SolverError::Nonsense("a wrong answer to an easy question".into())),
        }
    }

    pub(super) fn ask(
        &self,
        script: &str,
        variables: &[String],
        limit: Duration,
    ) -> Result<Answer, SolverError> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let waiting = idle().pop();
        let mut process = waiting.map_or_else(|| Process::start(&self.program), Ok)?;
        let commands = format!(
            "(reset)\n(set-option :timeout {})\n{script}(check-sat)",
            limit.as_millis().clamp(1, u32::MAX.into())
        );
        // After an error Z3 goes on and gives a verdict, so nothing may come before that.
        let answer = match process.exchange(commands, limit.saturating_add(GRACE))?.trim() {
            "unsat" => Answer::Unsatisfiable,
            "unknown" | "timeout" => Answer::Undecided,
            "sat" if variables.is_empty() => Answer::Satisfiable(Vec::new()),
            "sat" => {
                let model =
                    process.exchange(format!("(get-value ({}))", variables.join(" ")), GRACE)?;
                Answer::Satisfiable(values(&model, variables).ok_or_else(|| nonsense(&model))?)
            }
            other => return Err(nonsense(other)),
        };
        idle().push(process);
        Ok(answer)
    }
}

fn nonsense(text: &str) -> SolverError {
    SolverError::Nonsense(
        text.lines()
            .next()
            .unwrap_or_default()
            .chars()
            .take(200)
            .flat_map(char::escape_debug)
            .collect(),
    )
}

/// Reads `((x #x07) (y (- 3)) (z true))`.
fn values(model: &str, variables: &[String]) -> Option<Vec<u128>> {
    let mut words = model
        .split(|char: char| char.is_whitespace() || "()".contains(char))
        .filter(|it| !it.is_empty());
    let value = |name: &String| {
        words.next().filter(|word| word == name)?;
        let word = words.next()?;
        match word.split_at_checked(2) {
            Some(("#x", digits)) => u128::from_str_radix(digits, 16).ok(),
            Some(("#b", digits)) => u128::from_str_radix(digits, 2).ok(),
            _ if word == "-" => words.next()?.parse().ok().map(u128::wrapping_neg),
            _ => word.parse().ok().or(word.parse::<bool>().ok().map(u128::from)),
        }
    };
    variables.iter().map(value).collect()
}

/// Threads do the reading and the writing, so that a solver that hangs blocks neither.
#[derive(Debug)]
struct Process {
    child: Child,
    input: Sender<String>,
    output: Receiver<String>,
}

impl Process {
    fn start(program: &OsStr) -> Result<Self, SolverError> {
        let missing = |cause: std::io::Error| SolverError::Missing {
            program: program.to_string_lossy().into(),
            cause: cause.to_string(),
        };
        let mut command = Command::new(program);
        command
            .args(["-in", "-smt2"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut child = command.spawn().map_err(missing)?;
        let (mut stdin, stdout) =
            child.stdin.take().zip(child.stdout.take()).ok_or(SolverError::Crashed)?;
        let ((input, commands), (lines, output)) =
            (mpsc::channel::<String>(), mpsc::sync_channel(16));
        let this = Self { child, input, output };
        let write =
            move || commands.into_iter().try_for_each(|text| stdin.write_all(text.as_bytes()));
        let read = move || {
            let mut stdout = BufReader::new(stdout);
            let next_line = || {
                let mut line = Vec::new();
                let len = stdout
                    .by_ref()
                    .take(MAX_ANSWER_BYTES as u64)
                    .read_until(b'\n', &mut line)
                    .ok()?;
                (len > 0).then(|| String::from_utf8_lossy(&line).into_owned())
            };
            std::iter::from_fn(next_line).try_for_each(|line| lines.send(line))
        };
        thread::Builder::new().spawn(write).map_err(missing)?;
        thread::Builder::new().spawn(read).map_err(missing)?;
        Ok(this)
    }

    /// All that it prints in answer to `commands`.
    fn exchange(&mut self, commands: String, limit: Duration) -> Result<String, SolverError> {
        self.input
            .send(format!("{commands}\n(echo \"{END}\")\n"))
            .map_err(|_| SolverError::Crashed)?;
        let (start, mut answer) = (Instant::now(), String::new());
        while answer.len() < MAX_ANSWER_BYTES {
            match self.output.recv_timeout(limit.saturating_sub(start.elapsed())) {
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
