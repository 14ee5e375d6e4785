//! Static branch prediction, on built functions.

use rtlssa_cfg::arbitrary::check;
use rtlssa_cfg::{BlockId, Count, DfsOrder, Hotness, Probability, Quality, Tolerance};
use rtlssa_passes::{Heuristic, Prediction, predict};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::{Arch, Code, ExprId, Flow, Function, FunctionBuilder, Mode, RtxFlags};

type Builder = FunctionBuilder;

/// `if (condition) arm`, then code that is some way from the return. `arm` ends its own block, and
/// gets the tested register and the block after the `if`. Returns the arm's block.
fn one_armed(
    condition: impl Fn(&mut Builder, ExprId) -> ExprId,
    arm: impl Fn(&mut Builder, ExprId, BlockId),
) -> (Function, BlockId) {
    let mut b = Builder::new("f", Arch::X86_64.machine());
    let [then, join, last, other] = [(); 4].map(|()| b.add_block());
    let x = b.pseudo(Mode::DI);
    let test = condition(&mut b, x);
    b.branch(test, Probability::EVEN, join, then);
    b.switch_to(then);
    arm(&mut b, x, join);
    b.switch_to(join);
    let y = b.pseudo(Mode::DI);
    let test = no_clue(&mut b, y);
    b.branch(test, Probability::EVEN, other, last);
    b.switch_to(last);
    b.goto(other);
    b.switch_to(other);
    b.ret(&[]);
    (b.finish(), then)
}

fn no_clue(b: &mut Builder, x: ExprId) -> ExprId {
    let y = b.pseudo(Mode::DI);
    b.binary(Code::Lt, Mode::VOID, x, y)
}

fn against_zero(code: Code, flags: RtxFlags) -> impl Fn(&mut Builder, ExprId) -> ExprId {
    move |b, x| {
        let (x, zero, cc) = (b.with_flags(x, flags), b.int(0), b.named_reg(Mode::CC, "flags"));
        let compare = b.binary(Code::Compare, Mode::CC, x, zero);
        b.assign(cc, compare);
        b.binary(code, Mode::VOID, cc, zero)
    }
}

fn skip(b: &mut Builder, _: ExprId, join: BlockId) {
    b.goto(join);
}

fn call(b: &mut Builder, _: ExprId, join: BlockId) {
    b.call("g", &[], None);
    b.goto(join);
}

fn store_through(b: &mut Builder, x: ExprId, join: BlockId) {
    let (place, zero) = (b.mem(Mode::DI, x), b.int(0));
    b.assign(place, zero);
    b.goto(join);
}

/// Checks the chance that the arm runs, and the votes for it and against it.
#[track_caller]
fn assert_guess((func, arm): (Function, BlockId), chance: f64, votes: [&[Heuristic]; 2]) {
    let (cfg, prediction) = (func.cfg(), Prediction::new(&func));
    let into = cfg.preds(arm)[0];
    let past = *cfg.succs(cfg[into].src()).iter().find(|&&edge| edge != into).unwrap();
    assert_eq!([into, past].map(|edge| prediction.reasons(edge)), votes);
    let guess = prediction.probability(into).to_f64();
    assert!((guess - chance).abs() < 1e-4, "{guess}");
}

#[test]
fn each_heuristic_votes_for_its_edge() {
    use Heuristic::*;
    let (number, pointer) = (RtxFlags::empty(), RtxFlags::FRAME_RELATED);
    assert_guess(one_armed(no_clue, skip), 0.5, [&[], &[]]);
    assert_guess(one_armed(against_zero(Code::Lt, number), skip), 0.84, [&[Opcode], &[]]);
    assert_guess(one_armed(against_zero(Code::Gt, number), skip), 0.16, [&[], &[Opcode]]);
    assert_guess(one_armed(against_zero(Code::Eq, pointer), skip), 0.60, [&[Pointer], &[]]);
    assert_guess(one_armed(no_clue, call), 0.22, [&[], &[Call]]);
    assert_guess(one_armed(no_clue, |b, _, _| _ = b.ret(&[])), 0.28, [&[], &[Return]]);
    assert_guess(one_armed(no_clue, |b, _, _| _ = b.trap()), 0.0005, [&[], &[NoFailure]]);
    let both = 0.62 * 0.45 / (0.62 * 0.45 + 0.38 * 0.55);
    assert_guess(one_armed(no_clue, store_through), both, [&[Guard], &[Store]]);
}

#[test]
fn a_loop_is_entered_and_repeats() {
    let (mut func, body) = one_armed(no_clue, |b, _, join| {
        let (body, counter) = (b.current_block(), b.pseudo(Mode::DI));
        let again = no_clue(b, counter);
        b.branch(again, Probability::EVEN, body, join);
    });
    assert!(predict(&mut func));
    let runs = |block: BlockId| func.cfg()[block].count.unwrap().value() as f64;
    assert!((runs(body) / runs(BlockId::ENTRY) - 0.75 / 0.12).abs() < 1e-4);
}

#[test]
fn a_trap_is_cold_and_a_measured_profile_is_kept() {
    let (mut func, arm) = one_armed(no_clue, |b, _, _| _ = b.trap());
    func.block_mut(BlockId::ENTRY).count = Some(Count::new(5, Quality::Precise));
    assert!(!predict(&mut func) && func.cfg()[arm].count.is_none());

    func.block_mut(BlockId::ENTRY).count = Some(Count::new(5, Quality::GuessedLocal));
    assert!(predict(&mut func));
    let cold = func.blocks().filter(|&block| func.cfg()[block].hotness == Hotness::Cold);
    assert_eq!(cold.collect::<Vec<_>>(), [arm]);
}

#[test]
fn a_guessed_profile_adds_up_and_matches_its_notes() {
    check(500, |recipe: &FunctionRecipe| {
        let mut func = recipe.build();
        Prediction::new(&func).apply(&mut func);
        let cfg = func.cfg();
        let backward = DfsOrder::backward(cfg);
        let endless = backward.virtual_exits().iter().filter(|&&it| !cfg.succs(it).is_empty());
        assert!(cfg.profile_inconsistencies(Tolerance::ROUNDING).len() <= endless.count());
        for jump in func.chain().filter(|insn| insn.kind().is_nondebug()) {
            let block = jump.block().unwrap();
            if matches!(jump.flow(), Flow::Branch { .. }) && cfg.succs(block).len() == 2 {
                let fallthru = cfg[cfg.fallthru_edge(block).unwrap()].probability;
                assert_eq!(jump.branch_probability(), fallthru.map(Probability::invert));
            }
        }
    });
}
