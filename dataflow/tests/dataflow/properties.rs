//! Liveness on random functions, against twins that search the graph insn by insn.

use std::collections::BTreeSet;

use rtlssa_dataflow::{
    Access, AccessFlags, Artificial, Dataflow, Problem, Role, Scanner, access_mode, solve,
    update_death_notes,
};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::{CfgRecipe, check};
use rtlssa_rtl::cfg::{BlockId, DfsOrder, Direction, DomTree, Edge, EdgeFlags};
use rtlssa_rtl::{Function, InsnKind, RegNo, RegNoteKind, RegSet};

/// A block, and how many of its instructions have run.
type Point = (BlockId, usize);

/// What one instruction does to one register.
#[derive(Clone, Copy)]
struct Effect {
    reads: bool,
    sets: bool,
    clobbers: bool,
    call_kills: bool,
}

/// The story of one register.
struct Twin<'a> {
    func: &'a Function,
    dataflow: &'a Dataflow,
    reg: RegNo,
}

fn closure(roots: Vec<Point>, step: impl Fn(Point) -> Vec<Point>) -> BTreeSet<Point> {
    let (mut seen, mut todo) = (BTreeSet::new(), roots);
    while let Some(point) = todo.pop() {
        if seen.insert(point) {
            todo.extend(step(point));
        }
    }
    seen
}

impl Twin<'_> {
    fn effects(&self, block: BlockId) -> Vec<Effect> {
        let effects = self.func.nondebug_insns(block).map(|insn| {
            let accesses = self.dataflow.accesses().insn(insn.id());
            let counts = |access: &Access| access.live_reg().is_some();
            let write = accesses.find_write(self.reg).filter(counts);
            let abi = insn.call_abi().map(|abi| self.func.call_abi(abi));
            Effect {
                reads: accesses.find_read(self.reg).filter(counts).is_some(),
                sets: write.is_some_and(Access::is_set),
                clobbers: write.is_some_and(|write| !write.is_set()),
                call_kills: abi.is_some_and(|abi| abi.clobbered.contains(self.reg)),
            }
        });
        effects.collect()
    }

    fn is_set_on_entry(&self, block: BlockId) -> bool {
        Artificial::of(self.func, block).defs().contains(self.reg)
    }

    /// The points from which a read can be reached before any write.
    fn lr(&self) -> BTreeSet<Point> {
        let (cfg, implicit) = (self.func.cfg(), self.func.implicit_regs());
        let mut reads = Vec::new();
        for block in cfg.blocks() {
            let effects = self.effects(block);
            reads.extend((0..effects.len()).filter(|&at| effects[at].reads).map(|at| (block, at)));
            if Artificial::of(self.func, block).uses().contains(self.reg)
                || block != BlockId::EXIT && implicit.always_live.contains(self.reg)
            {
                reads.push((block, effects.len()));
            }
        }
        closure(reads, |(block, at)| {
            if at > 0 {
                let Effect { sets, clobbers, call_kills, .. } = self.effects(block)[at - 1];
                return if sets || clobbers || call_kills { vec![] } else { vec![(block, at - 1)] };
            }
            let edges = cfg.preds(block).iter().map(|&edge| &cfg[edge]);
            let open = edges.filter(|edge| self.passes(edge));
            open.map(|edge| (edge.src(), self.effects(edge.src()).len())).collect()
        })
    }

    /// Whether a value at the source of `edge` can be read in its destination.
    fn passes(&self, edge: &Edge) -> bool {
        let is_lost = edge.flags.contains(EdgeFlags::EH)
            && self.func.implicit_regs().eh_clobbers.contains(self.reg);
        !is_lost && !self.is_set_on_entry(edge.dest())
    }

    /// The points that a set reaches.
    fn ur(&self) -> BTreeSet<Point> {
        let cfg = self.func.cfg();
        let mut sets = Vec::new();
        for block in cfg.blocks() {
            sets.extend(self.is_set_on_entry(block).then_some((block, 0)));
            let effects = self.effects(block).into_iter().zip(1..);
            sets.extend(effects.filter(|(effect, _)| effect.sets).map(|(_, at)| (block, at)));
        }
        closure(sets, |(block, at)| {
            let effects = self.effects(block);
            let is_set_here = self.is_set_on_entry(block) || effects[..at].iter().any(|it| it.sets);
            match effects.get(at) {
                Some(effect) if effect.clobbers && !is_set_here => vec![],
                Some(_) => vec![(block, at + 1)],
                None => cfg.succ_blocks(block).map(|it| (it, 0)).collect(),
            }
        })
    }
}

fn mentioned_regs(func: &Function) -> BTreeSet<RegNo> {
    let named = func.chain().flat_map(|insn| insn.pattern().walk()).filter_map(|it| it.as_reg());
    named.chain(func.implicit_regs().block_uses.iter()).chain([RegNo(1), RegNo(20)]).collect()
}

