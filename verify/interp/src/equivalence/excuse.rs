//! Why a difference between two runs may be no fault of the revised function.

use rtlssa_rtl::cfg::{EdgeFlags, EdgeId, EdgeOrigin};
use rtlssa_rtl::{Code, Expr, Function, Insn, InsnKind, RegNoteKind, RtxFlags, Stage, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::changes::instructions;
use super::history::{History, Step};
use super::inputs::{Input, InputPlace, UNCHANGING};
use super::relation::Relation;
use super::stack::{is_direct, saves_pic_reg, source, variable};
use super::unmodelled::{computes_on_floats, hides_bits};
use super::world::Knowledge;
use crate::address::Space;
use crate::cpu::{hides_stack_effect, stack_regs};
use crate::family::Family;
use crate::frame_map::SPILL_SLOT;
use crate::memory::bytes;

const UNPLACED_FRAME: &str = "where the original's frame lies in the revised function's";
const ARGUMENT_TYPE: &str = "the type of an argument, which its caller may have extended";
const FOLDED_LIBCALL: &str = "the value of a library call that has been folded";
pub(super) const UNKNOWN_CONSTANT: &str =
    "a constant whose bits neither the dump nor the assembly gives";
const SAVED_VARARGS: &str = "the variadic arguments that the prologue is to save";
const SPLIT_OPERATION: &str = "what a volatile operation is split into";
const GUESSED_EDGE: &str = "an edge that the dump does not print";
const LOOSE_FLOATS: &str = "what `-ffast-math` lets a pass do to floats";
const NEW_OPERATION: &str = "an operation or a call that the target has added";
const VOLATILE_ORDER: &str = "the order of two volatile loads in one insn";
const REGISTER_STACK: &str = "the stack of floating-point registers";

pub(super) enum Excuse {
    /// The original's behaviour is undefined for this input.
    BadInput(&'static str),
    /// The dumps do not tell which version is right.
    Unmodelled(&'static str),
}

/// What one version did.
#[derive(Clone, Copy)]
pub(super) struct Run<'r> {
    pub(super) func: &'r Function,
    pub(super) history: &'r History,
}

/// Looks for an excuse, once the two runs have differed.
pub(super) fn find(
    original: Run<'_>,
    revised: Run<'_>,
    inputs: &[Input],
    knowledge: &Knowledge<'_>,
) -> Option<Excuse> {
    let relation = &knowledge.relation;
    if overruns(original, revised, relation) {
        return Some(Excuse::BadInput("an index out of bounds"));
    }
    if original.history.has_non_finite && relation.unit.is_some_and(|unit| unit.has_finite_math) {
        return Some(Excuse::BadInput("a NaN or an infinity, which the options rule out"));
    }
    let what = if relation.map.is_partial() {
        UNPLACED_FRAME
    } else if rewrites_loose_floats(original, revised.func, relation) {
        LOOSE_FLOATS
    } else if runs_new_operation(original.func, revised, relation) {
        NEW_OPERATION
    } else if may_break_promotion(original, revised, inputs, relation) {
        ARGUMENT_TYPE
    } else if folds_unknown_constant(original, revised, inputs, knowledge) {
        UNKNOWN_CONSTANT
    } else if folds_libcall(original, revised.func) {
        FOLDED_LIBCALL
    } else if reads_saved_varargs(original, revised, relation) {
        SAVED_VARARGS
    } else if splits_operation(original, revised.func, relation) {
        SPLIT_OPERATION
    } else if takes_guessed_edge(original) || takes_guessed_edge(revised) {
        GUESSED_EDGE
    } else if original.insns().chain(revised.insns()).any(has_two_volatile_loads) {
        VOLATILE_ORDER
    } else if hides_register_stack(original, revised, relation) {
        REGISTER_STACK
    } else {
        return None;
    };
    Some(Excuse::Unmodelled(what))
}

impl<'r> Run<'r> {
    fn insns(self) -> impl Iterator<Item = Insn<'r>> {
        self.history.steps.iter().filter_map(move |step| match *step {
            Step::Insn(insn) => Some(self.func.insn(insn)),
            _ => None,
        })
    }

    /// Each byte of the stack that an insn has accessed, with the insn.
    fn stack_bytes(self) -> Vec<(u64, Insn<'r>)> {
        let stack = &Space::of(self.func.machine()).stack;
        let mut accessed = Vec::new();
        let mut current = None;
        for &step in &self.history.steps {
            match (step, current) {
                (Step::Insn(insn), _) => current = Some(self.func.insn(insn)),
                (Step::Load(address, size) | Step::Store(address, size), Some(insn))
                    if stack.contains(&address) =>
                {
                    accessed.extend(bytes(address, size).map(|byte| (byte, insn)));
                }
                _ => {}
            }
        }
        accessed
    }
}

fn mems(insn: Insn<'_>) -> impl Iterator<Item = Expr<'_>> {
    insn.pattern().walk().filter(|part| part.code() == Code::Mem)
}

/// The variable that `insn` accesses, if it has one access.
fn variable_of(insn: Insn<'_>) -> Option<&str> {
    let first = mems(insn).next()?;
    if insn.kind() == InsnKind::Call {
        return None;
    }
    if mems(insn).all(|mem| mem == first) { variable(source(first)?) } else { None }
}

/// Whether `insn` saves a register, or accesses a spill slot.
fn is_private(insn: Insn<'_>) -> bool {
    insn.flags().contains(RtxFlags::FRAME_RELATED)
        || saves_pic_reg(insn)
        || mems(insn).any(|mem| source(mem) == Some(SPILL_SLOT))
}

/// Whether an address that the original has computed has left its object, and met memory that GCC
/// knows it cannot: a spill slot, a saved register, the return address or another variable. The
/// input may give any value to an index.
fn overruns(original: Run<'_>, revised: Run<'_>, relation: &Relation<'_>) -> bool {
    let machine = original.func.machine();
    let top = Space::of(machine).stack_top;
    let accessed = original.stack_bytes();
    let mut computed = FxHashMap::default();
    for &(byte, insn) in &accessed {
        if insn.kind() == InsnKind::Call {
            // Of the calls only `memset` stores, and those that load are const or pure.
            if !insn.is_const_call() && !insn.is_pure_call() {
                computed.insert(byte, None);
            }
        } else if !is_private(insn) && !mems(insn).all(|mem| is_direct(mem, original.func)) {
            computed.insert(byte, variable_of(insn));
        }
    }
    if (top - u64::from(machine.stack.return_address_size)..top)
        .any(|it| computed.contains_key(&it))
    {
        return true;
    }
    for (byte, insn) in accessed {
        let Some(&name) = computed.get(&byte) else { continue };
        let is_other = name.zip(variable_of(insn)).is_some_and(|(own, other)| own != other);
        if is_other || is_private(insn) {
            return true;
        }
    }
    // A new slot in the middle of the locals is a fault, however the original gets there.
    revised.stack_bytes().into_iter().any(|(byte, insn)| {
        computed.contains_key(&byte) && is_private(insn) && !relation.locals.contains(&byte)
    })
}

/// Whether the revised function may have dropped an extension of an argument that the caller makes,
/// and that this input lacks.
fn may_break_promotion(
    original: Run<'_>,
    revised: Run<'_>,
    inputs: &[Input],
    relation: &Relation<'_>,
) -> bool {
    let Some(unit) = relation.unit else { return false };
    if revised.func.stage() != Stage::Unallocated {
        return false;
    }
    let untyped = unit.untyped_arguments(original.func);
    // All the types that hold a small number extend it alike.
    let is_suspect = |input: &Input| match input.place {
        InputPlace::Register(reg) => untyped.contains(&reg) && input.bits > i8::MAX as u128,
        _ => false,
    };
    let extensions = |func| {
        use Code::*;
        let parts = instructions(func).flat_map(|insn| insn.pattern().walk());
        parts.filter(|part| matches!(part.code(), SignExtend | ZeroExtend | And | Ashift)).count()
    };
    inputs.iter().any(is_suspect) && extensions(revised.func) < extensions(original.func)
}

/// Whether the options let GCC change the results of floats, and the original has run arithmetic on
/// them that the revised function has in another form.
fn rewrites_loose_floats(original: Run<'_>, revised: &Function, relation: &Relation<'_>) -> bool {
    if !relation.unit.is_some_and(|unit| unit.has_finite_math || unit.has_inexact_math) {
        return false;
    }
    let operations = |insn: Insn<'_>| -> Vec<Code> {
        insn.pattern().walk().filter(|&part| computes_on_floats(part)).map(Expr::code).collect()
    };
    let kept: FxHashMap<_, _> = instructions(revised).map(|insn| (insn.uid(), insn)).collect();
    original.insns().any(|old| {
        operations(old) != kept.get(&old.uid()).map(|&new| operations(new)).unwrap_or_default()
    })
}

/// Whether the revised function has what only the target knows the effect of: an unspec of a new
/// kind that sets or destroys a register, or a new callee after allocation.
///
/// ```text
/// (parallel [(unspec_volatile [(const_int 1)] UNSPECV_GPR_SAVE) (clobber (reg t0)) (use (reg ra))])
/// ```
fn runs_new_operation(original: &Function, revised: Run<'_>, relation: &Relation<'_>) -> bool {
    /// Its name, and the symbol that it is about.
    fn kind_of_unspec(expr: Expr<'_>) -> Option<(&str, Option<&str>)> {
        let View::Unspec(name, _) = expr.view() else { return None };
        Some((name, expr.operands().find_map(Expr::as_symbol).map(|symbol| symbol.name)))
    }
    let family = Family::of(original.machine());
    let parts = instructions(original).flat_map(|insn| insn.pattern().walk());
    let known: FxHashSet<_> = parts.filter_map(kind_of_unspec).collect();
    let is_new = |part: Expr<'_>| {
        kind_of_unspec(part).is_some_and(|kind| !known.contains(&kind))
            && family.meaning(part).is_none()
    };
    let writes_register = |effect: Expr<'_>| {
        matches!(effect.code(), Code::Set | Code::Clobber) && effect.operand(0).code() == Code::Reg
    };
    let is_new_call = |insn: Insn<'_>| {
        insn.kind() == InsnKind::Call && relation.is_new(insn) && !is_copy_of_call(insn, original)
    };
    if original.stage() != Stage::Unallocated && instructions(revised.func).any(is_new_call) {
        return true;
    }
    let mut patterns = revised.insns().map(Insn::pattern);
    patterns.any(|pattern| pattern.effects().any(writes_register) && pattern.walk().any(is_new))
}

