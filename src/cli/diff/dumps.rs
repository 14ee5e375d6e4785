//! Reading the chosen functions of whole dumps, and what is said once at the end of a run.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::rtl::{Cause, Function, FunctionName, FunctionText};
use anyhow::Result;

use super::changes::Diff;
use super::compare::compare;
use super::sides::Both;
use super::{Also, DiffArgs, Matching, by_uid};
use crate::cli::diagnostics::{Diagnostics, some_names};
use crate::cli::format::counted;
use crate::cli::input::{self, Input, Problem};
use crate::cli::pipeline;
use crate::cli::select::Selection;

/// How many dumps are in memory at once, at most.
const BATCH: usize = 16;

/// A function as one dump has it.
pub(super) struct Version {
    pub(super) func: Function,
    /// The numbers in GCC's header, such as `decl_uid`, which no pass changes.
    identity: Option<String>,
}

impl Version {
    fn parse(text: &FunctionText) -> Result<Self, Problem> {
        let header = text.as_bytes().split(|&byte| byte == b'\n').next().unwrap_or_default();
        let header = String::from_utf8_lossy(header);
        let numbers = header.rsplit_once("funcdef_no=").and_then(|it| it.1.split(')').next());
        Ok(Self { func: text.parse().map_err(Problem::Read)?, identity: numbers.map(Into::into) })
    }

    pub(super) fn name(&self) -> &FunctionName {
        self.func.name()
    }

    pub(super) fn count_insns(&self) -> usize {
        self.func.chain().filter(|insn| insn.kind().is_nondebug()).count()
    }
}

pub(super) fn could_be_one_compilation(versions: Both<&Version>) -> bool {
    !versions.map(|it| it.identity.as_ref()).zip().is_some_and(|it| it.differ())
        && by_uid::could_be_one_compilation(versions.map(|it| &it.func))
}

#[derive(Default)]
pub(super) struct Dump {
    pub(super) versions: Vec<Version>,
    /// The assembler names of the functions that could not be read.
    unread: BTreeSet<String>,
    /// Whether reading stopped before the end.
    pub(super) is_cut_short: bool,
    errors: Vec<String>,
    /// An error that the compiler's other dumps are likely to repeat.
    wrong_form: Option<String>,
    /// Whether it, or its part on some function, is only chatter.
    lacks_rtl: bool,
}

impl Dump {
    /// Whether the dump may have the function, though it is not among its versions.
    pub(super) fn may_hide(&self, name: &FunctionName) -> bool {
        self.is_cut_short || self.unread.contains(&name.assembler)
    }
}

/// Whether the text of a function, or else of a whole dump, fails only by having no insn at all.
fn shows_no_rtl(cause: &Cause, text: Option<&FunctionText>) -> bool {
    let has_insn = |text: &FunctionText| text.as_bytes().windows(2).any(|it| it == b"\n(");
    matches!(cause, Cause::NotRtl | Cause::Gimple | Cause::Truncated(_))
        && !text.is_some_and(has_insn)
}

pub(super) struct Session<'a> {
    pub(super) args: &'a DiffArgs,
    pub(super) diagnostics: &'a Diagnostics,
    also: Vec<Also>,
    state: Mutex<State>,
}

struct State {
    selection: Selection,
    with_guessed_edges: BTreeSet<String>,
    has_seen_insn: bool,
    has_unread_dump: bool,
    wrong_forms: usize,
}

