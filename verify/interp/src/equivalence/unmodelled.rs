//! The changes that can be wrong although every run agrees, as a run leaves out what they rest on.

use rtlssa_rtl::{
    Code, CodeClass, Exceptions, Expr, Function, Insn, InsnId, InsnKind, ModeClass, RegNoteKind,
    RtxFlags, Stage, View,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::changes::{Change, Located, instructions};
use super::history::{Step, Timing};
use crate::ops::Scalar;

const EXCEPTION: &str = "an exception in this insn";
const ENDLESS_CALL: &str = "a const or pure call that never returns";
const HIDDEN_BITS: &str = "a NaN's payload or a decimal float's value";
const WRITTEN_TWICE: &str = "an insn that uses its own auto-increment, or sets a register twice";
pub(super) const EQUIVALENT_SLOT: &str = "the allocator's use of a REG_EQUIV slot";
pub(super) const MACHINE_STATE: &str =
    "the state, such as the rounding mode, that a call or a volatile insn changes";
pub(super) const ARITHMETIC: &str = "arithmetic in this floating-point mode";
pub(super) const LOCAL_EXTENT: &str = "where a local starts";
pub(super) const NEW_PROMISE: &str = "what the caller promises about an argument";
pub(super) const NEW_OPERATION: &str = "a volatile operation that the target has added";
pub(super) const SAFE_MEMORY: &str = "why memory is marked as unable to trap";

/// The facts about the original that matter to changes anywhere in it.
pub(super) struct FunctionFacts {
    /// Two NaNs are one value to a run, so it cannot tell the registers that hold them apart.
    has_lookalike_floats: bool,
}

impl FunctionFacts {
    pub(super) fn of(func: &Function) -> Self {
        // A constant counts once, even if it is both in an insn's pattern and in its note.
        let mut hidden = 0;
        for insn in instructions(func) {
            let notes = [RegNoteKind::Equal, RegNoteKind::Equiv].map(|kind| insn.find_note(kind));
            let in_pattern = insn.pattern().walk().filter(|&part| hides_bits(part)).count();
            let is_noted = notes.into_iter().flatten().flat_map(Expr::walk).any(hides_bits);
            hidden += in_pattern.max(is_noted.into());
        }
        Self { has_lookalike_floats: hidden > 1 }
    }
}

/// What a change depends on that is not modelled, as far as its insns show that.
pub(super) fn of_change(located: &Located<'_>, facts: &FunctionFacts) -> Option<&'static str> {
    let is_suspect =
        |part: Expr<'_>| hides_bits(part) || facts.has_lookalike_floats && is_float(part);
    if located.insns().any(|insn| insn.pattern().walk().any(is_suspect)) {
        return Some(HIDDEN_BITS);
    }
    if located.new.is_some_and(writes_twice) {
        return Some(WRITTEN_TWICE);
    }
    let insn = located.insns().next()?;
    let is_call = insn.kind() == InsnKind::Call;
    let is_const_or_pure = is_call && (insn.is_const_call() || insn.is_pure_call());
    // Other calls are events, or are run to their landing pads.
    let throws_unseen =
        insn.may_throw() && (!is_call || is_const_or_pure && insn.landing_pad().is_none());
    let may_lose_exception = insn.function().exceptions().contains(Exceptions::DELETABLE);
    let alters_throw = match located.change {
        Change::Deleted(_) => !may_lose_exception,
        Change::Rewritten(_) => !may_lose_exception && !located.insns().all(Insn::may_throw),
        _ => true,
    };
    if throws_unseen && alters_throw {
        return Some(EXCEPTION);
    }
    // `/c` on such a call says that it may loop.
    let stays = matches!(located.change, Change::Rewritten(_));
    if is_const_or_pure && !stays && insn.flags().contains(RtxFlags::CALL) {
        return Some(ENDLESS_CALL);
    }
    None
}

fn is_float(expr: Expr<'_>) -> bool {
    matches!(expr.mode().element().class(), ModeClass::Float | ModeClass::DecimalFloat)
}

fn computes(expr: Expr<'_>) -> bool {
    !matches!(expr.code().class(), CodeClass::Object | CodeClass::Constant | CodeClass::Extra)
}

pub(super) fn computes_on_floats(expr: Expr<'_>) -> bool {
    computes(expr) && expr.operands().chain([expr]).any(is_float)
}

/// Whether `expr` is a constant whose bits a dump does not print.
pub(super) fn hides_bits(expr: Expr<'_>) -> bool {
    match expr.view() {
        View::Text(Code::ConstDouble, text) => text.contains("NaN") || text.contains("N/A"),
        _ => false,
    }
}

/// RTL gives `(set (mem (pre_inc x0)) x0)` no meaning, and machines differ. Nor does it say which
/// of two sets of one register wins.
fn writes_twice(insn: Insn<'_>) -> bool {
    let pattern = insn.pattern();
    let count = |within: Expr<'_>, reg| within.walk().filter(|part| part.as_reg() == reg).count();
    let stack_pointer = insn.function().machine().stack_pointer;
    for address in pattern.walk().filter(|part| part.code().class() == CodeClass::AutoInc) {
        let reg = address.operand(0).as_reg();
        // A pattern may repeat one operand, and x86 pushes values that it finds on the stack.
        let copies = pattern.walk().filter(|part| *part == address).count();
        if reg != stack_pointer && count(pattern, reg) > copies * count(address, reg) {
            return true;
        }
    }
    let mut dests = FxHashSet::default();
    for (dest, _) in pattern.effects().filter_map(Expr::as_set) {
        if let Some(reg) = dest.as_reg()
            && !dests.insert(reg)
        {
            return true;
        }
    }
    false
}

/// Whether the changes add or remove operations or constants of floats that are not modelled. To a run each is
/// an arbitrary function, so folding one looks like a fault.
pub(super) fn alters_arithmetic(changes: &[Located<'_>]) -> bool {
    let is_unmodelled =
        |expr: Expr<'_>| is_float(expr) && Scalar::of(expr.mode().element()).is_none();
    // For each kind of operation, how many more the revised function has.
    let mut balance = FxHashMap::<_, i64>::default();
    for located in changes {
        for (insn, weight) in [(located.old, -1), (located.new, 1)] {
            let Some(insn) = insn else { continue };
            for part in insn.pattern().walk() {
                let counts = computes(part) || part.code() == Code::ConstDouble;
                if counts && part.operands().chain([part]).any(is_unmodelled) {
                    *balance.entry((part.code(), part.mode())).or_default() += weight;
                }
            }
        }
    }
    balance.values().any(|&count| count != 0)
}

/// The insns of `revised` that load a pseudo from memory which the allocator may then spill it to.
/// A note that `original` lacks is the allocator's own, which knows of the other accesses.
pub(super) fn equivalence_loads(original: &Function, revised: &Function) -> FxHashSet<InsnId> {
    if revised.stage() != Stage::Unallocated {
        return FxHashSet::default();
    }
    let is_slot =
        |note: Expr<'_>| note.code() == Code::Mem && !note.flags().contains(RtxFlags::UNCHANGING);
    let has_slot = |insn: &Insn<'_>| insn.find_note(RegNoteKind::Equiv).is_some_and(is_slot);
    let noted: FxHashSet<_> = instructions(original).filter(has_slot).map(Insn::uid).collect();
    let loads = instructions(revised).filter(|insn| noted.contains(&insn.uid())).filter(has_slot);
    loads.map(Insn::id).collect()
}

/// The insns in `steps` that touch memory which another, one of `loads`, has read before.
pub(super) fn slot_sharers(steps: &[Step], loads: &FxHashSet<InsnId>) -> Vec<InsnId> {
    let mut owners = FxHashMap::default();
    let mut sharers = Vec::new();
    let mut current = None;
    for &step in steps {
        match (step, current) {
            (Step::Insn(insn), _) => current = Some(insn),
            (Step::Load(address, size) | Step::Store(address, size), Some(insn)) => {
                for byte in address..address.saturating_add(size.into()) {
                    if owners.get(&byte).is_some_and(|&owner| owner != insn) {
                        sharers.push(insn);
                    } else if loads.contains(&insn) {
                        owners.insert(byte, insn);
                    }
                }
            }
            _ => {}
        }
    }
    sharers
}

/// The insns of `own` whose operation `other` does only in other periods.
pub(super) fn retimed(own: &[Timing], other: &[Timing]) -> Vec<InsnId> {
    let keys: FxHashSet<_> = other.iter().map(|timing| timing.key).collect();
    let pairs: FxHashSet<_> = other.iter().map(|timing| (timing.key, timing.period)).collect();
    let is_retimed = |timing: &&Timing| {
        keys.contains(&timing.key) && !pairs.contains(&(timing.key, timing.period))
    };
    own.iter().filter(is_retimed).map(|timing| timing.insn).collect()
}
