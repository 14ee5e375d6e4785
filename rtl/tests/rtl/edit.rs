//! Each CFG edit on a small function, and each way in which one is refused.

use rtlssa_rtl::cfg::{BlockId, BlockNumber, Count, EdgeFlags, EdgeId, Probability, Quality};
use rtlssa_rtl::{
    Code, EdgeInsertions, EditError, FlowFault, Function, InsnId, InsnKind, InsnUid, Layout, Mode,
    Position, RegNo, RegNoteKind, Stage, read_str,
};

const BRANCH: &str = "(set (pc) (if_then_else (eq (reg:DI di) (const_int 0)) (label_ref 40) (pc)))";

/// Reads compact blocks, and gives the function a profile in which every choice is even.
fn function(blocks: &str) -> Function {
    let text = format!("(function \"f\" (insn-chain {}))", blocks.replace("BRANCH", BRANCH));
    let mut func = read_str(&text).unwrap().remove(0);
    for block in func.blocks().collect::<Vec<_>>() {
        let succs = func.cfg().succs(block).to_vec();
        for &edge in &succs {
            func.edge_mut(edge).probability =
                Probability::from_ratio(1, succs.len() as u64, Quality::Precise);
        }
        func.note_probabilities(block);
    }
    func.block_mut(BlockId::ENTRY).count = Some(Count::new(1200, Quality::Precise));
    func.recompute_counts();
    func.verify_flow().unwrap();
    func
}

/// `if (di != 0) si = 1; ax = si;`
fn triangle() -> Function {
    function(
        "(block 2 (cjump_insn 21 BRANCH))
         (block 3 (cinsn 31 (set (reg:DI si) (const_int 1))))
         (block 4 (clabel 40 1) (cinsn 41 (set (reg:DI ax) (reg:DI si))) (cinsn 42 (use (reg/i:DI ax))))",
    )
}

fn linear(mut func: Function) -> Function {
    func.convert_layout(Layout::Linear).unwrap();
    func
}

fn bb(func: &Function, number: u32) -> BlockId {
    func.cfg().find_block(BlockNumber(number)).unwrap()
}

fn edge(func: &Function, src: u32, dest: u32) -> EdgeId {
    func.cfg().find_edge(bb(func, src), bb(func, dest)).unwrap()
}

fn insn(func: &Function, uid: u32) -> InsnId {
    func.find_insn(InsnUid(uid)).unwrap().id()
}

/// One line per block: `NUMBER xCOUNT: insns -> successors`, with `~` before a fall-through and
/// `|` for a barrier.
fn outline(func: &Function) -> Vec<String> {
    func.verify_flow().unwrap();
    let cfg = func.cfg();
    let line = |block| {
        let insns: Vec<_> =
            func.real_insns(block).map(|insn| format!(" {};", insn.slim())).collect();
        let succs = cfg.succs(block).iter().map(|&edge| {
            let mark = if cfg[edge].flags.contains(EdgeFlags::FALLTHRU) { "~" } else { "" };
            format!(" {mark}{}", cfg[cfg[edge].dest()].number())
        });
        let barrier =
            if func.trailer(block).any(|it| it.kind() == InsnKind::Barrier) { " |" } else { "" };
        let (number, count) = (cfg[block].number(), cfg[block].count.unwrap().value());
        format!("{number} x{count}:{} ->{}{barrier}", insns.concat(), succs.collect::<String>())
    };
    func.real_blocks().map(line).collect()
}

#[track_caller]
fn assert_refused<T>(
    mut func: Function,
    why: EditError,
    edit: impl FnOnce(&mut Function) -> Result<T, EditError>,
) {
    let before = (func.to_string(), func.revision());
    assert_eq!(edit(&mut func).err(), Some(why));
    assert_eq!((func.to_string(), func.revision()), before);
}

const JOIN: &str = "4 x1200: ax:DI = si; use ax:DI; -> ~1";

#[test]
fn splitting_a_jump_edge_relabels_the_jump_and_keeps_the_order_of_predecessors() {
    let mut func = triangle();
    let critical = edge(&func, 2, 4);
    let index = func.cfg()[critical].dest_index();
    func.split_edge(critical).unwrap();
    assert_eq!(
        outline(&func),
        [
            "2 x1200: if di:DI == 0 goto bb5; -> 5 ~3",
            "3 x600: si:DI = 1; -> ~4",
            "5 x600: -> ~4",
            JOIN
        ]
    );
    assert_eq!(func.cfg()[edge(&func, 5, 4)].dest_index(), index);
}