/// Passes copy blocks with their calls, and split calls.
fn is_copy_of_call(call: Insn<'_>, original: &Function) -> bool {
    fn callee(call: Insn<'_>) -> Option<&str> {
        Some(call.pattern().walk().find_map(Expr::as_symbol)?.name)
    }
    let name = callee(call);
    let mut calls = instructions(original).filter(|old| old.kind() == InsnKind::Call);
    name.is_none() || calls.any(|old| callee(old) == name)
}

fn has_two_volatile_loads(insn: Insn<'_>) -> bool {
    let sources = insn.pattern().effects().filter_map(Expr::as_set).flat_map(|(_, src)| src.walk());
    let mut loads = sources.filter(|part| part.code() == Code::Mem && part.is_volatile());
    loads.next().is_some_and(|first| loads.any(|other| other != first))
}

fn is_read_only(expr: Expr<'_>) -> bool {
    expr.code() == Code::Mem && expr.flags().contains(RtxFlags::UNCHANGING)
}

/// Whether only one version has read a pooled constant whose value had to be made up.
fn folds_unknown_constant(
    original: Run<'_>,
    revised: Run<'_>,
    inputs: &[Input],
    knowledge: &Knowledge<'_>,
) -> bool {
    // A note does not give the bits of a NaN, which may be a mask.
    let lacks = |func: &Function, insn: Insn<'_>| {
        func.find_insn(insn.uid())
            .is_none_or(|twin| twin.pattern().to_string() != insn.pattern().to_string())
    };
    let loads_nan = |insn: &Insn<'_>| {
        let notes = [RegNoteKind::Equal, RegNoteKind::Equiv].map(|kind| insn.find_note(kind));
        let mut parts = notes.into_iter().flatten().chain([insn.pattern()]).flat_map(Expr::walk);
        parts.any(hides_bits)
    };
    let nans = |func| {
        let parts = instructions(func).flat_map(|insn| insn.pattern().walk());
        parts.filter(|&part| hides_bits(part)).count()
    };
    for (own, other) in [(original, revised), (revised, original)] {
        let mut seen = FxHashSet::default();
        let mut insns = own.insns().filter(|insn| seen.insert(insn.id())).filter(loads_nan);
        let is_lost = |insn: Insn<'_>| {
            insn.pattern().walk().any(is_read_only) || nans(other.func) != nans(own.func)
        };
        if insns.any(|insn| lacks(other.func, insn) && is_lost(insn)) {
            return true;
        }
    }
    inputs.iter().any(|input| {
        let InputPlace::Memory { address, calls: UNCHANGING } = input.place else { return false };
        let reads = |run: Run<'_>| {
            run.history.steps.iter().any(|step| matches!(*step, Step::Load(at, _) if at == address))
        };
        knowledge.is_in_pool(address) && reads(original) != reads(revised)
    })
}