/// Checks a cursor's set at every instruction, going forwards and then backwards.
fn assert_cursor(
    func: &Function,
    mut cursor: rtlssa_dataflow::Cursor<'_>,
    expected: &[(RegNo, BTreeSet<Point>)],
) {
    for block in func.real_blocks() {
        let insns: Vec<_> = func.nondebug_insns(block).enumerate().collect();
        for &(at, insn) in insns.iter().chain(insns.iter().rev()) {
            for (reg, points) in expected {
                let before = cursor.before(insn.id()).contains(*reg);
                let after = cursor.after(insn.id()).contains(*reg);
                let twin = (points.contains(&(block, at)), points.contains(&(block, at + 1)));
                assert_eq!((before, after), twin, "{reg} at {insn}");
            }
        }
    }
}

#[test]
fn lr_is_reachability_of_a_read() {
    check(150, |recipe: &FunctionRecipe| {
        let func = &recipe.build();
        let (dataflow, cfg) = (&Dataflow::build(func), func.cfg());
        let mut expected = Vec::new();
        for reg in mentioned_regs(func) {
            let twin = Twin { func, dataflow, reg };
            let points = twin.lr();
            for block in cfg.blocks() {
                let is_in = points.contains(&(block, 0)) && !twin.is_set_on_entry(block);
                let mut edges = cfg.succs(block).iter().map(|&edge| &cfg[edge]);
                let is_out = edges
                    .any(|edge| twin.passes(edge) && points.contains(&(edge.dest(), 0)))
                    || block != BlockId::EXIT && func.implicit_regs().always_live.contains(reg);
                assert_eq!(dataflow.lr_in(block).contains(reg), is_in, "{reg} into {block:?}");
                assert_eq!(dataflow.lr_out(block).contains(reg), is_out, "{reg} out of {block:?}");
            }
            expected.push((reg, points));
        }
        assert_cursor(func, dataflow.lr_cursor(func), &expected);
    });
}

#[test]
fn ur_is_reachability_from_a_set() {
    check(100, |recipe: &FunctionRecipe| {
        let func = &recipe.build();
        let dataflow = &Dataflow::build(func);
        let ur = dataflow.ur(func);
        let mut expected = Vec::new();
        for reg in mentioned_regs(func) {
            let twin = Twin { func, dataflow, reg };
            let points = twin.ur();
            let is_out = |block| points.contains(&(block, twin.effects(block).len()));
            for block in func.cfg().blocks() {
                assert_eq!(ur.block_out(block).contains(reg), is_out(block));
                assert_eq!(
                    ur.block_in(block).contains(reg),
                    func.cfg().pred_blocks(block).any(is_out)
                );
            }
            expected.push((reg, points));
        }
        assert_cursor(func, dataflow.ur_cursor(func, &ur), &expected);
    });
}

/// The equations of LIVE, for every register, solved by going round until nothing changes.
fn naive_live(twin: &Twin<'_>) -> Vec<(BlockId, bool, bool)> {
    let (cfg, dataflow, reg) = (twin.func.cfg(), twin.dataflow, twin.reg);
    let (mut ins, mut outs) = (cfg.block_map(false), cfg.block_map(false));
    loop {
        let before = outs.clone();
        for block in cfg.blocks() {
            let effects = twin.effects(block);
            let is_set = twin.is_set_on_entry(block) || effects.iter().any(|effect| effect.sets);
            ins[block] =
                dataflow.lr_in(block).contains(reg) && cfg.pred_blocks(block).any(|it| outs[it]);
            outs[block] = is_set && dataflow.lr_out(block).contains(reg)
                || ins[block] && !effects.iter().any(|effect| effect.clobbers);
        }
        if outs == before {
            let is_out = |block| outs[block] && dataflow.lr_out(block).contains(reg);
            return cfg.blocks().map(|block| (block, ins[block], is_out(block))).collect();
        }
    }
}

#[test]
fn live_solves_its_equations() {
    check(200, |recipe: &FunctionRecipe| {
        let func = &recipe.build();
        let dataflow = &Dataflow::build(func);
        let mut expected = Vec::new();
        for reg in mentioned_regs(func) {
            let twin = Twin { func, dataflow, reg };
            let (read, mut points) = (twin.lr(), BTreeSet::new());
            for (block, is_in, is_out) in naive_live(&twin) {
                assert_eq!(dataflow.live_in(block).contains(reg), is_in, "{reg} into {block:?}");
                assert_eq!(
                    dataflow.live_out(block).contains(reg),
                    is_out,
                    "{reg} out of {block:?}"
                );
                let effects = twin.effects(block);
                let has_value = |&at: &usize| {
                    twin.is_set_on_entry(block)
                        || effects[..at].iter().any(|effect| effect.sets)
                        || is_in && !effects[..at].iter().any(|effect| effect.clobbers)
                };
                points.extend((0..=effects.len()).filter(has_value).map(|at| (block, at)));
            }
            expected.push((reg, &points & &read));
        }
        assert_cursor(func, dataflow.live_cursor(func), &expected);
    });
}

