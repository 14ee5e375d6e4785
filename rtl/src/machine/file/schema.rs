//! A machine file, table by table. What a check may have to point at is `Spanned`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::lists::List;
use crate::{
    Arithmetic, Assembler, Code, CompilerInfo, Mode, Order, Passing, RegKind, RegNo, Stack, Types,
};

pub(super) const VERSION: u32 = 1;

pub(super) type Reg = Option<Spanned<u32>>;
pub(super) type Regs = Spanned<List<RegNo>>;
pub(super) type Modes = Spanned<List<Mode>>;
pub(super) type ModeName = Spanned<String>;
pub(super) type ByMode<T> = BTreeMap<ModeName, T>;

/// What every version of the format has.
#[derive(Deserialize)]
pub(super) struct Versioned {
    pub(super) version: Spanned<u32>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub(super) version: Spanned<u32>,
    pub(super) name: String,
    pub(super) port: String,
    pub(super) word_mode: ModeName,
    pub(super) pointer_mode: ModeName,
    pub(super) order: Order,
    pub(super) arithmetic: Spanned<Arithmetic>,
    pub(super) types: Spanned<Types>,
    pub(super) stack: Spanned<Stack>,
    pub(super) registers: Registers,
    pub(super) convention: Convention,
    pub(super) passing: Option<Spanned<Passing>>,
    pub(super) assembler: Option<Spanned<Assembler>>,
    pub(super) call_abis: Spanned<Vec<CallAbi>>,
    pub(super) condition_codes: Option<ConditionCodes>,
    #[serde(default)]
    pub(super) compare_modes: Vec<CompareMode>,
    pub(super) modes: ModeTables,
    #[serde(default)]
    pub(super) manual: Manual,
    pub(super) compiler: CompilerInfo,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Registers {
    pub(super) names: Spanned<Vec<String>>,
    pub(super) stack_pointer: Reg,
    pub(super) frame_pointer: Reg,
    pub(super) hard_frame_pointer: Reg,
    pub(super) arg_pointer: Reg,
    pub(super) link: Reg,
    pub(super) flags: Reg,
    pub(super) pic: Reg,
    pub(super) static_chain: Reg,
    pub(super) fixed: Regs,
    pub(super) classes: BTreeMap<String, Regs>,
    pub(super) groups: Vec<Group>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) cannot_change: Vec<ModeChanges>,
}

/// Registers that behave alike.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Group {
    pub(super) regs: Regs,
    pub(super) kind: RegKind,
    pub(super) width: Option<Spanned<u32>>,
    pub(super) counts: Option<Spanned<List<(Mode, u32)>>>,
    pub(super) holds: Option<Modes>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModeChanges {
    pub(super) regs: Regs,
    pub(super) from: Modes,
    pub(super) to: Modes,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Convention {
    pub(super) int_args: Regs,
    pub(super) float_args: Regs,
    pub(super) other_args: Regs,
    pub(super) int_results: Regs,
    pub(super) float_results: Regs,
    pub(super) untyped_results: Regs,
    pub(super) eh_data: Regs,
    pub(super) callee_saved: Regs,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CallAbi {
    pub(super) id: Spanned<u8>,
    pub(super) clobbered: Regs,
    pub(super) maybe_clobbered: Regs,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ConditionCodes {
    pub(super) float_compare_modes: Modes,
    pub(super) carry_modes: Modes,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CompareMode {
    pub(super) mode: ModeName,
    pub(super) tests: List<Code>,
    pub(super) against_zero: List<Code>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModeTables {
    pub(super) size: ByMode<u16>,
    pub(super) natural_size: ByMode<u16>,
    pub(super) shift_mask: ByMode<u32>,
    pub(super) load_extension: ByMode<Extension>,
    pub(super) clz_at_zero: ByMode<i64>,
    pub(super) ctz_at_zero: ByMode<i64>,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Extension {
    ZeroExtend,
    SignExtend,
}

/// What GCC cannot tell. A file of `rtl/machines/ports` is such a table too.
#[derive(Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Manual {
    pub(super) call_abi_unspec: Option<String>,
    pub(super) call_abi_shifts: Vec<Shift>,
    pub(super) usual_call_abis: Vec<u8>,
    /// By name, as releases differ in their numbers.
    pub(super) other_args: Vec<Spanned<String>>,
    pub(super) other_results: Vec<Spanned<String>>,
    pub(super) plain_flags: Option<Modes>,
    pub(super) inverted_carry_flags: Option<Modes>,
    pub(super) carry_flags: Option<Modes>,
    pub(super) compare_modes: Vec<CompareMode>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Shift {
    /// A release of GCC.
    pub(super) since: u32,
    pub(super) shift: u8,
}