impl<'a> Session<'a> {
    pub(super) fn new(args: &'a DiffArgs, diagnostics: &'a Diagnostics) -> Self {
        let implied = args.insn.into_iter().flat_map(|_| [Also::Notes, Also::Debug]);
        let state = State {
            selection: Selection::new(&args.functions),
            with_guessed_edges: BTreeSet::new(),
            has_seen_insn: false,
            has_unread_dump: false,
            wrong_forms: 0,
        };
        let also = args.also.iter().copied().chain(implied).collect();
        Self { args, diagnostics, also, state: Mutex::new(state) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The texts of the functions that `-f` chooses, and the errors between them.
    fn texts(&self, input: &Arc<Input>) -> impl Iterator<Item = Result<FunctionText, Problem>> {
        let texts = input::texts(input, self.args.target, &self.args.compiler, self.diagnostics);
        let is_in_folder = input.folder.is_some();
        texts.filter(move |text| match text {
            Ok(text) => {
                self.diagnostics.count_read(text.as_bytes().len());
                self.state().selection.admits(text.name())
            }
            Err(Problem::Read(error)) => !(is_in_folder && matches!(error.cause(), Cause::Empty)),
            Err(_) => true,
        })
    }

    /// Whether `input` has a chosen function, or cannot be read. It parses nothing.
    pub(super) fn may_concern(&self, input: &Arc<Input>) -> bool {
        self.texts(input).next().is_some()
    }

    fn read(&self, input: &Arc<Input>) -> Dump {
        let mut dump = Dump::default();
        for text in self.texts(input) {
            let (text, problem) = match text.map(|text| (Version::parse(&text), text)) {
                Ok((Ok(version), _)) => {
                    dump.versions.push(version);
                    continue;
                }
                Ok((Err(problem), text)) => (Some(text), problem),
                Err(problem) => (None, problem),
            };
            let cause =
                if let Problem::Read(error) = &problem { Some(error.cause()) } else { None };
            let is_local = cause.is_some_and(|cause| !cause.concerns_whole_input());
            if input.folder.is_some() && cause.is_some_and(|it| shows_no_rtl(it, text.as_ref())) {
                dump.lacks_rtl = true;
            } else {
                let is_of_form = matches!(cause, Some(Cause::Slim | Cause::Unnumbered));
                let error = format!("{:#}", input.explain(problem, &self.args.compiler));
                if is_of_form { dump.wrong_form = Some(error) } else { dump.errors.push(error) }
            }
            match text.filter(|_| is_local) {
                Some(text) => _ = dump.unread.insert(text.name().assembler.clone()),
                None => return Dump { is_cut_short: true, ..dump },
            }
        }
        dump
    }

    fn report(&self, input: &Input, dump: &Dump) {
        let mut state = self.state();
        dump.errors.iter().for_each(|error| self.diagnostics.error(error));
        if let Some(error) = &dump.wrong_form {
            if state.wrong_forms == 0 {
                self.diagnostics.error(error);
            }
            state.wrong_forms += 1;
        }
        if dump.lacks_rtl {
            let name = &input.name;
            self.diagnostics.warning(format_args!("{name}: passed over where it lists no insns"));
        }
        if let Some(uid) = self.args.followed() {
            let mut insns = dump.versions.iter().filter_map(|it| it.func.find_insn(uid));
            state.has_seen_insn |= insns.any(|insn| insn.kind().is_real());
        }
        state.has_unread_dump |= dump.is_cut_short && !dump.lacks_rtl;
    }

    /// Gives `take` each of the dumps in order, after its errors have been reported.
    pub(super) fn read_each(
        &self,
        inputs: &[&Arc<Input>],
        mut take: impl FnMut(usize, Dump),
    ) -> Result<()> {
        let mut index = 0;
        inputs.chunks(BATCH).try_for_each(|batch| {
            let threads = pipeline::threads(self.args.jobs).min(batch.len());
            let consume = |dump: Dump| {
                self.report(inputs[index], &dump);
                take(index, dump);
                index += 1;
                Ok(())
            };
            pipeline::for_each_in_order(batch.iter(), threads, |input| self.read(input), consume)
        })
    }

    /// What the options ask to be told of the differences.
    pub(super) fn compare(&self, funcs: Both<&Function>, matching: Matching) -> Diff {
        let mut diff = compare(funcs, matching, &self.also);
        match self.args.followed() {
            Some(uid) => diff.narrow_to(uid),
            None if diff.has_guessed_edges => {
                self.state().with_guessed_edges.insert(funcs.new.name().assembler.clone());
            }
            None => {}
        }
        diff
    }

    pub(super) fn finish(&self) {
        let (state, diagnostics) = (self.state(), self.diagnostics);
        if let Some(rest @ 1..) = state.wrong_forms.checked_sub(1) {
            diagnostics.note(format_args!("the same goes for {}", counted(rest, "other dump")));
        }
        if !state.has_unread_dump {
            state.selection.complaints().for_each(|complaint| diagnostics.error(complaint));
        }
        if let Some(uid) =
            self.args.insn.filter(|_| !state.has_seen_insn && !diagnostics.has_failed())
        {
            let names = self.args.functions.join("` or `");
            diagnostics.error(format_args!(
                "`{names}` has no insn {uid} in any dump; labels and notes are not followed"
            ));
        }
        if !state.with_guessed_edges.is_empty() {
            let names = state.with_guessed_edges.iter().map(String::as_str);
            diagnostics.warning(format_args!(
                "some edges cannot be known from the insns, and are not compared; \
                 -blocks-details dumps list them until the pass `mach` ({})",
                some_names(names, state.with_guessed_edges.len())
            ));
        }
    }
}