#[test]
fn a_function_that_can_be_run_reads_nothing_undefined() {
    check(200, |recipe: &FunctionRecipe| {
        let func = &recipe.build_runnable();
        let dataflow = Dataflow::build(func);
        assert_eq!(dataflow.lr_in(BlockId::ENTRY), &RegSet::new());
        for &block in DfsOrder::forward(func.cfg()).preorder() {
            assert_eq!(dataflow.live_in(block), dataflow.lr_in(block));
        }
    });
}

#[test]
fn death_notes_mark_where_lives_end() {
    check(150, |recipe: &FunctionRecipe| {
        let mut func = recipe.build_runnable();
        update_death_notes(&mut func);
        update_death_notes(&mut func);
        let (dataflow, search) = (Dataflow::build(&func), DfsOrder::forward(func.cfg()));
        let mut lr = dataflow.lr_cursor(&func);
        for insn in search.preorder().iter().flat_map(|&block| func.nondebug_insns(block)) {
            let noted = |kind| {
                let values = insn.notes().filter(|note| note.kind == kind).map(|note| note.value);
                let mut regs: Vec<_> = values
                    .flat_map(|value| {
                        let first = value.as_reg().unwrap();
                        first.range(func.machine().reg_count(first, value.mode()))
                    })
                    .collect();
                regs.sort();
                regs
            };
            let (accesses, after) = (dataflow.accesses().insn(insn.id()), lr.after(insn.id()));
            let writes = accesses.writes().iter().filter_map(|write| write.live_reg());
            let unused: Vec<_> = writes.filter(|&reg| !after.contains(reg)).collect();
            assert_eq!(noted(RegNoteKind::Unused), unused, "{insn}");
            let reads = accesses.reads().iter().filter_map(|read| read.live_reg());
            let is_dead = |&reg: &RegNo| !after.contains(reg) && accesses.find_write(reg).is_none();
            assert_eq!(
                noted(RegNoteKind::Dead),
                reads.filter(is_dead).collect::<Vec<_>>(),
                "{insn}"
            );
        }
    });
}

#[test]
fn accesses_are_sorted_and_cover_the_pattern() {
    check(100, |recipe: &FunctionRecipe| {
        let func = &recipe.build();
        let (dataflow, mut scanner) = (Dataflow::build(func), Scanner::new(func));
        for insn in func.real_blocks().flat_map(|block| func.real_insns(block)) {
            let accesses = scanner.insn(insn);
            assert_eq!(accesses, dataflow.accesses().insn(insn.id()));
            for (run, role) in [(accesses.reads(), Role::Read), (accesses.writes(), Role::Write)] {
                assert!(run.is_sorted_by(|a, b| a.resource() < b.resource()));
                let unseen = AccessFlags::IMPLICIT | AccessFlags::CONDITIONAL;
                for access in run.iter().filter(|access| !access.flags().intersects(unseen)) {
                    assert!(access_mode(insn, access.resource(), role).is_some(), "{insn}");
                }
            }
            for reg in insn.pattern().walk().filter_map(|part| part.as_reg()) {
                let access = accesses.find_read(reg).or(accesses.find_write(reg)).unwrap();
                assert_eq!(access.live_reg().is_none(), insn.kind() == InsnKind::Debug);
            }
        }
    });
}

/// A problem of the other sort, whose join is an intersection.
struct Dominators(BTreeSet<BlockId>);

impl Problem for Dominators {
    type State = BTreeSet<BlockId>;
    const DIRECTION: Direction = Direction::Forward;

    fn initial(&self) -> Self::State {
        self.0.clone()
    }

    fn seed(&self, block: BlockId, state: &mut Self::State) {
        if block == BlockId::ENTRY {
            state.clear();
        }
    }

    fn join(&self, _: &Edge, from: &Self::State, into: &mut Self::State) -> bool {
        let before = into.len();
        into.retain(|block| from.contains(block));
        into.len() != before
    }

    fn transfer(&self, block: BlockId, state: &mut Self::State) {
        state.insert(block);
    }
}

#[test]
fn the_solver_finds_dominators() {
    check(300, |recipe: &CfgRecipe| {
        let cfg = recipe.build();
        let tree = DomTree::dominators(&cfg);
        let solution = solve(&Dominators(cfg.blocks().collect()), &cfg, tree.dfs());
        for &block in tree.preorder() {
            let expected = cfg.blocks().filter(|&above| tree.dominates(above, block)).collect();
            assert_eq!(solution.block_out(block), &expected);
        }
    });
}
