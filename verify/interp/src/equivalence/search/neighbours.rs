//! The blocks that give a branch its operands, and those that use an insn's result.

use rtlssa_rtl::cfg::{BlockId, Direction};
use rtlssa_rtl::{Code, Expr, Function, Insn, RegNo};
use rustc_hash::FxHashSet;

use crate::equivalence::random::Random;

/// How many blocks one walk looks at, so that it costs about as much as a run.
const MAX_BLOCKS: usize = 400;
/// Through how many insns a value is followed.
const MAX_DEPTH: usize = 6;

/// Where a value is kept.
#[derive(Clone, Copy, PartialEq)]
enum Place<'a> {
    Register(RegNo),
    /// Two accesses are taken to meet if their addresses are written alike.
    Memory(Expr<'a>),
}

fn place_of(expr: Expr<'_>) -> Option<Place<'_>> {
    match expr.code() {
        Code::Reg => expr.as_reg().map(Place::Register),
        Code::Mem => Some(Place::Memory(expr.operand(0))),
        Code::Subreg | Code::StrictLowPart | Code::ZeroExtract => place_of(expr.operand(0)),
        _ => None,
    }
}

fn written(insn: Insn<'_>) -> impl Iterator<Item = Place<'_>> {
    insn.pattern().effects().filter_map(|effect| place_of(effect.as_set()?.0))
}

fn reads<'a>(insn: Insn<'a>, place: Place<'a>) -> bool {
    let has_place = |expr: Expr<'a>| expr.walk().any(|part| place_of(part) == Some(place));
    let effect_reads = |effect: Expr<'a>| match effect.as_set() {
        Some((dest, src)) => has_place(src) || dest.operands().any(has_place),
        None => effect.code() != Code::Clobber && has_place(effect),
    };
    insn.pattern().effects().any(effect_reads) || insn.usage().any(has_place)
}

/// Adds the places whose values `expr` is computed from, but not those that only give addresses.
fn add_sources<'a>(expr: Expr<'a>, sources: &mut Vec<Place<'a>>) {
    match place_of(expr) {
        Some(place) => sources.push(place),
        None => expr.operands().for_each(|operand| add_sources(operand, sources)),
    }
}

/// The insns that are `wanted`, on the paths from `start` up to the next write of `place`.
fn walk<'a>(
    start: Insn<'a>,
    direction: Direction,
    place: Place<'a>,
    wanted: impl Fn(Insn<'a>) -> bool,
) -> Vec<Insn<'a>> {
    let func = start.function();
    let Some(first) = start.block() else { return Vec::new() };
    let mut found = Vec::new();
    let mut seen = FxHashSet::default();
    let mut pending = vec![(first, true)];
    while let Some((block, is_start)) = pending.pop() {
        let mut insns: Vec<_> = func.nondebug_insns(block).collect();
        if direction == Direction::Backward {
            insns.reverse();
        }
        let position = insns.iter().position(|insn| is_start && insn.id() == start.id());
        let mut is_live = true;
        for &insn in &insns[position.map_or(0, |position| position + 1)..] {
            if wanted(insn) {
                found.push(insn);
            }
            is_live = !written(insn).any(|dest| dest == place);
            if !is_live {
                break;
            }
        }
        if is_live && seen.len() < MAX_BLOCKS {
            let next = func.cfg().neighbors(block, direction).filter(|&next| seen.insert(next));
            pending.extend(next.map(|next| (next, false)));
        }
    }
    found
}

/// One of several blocks that may set a value which the branch at the end of `block` depends on.
pub(super) fn a_setter(func: &Function, block: BlockId, random: &mut Random) -> Option<BlockId> {
    let mut insn = func.nondebug_insns(block).next_back()?;
    let mut chosen = None;
    for _ in 0..MAX_DEPTH {
        let mut sources = Vec::new();
        for (_, src) in insn.pattern().effects().filter_map(Expr::as_set) {
            add_sources(src, &mut sources);
        }
        let Some(&place) = random.pick(&sources) else { break };
        let sets_place = |insn| written(insn).any(|dest| dest == place);
        let setters = walk(insn, Direction::Backward, place, sets_place);
        let Some(&setter) = random.pick(&setters) else { break };
        insn = setter;
        if setters.len() > 1 || matches!(place, Place::Memory(_)) {
            chosen = insn.block();
            if random.one_in(2) {
                break;
            }
        }
    }
    chosen
}

/// A block that may use the result of `insn`, or a value that is computed from it.
pub(super) fn a_user(mut insn: Insn<'_>, random: &mut Random) -> Option<BlockId> {
    let home = insn.block();
    for _ in 0..MAX_DEPTH {
        let Some(place) = written(insn).next() else { break };
        let users = walk(insn, Direction::Forward, place, |insn| reads(insn, place));
        let Some(&user) = random.pick(&users) else { break };
        insn = user;
        if insn.block() != home && random.one_in(2) {
            break;
        }
    }
    if insn.block() == home { None } else { insn.block() }
}
