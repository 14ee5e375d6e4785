//! The SSA form of random functions, against twins that search the function itself.

use std::collections::BTreeSet;

use rtlssa_dataflow::{Artificial, Dataflow};
use rtlssa_rtl::arbitrary::FunctionRecipe;
use rtlssa_rtl::cfg::arbitrary::check;
use rtlssa_rtl::cfg::{BlockId, DomTree, EdgeFlags, Frontiers};
use rtlssa_rtl::{Function, InsnId};
use rtlssa_ssa::{BuildOptions, DefInfo, InsnInfo, InsnRole, Resource, Ssa, UseKind};

/// Where a path that is followed backwards ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    Set(InsnId),
    /// A block's artificial definition.
    Incoming(BlockId),
    /// A clobber, or the entry.
    Undefined,
    /// A call or an exception.
    Destroyed,
}

/// Reaching definitions, by a search from the use.
struct Twin<'a> {
    func: &'a Function,
    dom: DomTree,
    dataflow: Dataflow,
}

impl<'a> Twin<'a> {
    fn new(func: &'a Function) -> Self {
        Self { func, dom: DomTree::dominators(func.cfg()), dataflow: Dataflow::build(func) }
    }

    /// What last happens to `resource` in `block`, among the insns before `stop`.
    fn last_in(&self, block: BlockId, stop: Option<InsnId>, resource: Resource) -> Option<Origin> {
        let insns = self.dataflow.accesses().block(block).take_while(|it| Some(it.0) != stop);
        let events = insns.filter_map(|(insn, accesses)| match accesses.find_write(resource) {
            Some(write) => Some(if write.is_set() { Origin::Set(insn) } else { Origin::Undefined }),
            None => {
                let abi = self.func.call_abi(accesses.call_abi()?);
                abi.clobbered.contains(resource.as_reg()?).then_some(Origin::Destroyed)
            }
        });
        let artificial = Artificial::of(self.func, block);
        let is_incoming =
            resource.as_reg().map_or(artificial.sets_memory(), |it| artificial.defs().contains(it));
        let at_top =
            (block == BlockId::ENTRY || !self.dom.contains(block)).then_some(Origin::Undefined);
        events.last().or(is_incoming.then_some(Origin::Incoming(block))).or(at_top)
    }

    fn reaching(&self, insn: InsnInfo<'_>, resource: Resource) -> BTreeSet<Origin> {
        let (cfg, eh_clobbers) = (self.func.cfg(), &self.func.implicit_regs().eh_clobbers);
        let (mut origins, mut seen) = (BTreeSet::new(), BTreeSet::new());
        let mut todo = vec![(insn.bb().id(), insn.rtl())];
        while let Some((block, stop)) = todo.pop() {
            if let Some(origin) = self.last_in(block, stop, resource) {
                origins.insert(origin);
                continue;
            }
            for edge in cfg.preds(block).iter().map(|&edge| &cfg[edge]) {
                let is_lost = resource.as_reg().is_some_and(|reg| eh_clobbers.contains(reg));
                if is_lost && edge.flags.contains(EdgeFlags::EH) {
                    origins.insert(Origin::Destroyed);
                } else if self.dom.contains(edge.src()) && seen.insert(edge.src()) {
                    todo.push((edge.src(), None));
                }
            }
        }
        origins
    }

    fn assert_uses_agree(&self, ssa: &Ssa) {
        for use_ in ssa.all_insns().flat_map(InsnInfo::uses) {
            let reaching = self.reaching(use_.insn(), use_.resource());
            let (expected, found) = (values(&reaching), origins(use_.def()));
            if use_.kind() == UseKind::Debug && use_.def().is_none() {
                continue;
            }
            // Where a call leaves the value undefined, GCC lets the use see what came before.
            if reaching.contains(&Origin::Destroyed) {
                assert!(found.is_superset(&expected), "{use_:?} in {:?}\n{ssa:?}", use_.insn());
            } else {
                assert_eq!(found, expected, "{use_:?} in {:?}\n{ssa:?}", use_.insn());
            }
        }
    }
}

fn values(origins: &BTreeSet<Origin>) -> BTreeSet<Origin> {
    origins.range(..Origin::Undefined).copied().collect()
}

fn origins(def: Option<DefInfo<'_>>) -> BTreeSet<Origin> {
    let sources = def.into_iter().flat_map(DefInfo::sources);
    sources.map(|it| it.insn().rtl().map_or(Origin::Incoming(it.bb().id()), Origin::Set)).collect()
}

#[test]
fn uses_see_the_definitions_that_reach_them() {
    check(400, |recipe: &FunctionRecipe| {
        let func = recipe.build();
        let ssa = Ssa::build(&func);
        Twin::new(&func).assert_uses_agree(&ssa);
        assert_eq!(ssa.verify(&func), Ok(()), "{func}\n{ssa:?}");
    });
}

