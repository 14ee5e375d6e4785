//! Applying rules where the insns stand, with the definitions of their registers in view.

use rtlssa_rtl::{Code, Definitions, Function, Simplifier, Uses};
use rtlssa_ssa::{Editor, InsnChange, Operand, SsaInsnId};

use crate::fwprop::{Assignment, needs_its_registers};
use crate::{Context, Log, Totals};

/// How many definitions are offered for one insn, the nearest first.
const MAX_DEFINITIONS: usize = 8;

/// Rewrites each insn by the context's rules, where the result is an instruction that costs no more.
/// A rule's pattern may span several insns, as it may in GIMPLE.
///
/// Some definitions are left without a use: run [`dce`](crate::dce()) afterwards.
pub fn simplify(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run_on_insns("simplify", func, |editor, log, insn| {
        if needs_its_registers(editor.rtl(insn)?) {
            return None;
        }
        rewrite(editor, log, context.simplifier(), insn)
    })
}

/// A definition whose value a rule may look into.
struct Offer {
    reg: Operand,
    value: Operand,
    uses: Uses,
    /// The index of the earlier offer that reads it, if the insn itself does not.
    reader: Option<usize>,
}

/// The definitions behind `insn`, breadth first.
fn offers(editor: &Editor<'_>, insn: SsaInsnId) -> Vec<Offer> {
    let mut offers = Vec::new();
    add_offers(editor, insn, None, &mut offers);
    let mut index = 0;
    while index < offers.len() {
        add_offers(editor, offers[index].reg.insn(), Some(index), &mut offers);
        index += 1;
    }
    offers
}

/// Adds the definitions that `insn` reads.
fn add_offers(
    editor: &Editor<'_>,
    insn: SsaInsnId,
    reader: Option<usize>,
    offers: &mut Vec<Offer>,
) {
    for use_ in editor.insn(insn).uses() {
        if use_.only_occurs_in_notes() || offers.len() == MAX_DEFINITIONS {
            continue;
        }
        let Some(assignment) = Assignment::behind(editor, use_) else { continue };
        let Assignment { def, src } = assignment;
        // Loads that look alike may be from different states of memory.
        let has_load = src.walk().any(|part| part.code() == Code::Mem);
        if has_load || src.has_side_effects() || !assignment.is_copyable(editor) {
            continue;
        }
        let Some((reg, value)) = editor.single_set(def.insn().id()) else { continue };
        if offers.iter().all(|offer| offer.reg.insn() != reg.insn()) {
            let uses = if def.single_nondebug_use().is_some() { Uses::One } else { Uses::Several };
            offers.push(Offer { reg, value, uses, reader });
        }
    }
}

fn rewrite(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    rules: &dyn Simplifier,
    insn: SsaInsnId,
) -> Option<()> {
    let offers = offers(editor, insn);
    let mut attempt = editor.attempt();
    let mut old = attempt.pattern_of(insn);
    let mut definitions = Definitions::default();
    let mut is_taken = vec![false; offers.len()];
    for (index, offer) in offers.iter().enumerate() {
        if offer.reader.is_some_and(|reader| !is_taken[reader]) {
            continue;
        }
        // The pattern takes over what the value reads, unless a register would then mean two things.
        let value = attempt.make(offer.value).ok()?;
        let Ok(joined) = attempt.with_reads_of(&old, &value) else { continue };
        definitions.add(attempt.editor().expr(offer.reg), attempt.expr(&value).id(), offer.uses);
        old = joined;
        is_taken[index] = true;
    }
    let new = attempt.rewrite(&old, |pool, old| pool.simplify_through(old, rules, &definitions));
    if attempt.expr(&new) == attempt.expr(&old) {
        return None;
    }

    // A definition goes if its only use has gone.
    attempt.change(InsnChange::new(insn, new.clone()).keeps_values());
    let mut is_deleted = vec![false; offers.len()];
    for (index, offer) in offers.iter().enumerate() {
        let is_read = attempt.expr(&new).walk().any(|part| part.as_reg() == offer.reg.as_reg());
        let reader_stays = offer.reader.is_some_and(|reader| !is_deleted[reader]);
        if is_taken[index] && offer.uses == Uses::One && !is_read && !reader_stays {
            attempt.delete(offer.reg.insn());
            is_deleted[index] = true;
        }
    }
    log.commit_if_worthwhile(attempt).ok()
}
