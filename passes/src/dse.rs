//! Store forwarding and dead-store elimination.

use rtlssa_rtl::integer::{Width, extract};
use rtlssa_rtl::{Code, Function};
use rtlssa_ssa::{DemandedBits, Editor, InsnChange, MemRef, Rtx, SsaInsnId, rtx, rtx_match};

use crate::{Context, Log, Totals};

/// Replaces a load of an integer with the value that a store has put there. Then deletes the stores
/// that every path overwrites before anything can read them.
pub fn dse(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("dse", func, |editor, log| {
        let demanded = DemandedBits::new(editor.func(), editor.ssa());
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            if let Some(pattern) = without_load(editor, &demanded, insn) {
                replace_load(editor, log, insn, pattern);
            }
        }

        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            let memory = editor.memory();
            let store = memory.plain_store(editor.insn(insn));
            if store.is_some_and(|store| memory.is_dead_store(&store)) {
                let mut attempt = editor.attempt();
                attempt.change(InsnChange::delete(insn).store_is_dead());
                _ = log.commit(attempt);
            }
        }
    })
}

/// The pattern of `insn`, with a stored value in place of its load.
fn without_load(
    editor: &Editor<'_>,
    demanded: &DemandedBits,
    insn: SsaInsnId,
) -> Option<Rtx<'static>> {
    let memory = editor.memory();
    let load = memory.plain_load(editor.insn(insn))?;
    let store = memory.store_seen_by(&load)?;
    let (dest, src) = editor.single_set(insn)?;
    let extension = rtx_match!(editor, src, (code @ sign_extend|zero_extend _));

    // r91:QI = [r90]                     ; `lbu` clears the whole register, and a copy does not
    // r92:DI = r91:QI.DI + 1             ; GCC may have dropped an extension here
    let machine = editor.func().machine();
    let fills_word = machine.load_extension(load.mem().mode()).is_some() && extension.is_none();
    if fills_word && !demanded.fit_in(editor.result(insn)?, dest.mode()) {
        return None;
    }
    let value = stored_value(editor, &store, &load, extension)?;
    Some(rtx!((set dest value)))
}

/// What `load` reads of `store`, after any `extension`.
fn stored_value(
    editor: &Editor<'_>,
    store: &MemRef<'_>,
    load: &MemRef<'_>,
    extension: Option<Code>,
) -> Option<Rtx<'static>> {
    let (_, value) = editor.single_set(store.insn().id())?;
    let (whole, part) = (store.mem().mode(), load.mem().mode());
    // A store of a float may round it, as the x87's does.
    let (whole_bits, part_bits) = (whole.int_bits()?, part.int_bits()?);
    let lsb = store.lsb_of(load)?;

    // A `const_int` has no mode, so an extension of one could not be folded later.
    if let Some(constant) = value.as_int() {
        let is_unsigned = extension == Some(Code::ZeroExtend);
        let code = if is_unsigned { Code::ZeroExtract } else { Code::SignExtract };
        let width = Width::new(whole_bits)?;
        let field = extract(code, width, constant.into(), part_bits.into(), lsb.into())?;
        return Some(Rtx::int(field.try_into().ok()?));
    }

    let reg = rtx_match!(editor, value, (subreg reg _)).unwrap_or(value);
    if editor.is_unallocated_hard_reg(reg.as_reg()?) {
        return None;
    }
    let bits = match lsb {
        0 => rtx!((lowpart:part value)),
        _ => rtx!((lowpart:part (lshiftrt:whole value (const_int {lsb.into()})))),
    };
    match extension {
        Some(code) => Some(rtx!(({code} bits))),
        None => Some(bits),
    }
}

fn replace_load(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    insn: SsaInsnId,
    pattern: Rtx<'static>,
) {
    let mut attempt = editor.attempt();
    let Ok(pattern) = attempt.make(pattern) else { return };
    let pattern = attempt.simplify(pattern);
    attempt.change(InsnChange::new(insn, pattern).keeps_values());
    _ = log.commit_if_worthwhile(attempt);
}