#[test]
fn in_the_linear_layout_a_block_that_is_pushed_aside_gets_a_jump() {
    let mut func = linear(triangle());
    func.split_edge(edge(&func, 2, 4)).unwrap();
    assert_eq!(outline(&func)[1..3], ["3 x600: si:DI = 1; goto bb4; -> 4 |", "5 x600: -> ~4"]);
    func.convert_layout(Layout::Free).unwrap();
    assert_eq!(outline(&func)[1], "3 x600: si:DI = 1; -> ~4");
}

#[test]
fn a_branch_whose_edges_meet_is_removed_and_the_bypassed_block_loses_its_count() {
    let mut func = triangle();
    let merged = func.redirect_edge(edge(&func, 2, 3), bb(&func, 4)).unwrap();
    assert_eq!(func.cfg()[merged].probability, Some(Probability::ALWAYS));
    assert_eq!(outline(&func), ["2 x1200: -> ~4", "3 x0: si:DI = 1; -> ~4", JOIN]);
    func.delete_block(bb(&func, 3)).unwrap();
    func.merge_blocks(bb(&func, 2), bb(&func, 4)).unwrap();
    assert_eq!(outline(&func), ["2 x1200: ax:DI = si; use ax:DI; -> ~1"]);
}

#[test]
fn redirecting_an_edge_backwards_makes_a_loop_with_the_right_counts() {
    let mut func = triangle();
    func.redirect_edge(edge(&func, 3, 4), bb(&func, 2)).unwrap();
    assert_eq!(
        outline(&func),
        ["2 x2400: if di:DI == 0 goto bb4; -> 4 ~3", "3 x1200: si:DI = 1; -> ~2", JOIN]
    );
}

#[test]
fn forcing_a_branch_not_to_fall_through_makes_a_block_for_the_jump() {
    let mut func = linear(triangle());
    assert_eq!(func.force_nonfallthru(edge(&func, 3, 4)), Ok(None));
    assert!(func.force_nonfallthru(edge(&func, 2, 3)).unwrap().is_some());
    assert_eq!(
        outline(&func)[1..3],
        ["5 x600: goto bb3; -> 3 |", "3 x600: si:DI = 1; goto bb4; -> 4 |"]
    );
    assert_eq!(func.remove_forwarders(), 0, "a branch in the linear layout needs that block");
    func.convert_layout(Layout::Free).unwrap();
    assert_eq!(func.remove_forwarders(), 1);
    assert_eq!(outline(&func), outline(&triangle()));
}

#[test]
fn splitting_a_block_and_merging_it_again_restores_it() {
    let mut func = triangle();
    let joint = func.split_block(insn(&func, 41)).unwrap();
    assert_eq!(outline(&func)[2..], ["4 x1200: ax:DI = si; -> ~5", "5 x1200: use ax:DI; -> ~1"]);
    func.merge_blocks(func.cfg()[joint].src(), func.cfg()[joint].dest()).unwrap();
    assert_eq!(outline(&func), outline(&triangle()));
}

#[test]
fn a_duplicate_takes_its_edges_share_of_the_count() {
    let mut func = triangle();
    func.duplicate_block(edge(&func, 3, 4)).unwrap();
    assert_eq!(
        outline(&func)[2..],
        ["5 x600: ax:DI = si; use ax:DI; -> ~1", "4 x600: ax:DI = si; use ax:DI; -> ~1"]
    );

    let mut func = function("(block 4 (clabel 40 1) (cjump_insn 21 BRANCH))");
    func.duplicate_block(edge(&func, 4, 4)).unwrap();
    assert_eq!(
        outline(&func),
        ["5 x800: if di:DI == 0 goto bb4; -> 4 ~1", "4 x1600: if di:DI == 0 goto bb5; -> 5 ~1"]
    );
}

