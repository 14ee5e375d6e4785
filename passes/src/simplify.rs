//! Applying rules where the insns stand, with the definitions of their registers in view.

use rtlssa_rtl::{Code, Definitions, Expr, ExprId, Function, Simplifier, Uses};
use rtlssa_ssa::{Editor, InsnChange, SsaInsnId};

use crate::fwprop::{has_free_operands, rtl, source};
use crate::{Context, Log, Totals};

/// How many definitions are offered for one insn, the nearest first.
const MAX_DEFINITIONS: usize = 8;

/// Rewrites each insn by the context's rules, where the result is an instruction that costs no more.
/// A rule's pattern may span several insns, as it may in GIMPLE.
///
/// Some definitions are left without a use: run [`dce`](crate::dce()) afterwards.
pub fn simplify(func: &mut Function, context: &Context<'_>) -> Totals {
    context.run("simplify", func, |editor, log| {
        let mut insns = editor.nondebug_insn_cursor();
        while let Some(insn) = insns.next(editor) {
            if rtl(editor, editor.insn(insn)).is_some_and(has_free_operands) {
                rewrite(editor, log, context.simplifier(), insn);
            }
        }
    })
}

/// A definition whose value a rule may look into.
struct Offer {
    insn: SsaInsnId,
    reg: ExprId,
    value: ExprId,
    uses: Uses,
    /// The earlier offer that reads it, if the insn itself does not.
    reader: Option<usize>,
}

fn offers(editor: &Editor<'_>, insn: SsaInsnId) -> Vec<Offer> {
    let (mut found, mut reader) = (Vec::<Offer>::new(), None);
    while let Some(user) =
        reader.map_or(Some(insn), |index| found.get(index).map(|it: &Offer| it.insn))
    {
        for (def, value) in editor
            .insn(user)
            .uses()
            .filter(|it| !it.only_occurs_in_notes())
            .filter_map(|it| source(editor, it))
        {
            let def = editor.def(def);
            // Loads that look alike may be from different states of memory.
            let is_plain =
                !value.has_side_effects() && value.walk().all(|it| it.code() != Code::Mem);
            let is_new =
                found.len() < MAX_DEFINITIONS && found.iter().all(|it| it.insn != def.insn().id());
            if let Some((reg, _)) = rtl(editor, def.insn())
                .and_then(|it| it.single_set())
                .filter(|_| is_plain && is_new)
            {
                let uses =
                    if def.single_nondebug_use().is_some() { Uses::One } else { Uses::Several };
                found.push(Offer {
                    insn: def.insn().id(),
                    reg: reg.id(),
                    value: value.id(),
                    uses,
                    reader,
                });
            }
        }
        reader = Some(reader.map_or(0, |index| index + 1));
    }
    found
}

fn rewrite(
    editor: &mut Editor<'_>,
    log: &mut Log<'_>,
    rules: &dyn Simplifier,
    insn: SsaInsnId,
) -> Option<()> {
    let (offers, mut definitions) = (offers(editor, insn), Definitions::default());
    let mut attempt = editor.attempt();
    let (mut pattern, mut taken) = (attempt.pattern_of(insn), Vec::new());
    for offer in &offers {
        // The pattern takes over what the value reads, unless a register would then mean two things.
        let value = attempt.rewrite(&attempt.pattern_of(offer.insn), |_, _| offer.value);
        let is_read = offer.reader.is_none_or(|index| taken[index]);
        let joined = is_read.then(|| attempt.with_reads_of(&pattern, &value).ok()).flatten();
        taken.push(joined.is_some());
        if let Some(joined) = joined {
            definitions.add(attempt.func().expr(offer.reg), offer.value, offer.uses);
            pattern = joined;
        }
    }
    let new =
        attempt.rewrite(&pattern, |pool, old| pool.simplify_through(old, rules, &definitions));
    (attempt.expr(&new) != attempt.expr(&pattern)).then_some(())?;

    let mut is_gone = Vec::new();
    for (offer, is_taken) in offers.iter().zip(taken) {
        let reg = attempt.func().expr(offer.reg).as_reg();
        let is_read = attempt.expr(&new).walk().map(Expr::as_reg).any(|it| it == reg);
        is_gone.push(
            is_taken
                && !is_read
                && offer.uses == Uses::One
                && offer.reader.is_none_or(|index| is_gone[index]),
        );
    }
    attempt.change(InsnChange::new(insn, new).keeps_values());
    offers
        .iter()
        .zip(is_gone)
        .filter(|it| it.1)
        .for_each(|(offer, _)| _ = attempt.delete(offer.insn));
    let checked = attempt.restrict_movement().and_then(|it| it.recog());
    log.conclude(checked.and_then(|it| it.require_worthwhile())).ok()
}
