//! Following each function through the dumps of one compilation.

use std::collections::VecDeque;
use std::sync::Arc;

use rtlssa_diff::{Both, GccPass};
use rtlssa_rtl::{Function, FunctionName, FunctionText, ReadError};
use rustc_hash::FxHashMap;

use crate::fingerprint::Fingerprint;
use crate::step::{Step, Transition};
use crate::verdict::Reason;

/// GCC runs these on every function, whatever the options.
const PASSES_FOR_ALL: [&str; 15] = [
    "expand",
    "vregs",
    "into_cfglayout",
    "jump",
    "reginfo",
    "outof_cfglayout",
    "split1",
    "asmcons",
    "ira",
    "reload",
    "pro_and_epilogue",
    "jump2",
    "alignments",
    "shorten",
    "final",
];
/// It runs these on every function that it optimises.
const PASSES_FOR_OPTIMISED: [&str; 5] = ["cse1", "ce1", "init-regs", "combine", "postreload"];

/// The passes that GCC has surely run, and that are not among the `dumped` ones of a compilation.
///
/// Their changes would count for the next pass that has a dump.
pub fn passes_without_dump(dumped: &[&str]) -> Vec<&'static str> {
    let mut passes = PASSES_FOR_ALL.to_vec();
    if PASSES_FOR_OPTIMISED.iter().any(|pass| dumped.contains(pass)) {
        passes.splice(..0, PASSES_FOR_OPTIMISED);
    }
    passes.retain(|pass| !dumped.contains(pass));
    passes
}

/// A compilation with fewer insns is searched longer, as a bug report's few lines deserve.
const SMALL_COMPILATION: usize = 1000;
const MAX_EFFORT: usize = 16;

/// What a [`Walk`] comes upon.
#[derive(Debug)]
pub enum Event<E> {
    /// The next dump is begun.
    Dump(GccPass),
    /// A dump lists a function in another way than the one before it did.
    Transition(Transition),
    /// A function, or the rest of a dump, cannot be read.
    Error(GccPass, E),
    /// A dump does not show what its pass made of a function. The verdict is `unknown`.
    Unseen(Box<Step>),
}

/// Reads the dumps of one compilation in the order of their passes.
///
/// It holds only the latest version of each function, and parses only those whose listing has changed.
/// `D` yields each pass with the texts in its dump, such as a [`Reader`](rtlssa_rtl::Reader).
pub struct Walk<D, T, E> {
    dumps: D,
    current: Option<(GccPass, T)>,
    is_damaged: bool,
    /// Whether the rest of the current dump would fail as its last function has.
    is_hopeless: bool,
    expects_all: bool,
    /// Whether a dump that should have had every function has ended.
    has_met_all: bool,
    /// How many insns the first versions have.
    insns: usize,
    functions: Vec<Followed>,
    /// Dumps that were joined together may have a symbol twice.
    by_symbol: FxHashMap<String, Vec<usize>>,
    ready: VecDeque<Event<E>>,
}

/// One function, as far as the dumps have been read.
struct Followed {
    name: FunctionName,
    latest: Option<Version>,
    is_in_current_dump: bool,
    is_optimised: bool,
    /// The passes since the latest version whose results are not known.
    unseen: Vec<GccPass>,
}

struct Version {
    pass: GccPass,
    func: Arc<Function>,
    fingerprint: Fingerprint,
}

impl<D, T, E> std::fmt::Debug for Walk<D, T, E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Walk").field("functions", &self.functions.len()).finish_non_exhaustive()
    }
}

