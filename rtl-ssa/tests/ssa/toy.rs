//! A toy machine with x86-64's registers, and an attempt that is checked. File tests use both too.

use std::collections::BTreeMap;

use rtlssa_rtl::{
    AddedClobber, Code, Cost, Expr, Function, Insn, Mode, Recog, RecogContext, Recognized, RegNo,
    Target,
};
use rtlssa_ssa::{Attempt, DefInfo, Editor, InsnInfo, Refusal, Resource, Ssa, SsaInsnId, UseKind};

pub(crate) const FLAGS: RegNo = RegNo(17);

/// It has every instruction without a `rotate`, but cannot tell about `popcount`. An `xor` clobbers
/// the flags, and a comparison of a `neg` serves only `eq`. Each operation costs 4, a `mult` 12, and
/// a move 4. `cx` cannot hold QImode, `bx` cannot change its mode, and a `bswap` cannot be copied.
pub(crate) struct Toy;

impl Target for Toy {
    fn recog(&self, pattern: Expr<'_>, context: &RecogContext) -> Recog {
        let has = |code| pattern.walk().any(|part| part.code() == code);
        if has(Code::Rotate) {
            return Recog::No;
        }
        if has(Code::Popcount) {
            return Recog::Unknown("TARGET_POPCNT".into());
        }
        if has(Code::Clobber) && has(Code::Plus) && !has(Code::Xor) {
            return Recog::No;
        }
        if !has(Code::Xor) || has(Code::Clobber) {
            return Recog::Yes(Recognized::default());
        }
        if !context.may_add_clobbers {
            return Recog::No;
        }
        Recog::Yes(Recognized::new("xor".into(), vec![AddedClobber::Reg(Mode::CC, FLAGS)]))
    }

    fn cost(&self, pattern: Expr<'_>, _: &RecogContext) -> Option<Cost> {
        let costs = pattern.walk().map(|part| match part.code() {
            Code::Mult => 3,
            Code::Plus | Code::Minus | Code::Neg | Code::Xor => 1,
            _ => 0,
        });
        Some(Cost::insns(costs.sum::<u32>().max(1)))
    }

    fn allows_test(&self, compare: Expr<'_>, test: Code) -> bool {
        compare.operand(0).code() != Code::Neg || test == Code::Eq
    }

    fn can_hold(&self, reg: RegNo, mode: Mode) -> bool {
        (reg, mode) != (RegNo(2), Mode::QI)
    }

    fn can_change_mode(&self, reg: RegNo, _: Mode, _: Mode) -> bool {
        reg != RegNo(3)
    }

    fn can_copy(&self, insn: Insn<'_>) -> bool {
        insn.pattern().walk().all(|part| part.code() != Code::Bswap)
    }
}

/// The sets that each real use may see, by name.
fn sources(func: &Function, ssa: &Ssa) -> BTreeMap<(String, Resource), Vec<String>> {
    let name = |insn: InsnInfo<'_>| insn.name(func).to_string();
    let uses = ssa.all_insns().flat_map(InsnInfo::uses).filter(|use_| use_.kind() == UseKind::Real);
    let entries = uses.map(|use_| {
        let defs = use_.def().map(DefInfo::sources).unwrap_or_default();
        let mut names: Vec<_> = defs.iter().map(|def| name(def.insn())).collect();
        names.sort();
        ((name(use_.insn()), use_.resource()), names)
    });
    entries.collect()
}

#[track_caller]
pub(crate) fn assert_is_fresh(func: &Function, ssa: &Ssa) {
    ssa.verify(func).unwrap_or_else(|fault| panic!("{fault}\n{func}{ssa:?}"));
    assert_eq!(sources(func, ssa), sources(func, &Ssa::build(func)));
}

fn snapshot(editor: &Editor<'_>) -> String {
    format!("{}{:?}{:?}", editor.func(), **editor, editor.func().checkpoint())
}

/// Commits what `propose` asks for, and returns the new insns. After a commit the form must agree
/// with one built from nothing, and after a refusal nothing may differ.
pub(crate) fn checked_attempt<'f>(
    editor: &mut Editor<'f>,
    propose: impl FnOnce(&mut Attempt<'_, 'f>) -> Result<(), Refusal>,
) -> Result<Vec<SsaInsnId>, Refusal> {
    let before = snapshot(editor);
    let mut attempt = editor.attempt();
    let outcome =
        propose(&mut attempt).and_then(|()| Ok(attempt.restrict_movement()?.recog()?.commit()));
    match outcome {
        Ok(_) => assert_is_fresh(editor.func(), editor),
        Err(_) => assert_eq!(snapshot(editor), before),
    }
    outcome
}
