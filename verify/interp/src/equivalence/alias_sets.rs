//! Accesses that a pass has given another type.
//!
//! ```text
//! if (c) x = *(int *) p; else x = *(long *) p;    =>    x = *(long *) p;
//! ```
//!
//! Both versions compute the same, but a later pass may now drop a store of an `int` as dead.

use rtlssa_rtl::{Code, Expr, Function, Insn, InsnId};
use rustc_hash::FxHashSet;

use super::changes::Located;
use super::search::{Log, LoggedAccess};
use super::trace::Finding;

/// How many accesses of one run are looked up.
const MAX_LOOKUPS: usize = 16;

/// The insns of the original with an alias set that they have lost.
pub(super) struct AliasSets(FxHashSet<InsnId>);

/// The set 0 conflicts with every other.
pub(super) fn alias_set(mem: Expr<'_>) -> u32 {
    mem.mem_attrs().map_or(0, |attrs| attrs.alias_set as u32)
}

fn sets_in(insn: Insn<'_>) -> impl Iterator<Item = u32> {
    let mems = insn.pattern().walk().filter(|part| part.code() == Code::Mem);
    mems.map(alias_set).filter(|&set| set != 0)
}

/// The alias sets of the accesses in `log` that are like `access`.
fn sets_at(access: &LoggedAccess, func: &Function, log: &Log) -> Vec<u32> {
    let like = log.accesses.iter().filter(|other| other.is_like(access));
    like.map(|other| alias_set(func.expr(other.mem))).collect()
}

impl AliasSets {
    pub(super) fn lost_in(changes: &[Located<'_>]) -> Self {
        let mut insns = FxHashSet::default();
        for located in changes {
            let Some(old) = located.old else { continue };
            let is_kept = |set| located.new.is_some_and(|new| sets_in(new).any(|own| own == set));
            if !sets_in(old).all(is_kept) {
                insns.insert(old.id());
            }
        }
        Self(insns)
    }

    /// An access of the original that the revised function makes only with a set of its own.
    pub(super) fn compare(&self, funcs: [&Function; 2], logs: [&Log; 2]) -> Option<Box<Finding>> {
        if self.0.is_empty() {
            return None;
        }
        let changed = logs[0].accesses.iter().filter(|access| self.0.contains(&access.insn));
        for access in changed.take(MAX_LOOKUPS) {
            let [old, new] = [0, 1].map(|side| sets_at(access, funcs[side], logs[side]));
            let is_foreign = |set: &u32| *set != 0 && !old.contains(set);
            if old.contains(&0) || new.is_empty() || !new.iter().all(is_foreign) {
                continue;
            }
            let (before, after) = (alias_set(funcs[0].expr(access.mem)), new[0]);
            let what = format!("the alias set of {access}");
            let description = format!("{what} is {after} instead of {before}");
            return Some(Finding::new(description, what, before, after));
        }
        None
    }
}