/// Whether the original has used the result of a call whose value a note gives, and the revised
/// function does without it. To a run, the callee is an arbitrary function.
///
/// ```text
/// (call_insn/u (set (reg:TI ax) (call (mem (symbol_ref "__divti3")) ...)))
/// (insn (set (reg:TI 90) (reg:TI ax))  (expr_list:REG_EQUAL (div:TI (reg:TI 88) (reg:TI 89))))
/// ```
fn folds_libcall(original: Run<'_>, revised: &Function) -> bool {
    let kept: FxHashMap<_, _> = instructions(revised).map(|insn| (insn.uid(), insn)).collect();
    let copies_result =
        |insn: Insn<'_>| insn.single_set().is_some_and(|(_, src)| src.code() == Code::Reg);
    // How many more insns may copy the result of the last call.
    let mut copies_left = 0;
    for insn in original.insns() {
        if insn.is_const_call() {
            copies_left = 4;
        } else if copies_left > 0 && copies_result(insn) {
            copies_left -= 1;
            let is_kept = kept.get(&insn.uid()).is_some_and(|&new| {
                new.single_set().map(|set| set.1.as_reg())
                    == insn.single_set().map(|set| set.1.as_reg())
            });
            let is_folded = !is_kept && revised.stage() == Stage::Unallocated;
            if is_folded && insn.find_note(RegNoteKind::Equal).is_some() {
                return true;
            }
        } else {
            copies_left = 0;
        }
    }
    false
}