#[test]
fn the_guarantees_of_the_manual_hold() {
    check(300, |recipe: &FunctionRecipe| {
        let func = recipe.build();
        let (ssa, dom) = (Ssa::build(&func), DomTree::dominators(func.cfg()));
        assert!(ssa.all_insns().is_sorted_by(|a, b| a < b));
        assert!(ssa.ebbs().flat_map(|ebb| ebb.all_insns()).eq(ssa.all_insns()));
        assert!(ssa.ebbs().flat_map(|ebb| ebb.bbs()).eq(ssa.bbs()));
        for (a, b) in ssa.bbs().flat_map(|a| ssa.bbs().map(move |b| (a, b))) {
            assert_eq!(a.dominates(b), a == b || dom.dominates(a.id(), b.id()), "{a:?} {b:?}");
        }
        for bb in ssa.ebbs().flat_map(|ebb| ebb.bbs().skip(1)) {
            assert!(func.cfg().pred_blocks(bb.id()).eq(bb.prev().map(|prev| prev.id())));
        }
        for resource in ssa.resources() {
            let with_uses = |def: DefInfo<'_>| -> Vec<_> {
                let users = def.uses(UseKind::Real).map(|use_| use_.insn().id());
                std::iter::once(def.insn().id()).chain(users).collect()
            };
            assert!(ssa.defs(resource).flat_map(with_uses).map(|id| ssa.insn(id)).is_sorted());
            let is_local =
                |def: DefInfo<'_>| def.uses(UseKind::Real).all(|it| it.insn().ebb() == def.ebb());
            assert!(
                ssa.single_dominating_def(resource).is_some() || ssa.defs(resource).all(is_local)
            );
        }
        for phi in ssa.ebbs().flat_map(|ebb| ebb.phis()) {
            assert!(phi.inputs().all(|input| input.phi() == Some(phi)));
            assert!(!phi.look_through_degenerate_phi().is_degenerate_phi());
            assert!(!phi.is_degenerate() || phi.first_real_use().is_some());
        }
    });
}

#[test]
fn phis_stand_at_the_live_iterated_frontier() {
    check(300, |recipe: &FunctionRecipe| {
        let func = recipe.build_runnable();
        let ssa = Ssa::build(&func);
        let frontiers = Frontiers::new(func.cfg(), &DomTree::dominators(func.cfg()));
        for resource in ssa.resources() {
            let (phis, others): (Vec<_>, Vec<_>) =
                ssa.defs(resource).partition(|it| it.as_phi().is_some());
            let mut todo: Vec<_> = others.iter().map(|def| def.bb().id()).collect();
            let mut expected = BTreeSet::new();
            while let Some(block) = todo.pop() {
                todo.extend(frontiers.of(block).iter().filter(|&&join| expected.insert(join)));
            }
            expected
                .retain(|&it| resource.as_reg().is_none_or(|reg| ssa.bb(it).lr_in().contains(reg)));
            let merges = phis.iter().filter(|phi| !phi.is_degenerate_phi());
            assert_eq!(
                merges.map(|phi| phi.bb().id()).collect::<BTreeSet<_>>(),
                expected,
                "{resource}"
            );
        }
    });
}

#[test]
fn walking_backwards_is_the_reverse_of_walking_forwards() {
    fn assert_reversible<T: PartialEq>(walk: impl DoubleEndedIterator<Item = T> + Clone) {
        assert!(walk.clone().rev().eq(walk.collect::<Vec<_>>().into_iter().rev()));
    }
    check(100, |recipe: &FunctionRecipe| {
        let ssa = Ssa::build(&recipe.build());
        assert_reversible(ssa.all_insns());
        assert_reversible(ssa.nondebug_insns());
        assert_reversible(ssa.bbs());
        assert_reversible(ssa.ebbs());
        ssa.bbs().for_each(|bb| assert_reversible(bb.real_insns()));
        for resource in ssa.resources() {
            assert_reversible(ssa.defs(resource));
            ssa.defs(resource).for_each(|def| assert_reversible(def.all_uses()));
        }
        let nondebug = || ssa.all_insns().filter(|insn| !insn.is_debug());
        for insn in ssa.all_insns() {
            assert_eq!(insn.prev_nondebug(), nondebug().rfind(|&other| other < insn));
            assert_eq!(insn.next_nondebug(), nondebug().find(|&other| other > insn));
        }
    });
}

