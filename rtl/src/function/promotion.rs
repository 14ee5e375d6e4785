//! The extensions that the calling convention promises.

use rustc_hash::FxHashMap;

use crate::{Code, Function, InsnId, Mode, RegNo};

/// A promise that a register holds an extended value, as RISC-V's convention makes for each `int`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Promotion {
    /// `sign_extend` or `zero_extend`.
    pub code: Code,
    /// The mode of the value's type.
    pub from: Mode,
    /// The mode in which it is passed.
    pub to: Mode,
}

/// A dump does not show these, so only a host compiler sets them.
#[derive(Clone, Default)]
pub(super) struct Promotions {
    at_entry: FxHashMap<RegNo, Promotion>,
    of_results: FxHashMap<InsnId, Promotion>,
}

impl Function {
    /// How the caller has extended the argument in `reg`, if that is known.
    pub fn promotion_at_entry(&self, reg: RegNo) -> Option<Promotion> {
        self.promotions.at_entry.get(&reg).copied()
    }

    /// Declares how the caller extends the argument in `reg`. No insn changes.
    pub fn set_promotion_at_entry(&mut self, reg: RegNo, promotion: Promotion) {
        self.touch();
        self.promotions.at_entry.insert(reg, promotion);
    }

    /// How the callee has extended the result of `call`, if that is known.
    pub fn promotion_of_result(&self, call: InsnId) -> Option<Promotion> {
        self.promotions.of_results.get(&call).copied()
    }

    /// Declares how the callee extends the result of `call`. No insn changes.
    pub fn set_promotion_of_result(&mut self, call: InsnId, promotion: Promotion) {
        self.touch();
        self.promotions.of_results.insert(call, promotion);
    }
}