/// Whether the original has read where the new prologue has put an argument register.
fn reads_saved_varargs(original: Run<'_>, revised: Run<'_>, relation: &Relation<'_>) -> bool {
    let machine = original.func.machine();
    if !relation.adds_prologue {
        return false;
    }
    let is_argument = |reg| machine.int_args.contains(&reg) || machine.float_args.contains(&reg);
    let mut saved = FxHashSet::default();
    for (byte, insn) in revised.stack_bytes() {
        if relation.is_new(insn) && insn.pattern().walk().filter_map(Expr::as_reg).any(is_argument)
        {
            saved.insert(byte);
        }
    }
    // Only the first access to each byte counts.
    let stores =
        |insn: Insn<'_>| insn.single_set().is_some_and(|(dest, _)| dest.code() == Code::Mem);
    original.stack_bytes().into_iter().any(|(byte, insn)| saved.remove(&byte) && !stores(insn))
}

/// Whether a volatile unspec that the original has run has made way for others, as an atomic
/// operation does for a loop of exclusive loads and stores.
fn splits_operation(original: Run<'_>, revised: &Function, relation: &Relation<'_>) -> bool {
    let mut parts = instructions(revised).flat_map(|insn| insn.pattern().walk());
    if !parts.any(|part| relation.is_new_operation(part)) {
        return false;
    }
    let kept: FxHashSet<_> = instructions(revised).map(Insn::uid).collect();
    let mut gone = original.insns().filter(|insn| !kept.contains(&insn.uid()));
    gone.any(|insn| insn.pattern().walk().any(|part| part.code() == Code::UnspecVolatile))
}