#[test]
fn lookups_agree_with_linear_search() {
    check(60, |recipe: &FunctionRecipe| {
        // Repeating the steps makes lists long enough to have an index.
        let mut longer = recipe.clone();
        longer.steps = recipe.steps.repeat(3);
        let func = longer.build();
        let ssa = Ssa::build(&func);
        for resource in ssa.resources() {
            let defs = ssa.defs(resource);
            let busiest = defs.clone().max_by_key(|def| def.use_count(UseKind::Real)).unwrap();
            let uses = busiest.uses(UseKind::Real);
            for insn in ssa.all_insns() {
                assert_eq!(insn.def_before(resource), defs.clone().rfind(|def| def.insn() < insn));
                assert_eq!(insn.def_after(resource), defs.clone().find(|def| def.insn() > insn));
                assert_eq!(insn.find_def(resource), defs.clone().find(|def| def.insn() == insn));
                assert_eq!(
                    insn.find_use(resource),
                    insn.uses().find(|it| it.resource() == resource)
                );
                assert_eq!(busiest.use_before(insn), uses.clone().rfind(|it| it.insn() < insn));
                assert_eq!(busiest.use_after(insn), uses.clone().find(|it| it.insn() > insn));
            }
            let sets = defs.clone().filter(|def| def.is_set());
            for def in defs {
                assert_eq!(def.prev_set(), sets.clone().rfind(|set| set.insn() < def.insn()));
                assert_eq!(def.next_set(), sets.clone().find(|set| set.insn() > def.insn()));
            }
        }
    });
}

#[test]
fn an_available_value_is_the_one_that_reaches() {
    check(100, |recipe: &FunctionRecipe| {
        let func = recipe.build();
        let (ssa, twin) = (Ssa::build(&func), Twin::new(&func));
        for (insn, resource) in
            ssa.nondebug_insns().flat_map(|i| ssa.resources().map(move |r| (i, r)))
        {
            let value = ssa.available_value(&func, resource, insn);
            if let Some(value) = value {
                let reaching = twin.reaching(insn, resource);
                // A phi stands for whatever is in the register, even if a call destroyed that.
                if value.as_phi().is_none() {
                    assert_eq!(origins(Some(value)), reaching, "{value:?} at {insn:?}\n{ssa:?}");
                } else if !reaching.contains(&Origin::Destroyed) {
                    assert_eq!(origins(Some(value)), values(&reaching), "{value:?} at {insn:?}");
                }
            }
            let is_safe = resource.as_reg().is_none_or(|it| !func.call_abis()[0].may_clobber(it));
            if let Some(use_) =
                insn.find_use(resource).filter(|it| is_safe && it.kind() == UseKind::Real)
            {
                assert_eq!(value, use_.def().map(DefInfo::look_through_degenerate_phi));
            }
        }
    });
}

#[test]
fn debug_insns_and_notes_change_nothing_else() {
    fn outline(ssa: &Ssa) -> Vec<String> {
        let describe = |insn: InsnInfo<'_>| {
            let uses: Vec<_> = insn.uses().filter(|use_| use_.kind() == UseKind::Real).collect();
            let defs: Vec<_> = insn.defs().map(|def| (def, def.as_phi())).collect();
            format!("{insn:?} {defs:?} {uses:?}")
        };
        ssa.all_insns().filter(|insn| insn.role() != InsnRole::Debug).map(describe).collect()
    }
    check(200, |recipe: &FunctionRecipe| {
        let func = recipe.build();
        let bare = crate::without_debug_uses(&func);
        assert_eq!(outline(&Ssa::build(&func)), outline(&Ssa::build(&bare)));
    });
}

#[test]
fn pinned_phis_and_forced_ebbs_keep_the_meaning() {
    check(200, |(recipe, pins): &(FunctionRecipe, Vec<(u8, u8)>)| {
        let func = recipe.build();
        let twin = Twin::new(&func);
        let (blocks, plain) = (func.blocks().collect::<Vec<_>>(), Ssa::build(&func));
        let resources: Vec<_> = plain.resources().collect();
        let choose = |&(block, resource): &(u8, u8)| {
            (
                blocks[usize::from(block) % blocks.len()],
                resources[usize::from(resource) % resources.len()],
            )
        };
        let mut options = BuildOptions::default();
        pins.iter().map(choose).for_each(|(block, resource)| _ = options.pin_phi(block, resource));

        let ssa = Ssa::from_analyses(&func, &twin.dom, &twin.dataflow, &options);
        assert_eq!(ssa.verify(&func), Ok(()), "{func}\n{ssa:?}");
        twin.assert_uses_agree(&ssa);
        for (block, resource) in pins.iter().map(choose) {
            let bb = ssa.bb(block);
            let is_live = resource.as_reg().is_none_or(|reg| bb.lr_in().contains(reg));
            assert_eq!(bb.ebb().first_bb(), bb);
            let is_pinned = bb.ebb().find_phi(resource).is_some_and(|phi| phi.is_pinned());
            assert_eq!(is_pinned, is_live && bb.idom().is_some());
        }
    });
}