impl<D, T, E> Walk<D, T, E>
where
    D: Iterator<Item = (GccPass, T)>,
    T: Iterator<Item = Result<FunctionText, E>>,
    E: From<ReadError>,
{
    /// A walk that has read nothing yet.
    pub fn new(dumps: D) -> Self {
        Self {
            dumps,
            current: None,
            is_damaged: false,
            is_hopeless: false,
            expects_all: false,
            has_met_all: false,
            insns: 0,
            functions: Vec::new(),
            by_symbol: FxHashMap::default(),
            ready: VecDeque::new(),
        }
    }

    /// Expects every function in every dump. By default it allows for the passes that skip some.
    #[must_use]
    pub fn expecting_every_function(self) -> Self {
        Self { expects_all: true, ..self }
    }

    /// How many functions it has met.
    pub fn function_count(&self) -> usize {
        self.functions.len()
    }

    fn index_of(&mut self, name: &FunctionName) -> usize {
        let namesakes = self.by_symbol.entry(name.assembler.clone()).or_default();
        let mut indexes = namesakes.iter().copied();
        if let Some(index) = indexes.find(|&index| !self.functions[index].is_in_current_dump) {
            return index;
        }
        namesakes.push(self.functions.len());
        self.functions.push(Followed {
            name: name.clone(),
            latest: None,
            is_in_current_dump: false,
            is_optimised: false,
            unseen: Vec::new(),
        });
        self.functions.len() - 1
    }

    fn add_text(&mut self, pass: &GccPass, text: &FunctionText) {
        let index = self.index_of(text.name());
        let function = &mut self.functions[index];
        function.is_in_current_dump = true;
        function.is_optimised |= PASSES_FOR_OPTIMISED.contains(&pass.name.as_str());

        let fingerprint = Fingerprint::of(text);
        if let Some(latest) = &mut function.latest
            && fingerprint == latest.fingerprint
        {
            latest.pass = pass.clone();
            function.unseen.clear();
            return;
        }
        let func = match text.parse() {
            Ok(func) => Arc::new(func),
            Err(error) => {
                // If the file ends in this function, it has lost those that follow too.
                self.is_damaged = true;
                self.is_hopeless = error.cause().concerns_whole_input();
                self.ready.push_back(Event::Error(pass.clone(), error.into()));
                return self.add_unseen(index, pass, Reason::Unreadable);
            }
        };
        let unseen = std::mem::take(&mut function.unseen);
        let version = Version { pass: pass.clone(), func: func.clone(), fingerprint };
        let Some(old) = function.latest.replace(version) else {
            self.insns += func.chain().filter(|insn| insn.kind().is_nondebug()).count();
            if self.has_met_all {
                let name = function.name.clone();
                let step = Step::unseen(index, name, pass.clone(), None, Reason::NoOriginal);
                self.ready.push_back(Event::Unseen(Box::new(step)));
            }
            return;
        };
        self.ready.push_back(Event::Transition(Transition {
            function_index: index,
            pass: pass.clone(),
            since: old.pass,
            suspects: unseen,
            versions: Both { old: old.func, new: func },
            effort: (SMALL_COMPILATION / self.insns.max(1)).clamp(1, MAX_EFFORT) as u32,
        }));
    }

    fn add_unseen(&mut self, index: usize, pass: &GccPass, reason: Reason) {
        let function = &mut self.functions[index];
        function.unseen.push(pass.clone());
        let since = function.latest.as_ref().map(|latest| latest.pass.clone());
        let step = Step::unseen(index, function.name.clone(), pass.clone(), since, reason);
        self.ready.push_back(Event::Unseen(Box::new(step)));
    }

    /// Most passes skip some functions, so a function is seldom known to be missing.
    fn end_dump(&mut self, pass: &GccPass) {
        let is_damaged = std::mem::take(&mut self.is_damaged);
        let is_for_all = self.expects_all || PASSES_FOR_ALL.contains(&pass.name.as_str());
        self.has_met_all |= is_for_all || is_damaged;
        let is_for_optimised = PASSES_FOR_OPTIMISED.contains(&pass.name.as_str());
        for index in 0..self.functions.len() {
            let function = &mut self.functions[index];
            if std::mem::take(&mut function.is_in_current_dump) {
                continue;
            }
            if is_damaged {
                self.add_unseen(index, pass, Reason::Unreadable);
            } else if is_for_all || (is_for_optimised && function.is_optimised) {
                self.add_unseen(index, pass, Reason::Missing);
            }
        }
    }
}

impl<D, T, E> Iterator for Walk<D, T, E>
where
    D: Iterator<Item = (GccPass, T)>,
    T: Iterator<Item = Result<FunctionText, E>>,
    E: From<ReadError>,
{
    type Item = Event<E>;

    fn next(&mut self) -> Option<Event<E>> {
        while self.ready.is_empty() {
            let Some((pass, mut texts)) = self.current.take() else {
                let (pass, texts) = self.dumps.next()?;
                self.current = Some((pass.clone(), texts));
                return Some(Event::Dump(pass));
            };
            let text = if std::mem::take(&mut self.is_hopeless) { None } else { texts.next() };
            match text {
                Some(Ok(text)) => self.add_text(&pass, &text),
                Some(Err(error)) => {
                    self.is_damaged = true;
                    self.ready.push_back(Event::Error(pass.clone(), error));
                }
                None => {
                    self.end_dump(&pass);
                    continue;
                }
            }
            self.current = Some((pass, texts));
        }
        self.ready.pop_front()
    }
}