#[test]
fn purging_follows_a_folded_branch() {
    let mut func = linear(triangle());
    let (pc, target) = (
        func.exprs_mut().nullary(Code::Pc, Mode::VOID),
        func.exprs_mut().label_ref(Mode::VOID, InsnUid(40)),
    );
    let (jump, pattern) = (insn(&func, 21), func.exprs_mut().set(pc, target));
    func.insn_mut(jump).set_pattern(pattern);
    assert_eq!(
        func.verify_flow().unwrap_err().fault,
        FlowFault::StrayEdge(BlockNumber(3), EdgeFlags::FALLTHRU)
    );

    assert!(func.purge_dead_edges([bb(&func, 2)]));
    assert_eq!(outline(&func), ["2 x1200: goto bb4; -> 4 |", "3 x0: si:DI = 1; -> ~4", JOIN]);
    assert!(!func.purge_dead_edges([bb(&func, 2)]));
    assert_eq!(func.remove_unreachable_blocks(), 1);
    assert_eq!(outline(&func), ["2 x1200: -> ~4", JOIN]);
}

#[test]
fn purging_follows_a_deleted_branch() {
    let mut func = triangle();
    func.remove_insn(insn(&func, 21));
    assert!(func.purge_dead_edges([bb(&func, 2)]));
    assert_eq!(outline(&func), ["2 x1200: -> ~3", "3 x1200: si:DI = 1; -> ~4", JOIN]);
}

/// Two calls that may throw to one pad.
fn throwing() -> Function {
    let call = r#"(call (mem:QI (symbol_ref:DI ("g"))) (const_int 0)) (expr_list:REG_EH_REGION (const_int 1))"#;
    function(&format!(
        "(block 2 (ccall_insn 21 {call})) (block 3 (ccall_insn 31 {call}))
         (block 4 (cjump_insn 41 (simple_return))) (block 5 (clabel/s 50 1) (cinsn 51 (trap_if (const_int 1) (const_int 0))))"
    ))
}

#[test]
fn purging_removes_the_edge_of_a_call_that_can_no_longer_throw() {
    let mut func = throwing();
    let call = insn(&func, 21);
    func.insn_mut(call).retain_notes(|note| note.kind != RegNoteKind::EhRegion);
    assert!(func.purge_dead_edges([bb(&func, 2)]));
    assert_eq!(outline(&func)[..2], ["2 x1200: call g; -> ~3", "3 x1200: call g; -> 5 ~4"]);
}

fn set_cx(func: &mut Function, value: i64) -> InsnId {
    let (cx, value) = (func.exprs_mut().reg(Mode::DI, RegNo(2)), func.exprs_mut().int(value));
    let pattern = func.exprs_mut().set(cx, value);
    func.create_insn(InsnKind::Plain, pattern)
}

#[test]
fn insns_on_edges_get_a_new_block_only_on_a_critical_edge() {
    let mut func = triangle();
    let mut insertions = EdgeInsertions::new();
    for (src, dest, value) in [(2, 3, 23), (3, 4, 34), (2, 4, 24), (2, 4, 25)] {
        insertions.add(edge(&func, src, dest), set_cx(&mut func, value));
    }
    insertions.commit(&mut func).unwrap();
    assert!(insertions.is_empty());
    assert_eq!(
        outline(&func)[1..],
        [
            "3 x600: cx:DI = 23; si:DI = 1; cx:DI = 34; -> ~4",
            "5 x600: cx:DI = 24; cx:DI = 25; -> ~4",
            JOIN
        ]
    );
}

#[test]
fn one_impossible_insertion_stops_them_all() {
    let mut func = throwing();
    let mut insertions = EdgeInsertions::new();
    insertions.add(edge(&func, 2, 3), set_cx(&mut func, 1));
    insertions.add(edge(&func, 3, 5), set_cx(&mut func, 2));
    assert_refused(func, EditError::AbnormalEdge, |func| insertions.commit(func));
    assert!(!insertions.is_empty());
}

const TABLE_JUMP: &str =
    "(block 2 (cjump_insn 21 (parallel [(set (pc) (reg:DI di)) (use (label_ref 22))])))";
const CASES: &str =
    "(block 3 (clabel 30 2) (cinsn 31 (set (reg:DI si) (const_int 1)))) (block 4 (clabel 40 3))";