/// Whether a call has gone to a landing pad or a nonlocal label that the reader had to guess.
fn takes_guessed_edge(run: Run<'_>) -> bool {
    let cfg = run.func.cfg();
    let mut last = None;
    for &step in &run.history.steps {
        let Step::Block(block) = step else { continue };
        let Some(from) = last.replace(block) else { continue };
        let is_guess = |&edge: &EdgeId| {
            cfg[edge].origin == EdgeOrigin::Guessed && cfg[edge].flags.contains(EdgeFlags::EH)
        };
        let guesses = cfg.succs(from).iter().filter(|edge| is_guess(edge)).count();
        let Some(edge) = cfg.find_edge(from, block) else { continue };
        let ends_in_call =
            run.func.nondebug_insns(from).next_back().is_some_and(|it| it.kind() == InsnKind::Call);
        let is_nonlocal = ends_in_call
            && cfg[edge].origin == EdgeOrigin::Guessed
            && !cfg[edge].flags.intersects(EdgeFlags::EH | EdgeFlags::FALLTHRU);
        if is_nonlocal || guesses > 1 && is_guess(&edge) {
            return true;
        }
    }
    false
}

/// Whether the x87's stack of registers may have moved in a way that the runs have missed.
fn hides_register_stack(original: Run<'_>, revised: Run<'_>, relation: &Relation<'_>) -> bool {
    let Some(regs) = stack_regs(revised.func.machine()) else { return false };
    if !relation.has_register_stack.contains(&true) {
        return false;
    }
    let is_in_stack = |expr: Expr<'_>| expr.as_reg().is_some_and(|reg| regs.contains(reg));
    // A function that reads a variable without a value only seems to be past the `stack` pass.
    let has_no_value = |insn: Insn<'_>| {
        insn.pattern().code() == Code::Clobber && is_in_stack(insn.pattern().operand(0))
    };
    // The registers have one format, so that pass deletes conversions between them.
    let converts = |insn: Insn<'_>| {
        insn.single_set().is_some_and(|(dest, src)| {
            matches!(src.code(), Code::FloatExtend | Code::FloatTruncate | Code::Unspec)
                && is_in_stack(dest)
                && src.operands().next().is_some_and(is_in_stack)
        })
    };
    // It also swaps the operands of a sum, and leaves each mode where it was.
    let extends = |insn: Insn<'_>| {
        let mut parts = insn.pattern().walk();
        parts.any(|part| part.code() == Code::FloatExtend && is_in_stack(part.operand(0)))
    };
    original.insns().chain(revised.insns()).any(|insn| hides_stack_effect(insn, regs))
        || revised.insns().any(extends)
        || instructions(original.func).any(has_no_value)
        || !relation.has_register_stack[0] && original.insns().any(converts)
}
