//! The count of a loop, from those of its exits.

use rtlssa_cfg::{EdgeFlags, EdgeId};
use rustc_hash::FxHashSet;

use super::solution::Solution;
use crate::{Chrec, Exits, Extension, LoopId, Scev, Width};

/// How many exits of a loop are looked at.
pub(super) const MAX_EXITS: usize = 64;

/// How many parts the count of a loop may have.
const MAX_SIZE: u32 = 1024;

impl Scev<'_> {
    /// How often the latches run each time that the loop is entered, whichever exit ends it. The
    /// count is unsigned and needs no condition.
    ///
    /// Only edges are exits. A call that never returns, a trap or an endless subloop may stop the
    /// loop sooner, but then nothing after it runs.
    ///
    /// One thing is taken on trust: two pointers that are ordered by a test, and lie a constant of
    /// less than 256 MiB apart, are in one object, which does not span the end of memory. That is
    /// dropped if the function's [`Unit`](rtlssa_rtl::Unit) says that pointers wrap.
    ///
    /// ```
    /// use rtlssa_cfg::DomTree;
    /// use rtlssa_loops::{LoopTree, Order, Scev};
    /// use rtlssa_ssa::Ssa;
    ///
    /// let text = r#"(function "by_six" (insn-chain
    ///   (cinsn (set (reg:QI <1>) (const_int 0)))
    ///   (clabel 10)
    ///   (cinsn (set (reg:QI <1>) (plus:QI (reg:QI <1>) (const_int 6))))
    ///   (cjump_insn (set (pc)
    ///     (if_then_else (ne (reg:QI <1>) (const_int 4)) (label_ref 10) (pc))))
    ///   (cinsn (set (reg:DI a0) (const_int 0)))))"#;
    /// let func = rtlssa_rtl::read_str(text)?.remove(0);
    /// let loops = LoopTree::new(func.cfg(), &DomTree::dominators(func.cfg()));
    /// let ssa = Ssa::build(&func);
    /// let mut scev = Scev::new(&func, &ssa, &loops);
    ///
    /// let id = loops.iter(Order::InnermostFirst).next().unwrap();
    /// let count = scev.latch_count(id).unwrap();
    /// assert_eq!(scev.chrecs().as_const(count), Some(85)); // 86 * 6 is 4, modulo 256
    /// # Ok::<(), rtlssa_rtl::ReadError>(())
    /// ```
    #[doc(alias = "number_of_latch_executions")]
    pub fn latch_count(&mut self, id: LoopId) -> Option<Chrec> {
        let solution = self.loop_solution(id)?;
        if !solution.is_sure(self.chrecs()) {
            return None;
        }
        Some(solution.total(self.chrecs_mut()))
    }

    /// How often the header runs, and so the test of a loop's only exit: one more than the
    /// [latches](Self::latch_count). It is twice as wide as their count, so that it cannot wrap,
    /// and is `None` where that would pass 128 bits.
    #[doc(alias = "number_of_cond_exit_executions")]
    pub fn header_count(&mut self, id: LoopId) -> Option<Chrec> {
        let latches = self.latch_count(id)?;
        let pool = self.chrecs_mut();
        let wide =
            pool.extend(Extension::Zero, latches, Width::new(2 * pool.width(latches).bits())?);
        Some(pool.offset(wide, 1))
    }

    /// The [count of the latches](Self::latch_count) for code after the loop, which does not run if
    /// the loop is endless.
    pub(crate) fn latch_count_if_left(&mut self, id: LoopId) -> Option<Chrec> {
        let solution = self.loop_solution(id)?;
        if self.chrecs().as_const(solution.assumptions) != Some(1) {
            return None;
        }
        Some(solution.total(self.chrecs_mut()))
    }

    /// A number that the latches cannot run more often than, each time that the loop is entered.
    #[doc(alias = "max_loop_iterations")]
    pub fn max_latch_count(&mut self, id: LoopId) -> Option<u128> {
        if let Some(&known) = self.counts.bounds.get(&id) {
            return known;
        } else if !self.has_room_for_a_count() {
            return None;
        }
        self.counts.bounds.insert(id, None);
        let (tests, _) = self.tests_of(id);
        let tests = tests.into_iter().filter(|test| test.is_always_passed);
        let bounds = tests.filter_map(|Test { holds, .. }| match self.solution(id, holds) {
            Ok(solution) => self.nested(|this| this.bound(id, solution)),
            Err(_) => self.bound_by_shifting(id, holds),
        });
        let bound = bounds.min();
        self.counts.bounds.insert(id, bound);
        bound
    }

    fn loop_solution(&mut self, id: LoopId) -> Option<Solution> {
        let (tests, is_complete) = self.tests_of(id);
        if !is_complete {
            return None;
        }
        let mut passed = Vec::new();
        let mut skipped = Vec::new();
        for test in tests {
            let solution = self.solution(id, test.holds).ok()?;
            if test.is_always_passed {
                passed.push(solution);
            } else {
                skipped.push(solution);
            }
        }
        let pool = self.chrecs_mut();
        let first = passed.into_iter().reduce(|a, b| a.earlier(b, pool))?;
        // A test that may be skipped is harmless only if it cannot fail before the loop has ended.
        let is_harmless = skipped.into_iter().all(|other| first.is_no_later(other, pool));
        if is_harmless && pool.size(first.count) <= MAX_SIZE { Some(first) } else { None }
    }

    /// The distinct tests that can end the loop, and whether nothing else can.
    fn tests_of(&mut self, id: LoopId) -> (Vec<Test>, bool) {
        let exits = self.exits_of(id);
        let mut is_complete = exits.len() <= MAX_EXITS;
        let mut places: Vec<(Chrec, Vec<EdgeId>)> = Vec::new();
        for edge in exits.into_iter().take(MAX_EXITS) {
            let Ok(whole) = self.staying_test(id, edge) else {
                is_complete = false;
                continue;
            };
            for test in self.chrecs().conjuncts(whole) {
                match places.iter_mut().find(|(known, _)| *known == test) {
                    Some((_, edges)) => edges.push(edge),
                    None => places.push((test, vec![edge])),
                }
            }
        }
        let mut tests = Vec::new();
        for (holds, edges) in places {
            let is_always_passed = self.is_always_passed(id, &edges);
            if !is_always_passed
                && let [edge] = edges[..]
                && let Some(joined) = self.with_bypass(id, holds, edge)
            {
                tests.push(joined);
            } else {
                tests.push(Test { holds, is_always_passed });
            }
        }
        (tests, is_complete)
    }

    /// A test that may be skipped, joined with the tests that skip it, if that has a plain count.
    fn with_bypass(&mut self, id: LoopId, holds: Chrec, exit: EdgeId) -> Option<Test> {
        let bypasses = self.bypassing_test(id, exit)?;
        let holds = self.chrecs_mut().or(bypasses, holds);
        let solution = self.solution(id, holds).ok()?;
        if !solution.is_constant(self.chrecs()) {
            return None;
        }
        Some(Test { holds, is_always_passed: true })
    }

    /// The exits that control can take.
    pub(super) fn exits_of(&mut self, id: LoopId) -> Vec<EdgeId> {
        let cfg = self.func().cfg();
        let loops = self.loops();
        let exits = self.counts.exits.get_or_insert_with(|| Exits::new(cfg, loops));
        exits.of(id).filter(|&edge| !cfg[edge].flags.contains(EdgeFlags::FAKE)).collect()
    }

    /// Whether every way from the header to a latch passes the source of one of `exits`.
    pub(super) fn is_always_passed(&self, id: LoopId, exits: &[EdgeId]) -> bool {
        let cfg = self.func().cfg();
        let ssa = self.ssa();
        let loops = self.loops();
        if let [only] = *exits {
            let block = ssa.bb(cfg[only].src());
            return loops[id].latches().iter().all(|&latch| block.dominates(ssa.bb(latch)));
        }
        let header = loops[id].header();
        let mut seen: FxHashSet<_> = exits.iter().map(|&edge| cfg[edge].src()).collect();
        if !seen.insert(header) {
            return true;
        }
        let mut todo = vec![header];
        while let Some(block) = todo.pop() {
            for succ in cfg.succ_blocks(block) {
                if succ == header {
                    return false;
                }
                if loops.contains(id, succ) && seen.insert(succ) {
                    todo.push(succ);
                }
            }
        }
        true
    }
}

/// A test that one or more exits make.
struct Test {
    /// The loop goes on if this holds.
    holds: Chrec,
    is_always_passed: bool,
}