#[test]
fn redirecting_a_table_edge_rewrites_every_entry_for_it() {
    let table = "(clabel 22 1) (cjump_table_data 23 (addr_vec:DI [(label_ref 30) (label_ref 40) (label_ref 30)]))";
    let mut func = function(&format!("{TABLE_JUMP} {table} {CASES}"));
    let new = func.split_edge(edge(&func, 2, 3)).unwrap();
    let label = func.block_label(new).unwrap().uid();
    assert_eq!(
        func.jump_table_entries(InsnUid(22)).unwrap().collect::<Vec<_>>(),
        [label, InsnUid(40), label]
    );
    assert_refused(func.clone(), EditError::CannotCopy(InsnUid(21)), |func| {
        func.duplicate_block(edge(func, 0, 2))
    });

    func.redirect_edge(edge(&func, 2, 5), bb(&func, 4)).unwrap();
    assert_eq!(outline(&func)[0], "2 x1200: -> ~4");
    assert!(func.chain().all(|insn| insn.kind() != InsnKind::JumpTable));
}

#[test]
fn the_edges_of_an_unprinted_table_can_move_but_not_merge() {
    let jump = TABLE_JUMP.replace("(block 2", "(block 2 (edge-to 3) (edge-to 4)");
    let cases = CASES.replace("(block 3", r#"(block 3 (edge-to 4 (flags "FALLTHRU"))"#);
    let mut func = function(&format!("{jump} {cases}"));
    assert_refused(func.clone(), EditError::UnprintedTable(InsnUid(21)), |func| {
        func.redirect_edge(edge(func, 2, 3), bb(func, 4))
    });
    func.split_edge(edge(&func, 2, 3)).unwrap();
    assert!(outline(&func)[0].ends_with("-> 5 4"));
}

fn threaded() -> Function {
    let edges = r#"(edge-to 3 (flags "ABNORMAL")) (edge-to 4 (flags "ABNORMAL"))"#;
    function(&format!(
        r#"(block 2 (cjump_insn 21 (set (pc) (reg:DI di))) {edges})
           (block 3 (clabel/s 30 1) (cjump_insn 31 (set (pc) (mem:DI (reg:DI si)))) {edges})
           (block 4 (clabel/s 40 2) (edge-to exit (flags "FALLTHRU")))"#
    ))
}

#[test]
fn computed_jumps_are_factored_and_unfactored() {
    let mut func = threaded();
    assert!(func.factor_computed_jumps().unwrap().is_some());
    assert_eq!(
        outline(&func)[..3],
        [
            "2 x1200: r82:DI = di; -> ~5",
            "5 x2400: goto r82; -> 3 4",
            "3 x1200: r82:DI = [si]; -> ~5"
        ]
    );
    assert_eq!(func.factor_computed_jumps(), Ok(None));
    assert_eq!(func.unfactor_computed_jumps(0), 0);
    assert_eq!(func.unfactor_computed_jumps(1), 1);
    assert_eq!(
        outline(&func),
        [
            "2 x1200: r82:DI = di; goto r82; -> 3 4",
            "3 x1200: r82:DI = [si]; goto r82; -> 3 4",
            "4 x1200: -> ~1"
        ]
    );
}

#[test]
fn a_deleted_block_leaves_a_label_whose_address_is_taken() {
    let mut func = function(
        "(block 2 (cinsn 21 (set (reg:DI ax) (label_ref:DI 30))) (cjump_insn 22 (simple_return)))
         (block 3 (clabel/s 30 1) (cinsn 31 (set (reg:DI si) (const_int 1))))",
    );
    assert_eq!(func.remove_unreachable_blocks(), 1);
    assert_eq!(func.label(InsnUid(30)).unwrap().kind(), InsnKind::Note);
    assert_eq!(read_str(&func.to_string()).unwrap()[0].to_string(), func.to_string());
}

#[test]
fn impossible_edits_say_why_and_change_nothing() {
    use EditError::*;
    let [two, three, four] = [2, 3, 4].map(BlockNumber);
    assert_refused(throwing(), AbnormalEdge, |f| f.split_edge(edge(f, 2, 5)));
    assert_refused(throwing(), AbnormalEdge, |f| f.redirect_edge(edge(f, 2, 3), bb(f, 5)));
    assert_refused(throwing(), FixedJump(InsnUid(41)), |f| f.split_edge(edge(f, 4, 1)));
    assert_refused(throwing(), EndsBlock(InsnUid(21)), |f| f.split_block(insn(f, 21)));
    assert_refused(triangle(), JumpToExit, |f| f.redirect_edge(edge(f, 2, 4), BlockId::EXIT));
    assert_refused(triangle(), JumpToExit, |f| f.force_nonfallthru(edge(f, 4, 1)));
    assert_refused(triangle(), NotFallthru, |f| f.force_nonfallthru(edge(f, 2, 4)));
    assert_refused(triangle(), FixedBlock, |f| f.delete_block(BlockId::EXIT));
    assert_refused(triangle(), HasPredecessor(three), |f| f.delete_block(bb(f, 3)));
    assert_refused(triangle(), NotAChain(two, three), |f| f.merge_blocks(bb(f, 2), bb(f, 3)));
    assert_refused(triangle(), NotAChain(three, four), |f| f.merge_blocks(bb(f, 3), bb(f, 4)));
    assert_refused(linear(triangle()), LinearLayout, |f| f.move_block_before(bb(f, 4), bb(f, 3)));

    let mut allocated = threaded();
    allocated.set_stage(Stage::Allocated);
    assert_refused(allocated, NeedsPseudo, Function::factor_computed_jumps);

    let mut func = triangle();
    let gone = edge(&func, 2, 3);
    func.redirect_edge(gone, bb(&func, 4)).unwrap();
    assert_refused(func, NotInFunction, |f| f.split_edge(gone));
}

#[test]
fn the_verifier_says_what_is_wrong_and_where() {
    use FlowFault::*;
    #[track_caller]
    fn assert_fault(
        mut func: Function,
        block: u32,
        fault: FlowFault,
        damage: impl FnOnce(&mut Function),
    ) {
        damage(&mut func);
        let error = func.verify_flow().unwrap_err();
        assert_eq!((error.block, error.fault), (BlockNumber(block), fault));
    }
    let [three, four] = [3, 4].map(BlockNumber);
    let set_flags =
        |src, dest, flags| move |f: &mut Function| f.edge_mut(edge(f, src, dest)).flags = flags;
    let relocate = |uid, after| {
        move |f: &mut Function| f.place_insn(insn(f, uid), Position::After(insn(f, after)))
    };

    assert_fault(triangle(), 0, BadEnds, |f| {
        _ = f.add_edge(BlockId::ENTRY, bb(f, 3), EdgeFlags::empty())
    });
    assert_fault(triangle(), 2, InnerJump(InsnUid(21)), relocate(31, 21));
    assert_fault(triangle(), 4, Misplaced(InsnUid(40)), relocate(40, 41));
    assert_fault(triangle(), 2, MissingLabel(InsnUid(40)), |f| {
        f.edge_mut(edge(f, 2, 4)).flags = EdgeFlags::FAKE;
        f.remove_insn(insn(f, 40));
    });
    assert_fault(triangle(), 2, TwoFallthrus, set_flags(2, 4, EdgeFlags::FALLTHRU));
    assert_fault(triangle(), 2, MissingFallthru, set_flags(2, 3, EdgeFlags::FAKE));
    assert_fault(
        triangle(),
        3,
        StrayEdge(four, EdgeFlags::empty()),
        set_flags(3, 4, EdgeFlags::empty()),
    );
    assert_fault(triangle(), 3, BadFlags(four, EdgeFlags::EH), set_flags(3, 4, EdgeFlags::EH));
    assert_fault(triangle(), 2, StaleProbability(four), |f| {
        f.edge_mut(edge(f, 2, 4)).probability = Some(Probability::NEVER)
    });
    assert_fault(triangle(), 2, FallsElsewhere(three), |f| {
        f.move_block_before(bb(f, 4), bb(f, 3)).unwrap();
        f.set_layout(Layout::Linear);
    });
    assert_fault(throwing(), 4, MissingBarrier, |f| f.set_layout(Layout::Linear));
    assert_fault(linear(throwing()), 3, StrayBarrier(InsnUid(52)), |f| {
        f.place_insn(insn(f, 52), Position::Trailer(bb(f, 3)));
    });
    assert_fault(triangle(), 3, MissingEdge(four), |f| {
        let dead_end = f.create_block(None).unwrap();
        f.redirect_edge(edge(f, 3, 4), dead_end).unwrap();
        let branch = f.copy_insn(insn(f, 21));
        f.place_insn(branch, Position::End(bb(f, 3)));
    });
}

#[test]
fn only_the_linear_layout_limits_where_control_can_fall() {
    let from_first =
        |func: Function| [3, 4].map(|it| func.can_fall_through(bb(&func, 2), bb(&func, it)));
    assert_eq!(from_first(triangle()), [true, true]);
    assert_eq!(from_first(linear(triangle())), [true, false]);
}
