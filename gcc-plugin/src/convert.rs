//! Making GCC's expressions of ours.

use std::cell::RefCell;

use rtlssa_rtl::{Code, Expr, InsnUid, Mode, RegNo, Symbol, SymbolFlags, View};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::gcc::{self, Rtx, RtxInsn};
use crate::hosts::{Hosts, Origin};

/// What becomes of the parts that GCC has already.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Parts {
    Copied,
    Shared,
}

pub(crate) struct Converter<'h> {
    pub(crate) hosts: &'h Hosts,
    /// GCC's pseudos for those that passes made.
    new_pseudos: RefCell<FxHashMap<(RegNo, Mode), Option<Rtx>>>,
    /// Likewise its labels.
    new_labels: RefCell<FxHashMap<InsnUid, RtxInsn>>,
    /// Its symbols for the names that the function did not use.
    new_symbols: RefCell<FxHashMap<String, Option<Rtx>>>,
    /// The operations that were made for the current question.
    temporaries: RefCell<Vec<Rtx>>,
}

impl<'h> Converter<'h> {
    pub(crate) fn new(hosts: &'h Hosts) -> Self {
        Self {
            hosts,
            new_pseudos: RefCell::default(),
            new_labels: RefCell::default(),
            new_symbols: RefCell::default(),
            temporaries: RefCell::default(),
        }
    }

    /// GCC's label for `uid`. For one that a pass made, it is in no chain yet.
    pub(crate) fn label(&self, uid: InsnUid) -> RtxInsn {
        if let Some(label) = self.hosts.label(uid) {
            return label;
        }
        *self.new_labels.borrow_mut().entry(uid).or_insert_with(|| gcc::new_label())
    }

    fn symbol(&self, Symbol { name, flags, .. }: Symbol<'_>) -> Option<Rtx> {
        if let Some(symbol) = self.hosts.symbol(name) {
            return Some(symbol);
        }
        let declare = || gcc::symbol(name.into(), flags.contains(SymbolFlags::FUNCTION));
        *self.new_symbols.borrow_mut().entry(name.into()).or_insert_with(declare)
    }

    /// An expression that shares with others only what GCC allows to be shared.
    pub(crate) fn convert(&self, expr: Expr<'_>) -> Option<Rtx> {
        self.build(expr, Parts::Copied)
    }

    /// Lends `ask` an expression that shares parts with GCC's insns, and then frees the other parts.
    /// GCC seldom collects its garbage, and most questions lead to nothing.
    pub(crate) fn lend<T>(&self, expr: Expr<'_>, ask: impl FnOnce(Rtx) -> T) -> Option<T> {
        let answer = self.build(expr, Parts::Shared).map(ask);
        for temporary in self.temporaries.borrow_mut().drain(..) {
            gcc::free(temporary);
        }
        answer
    }

    fn build(&self, expr: Expr<'_>, parts: Parts) -> Option<Rtx> {
        let fresh = match self.hosts.origin(expr) {
            // A copy of a scratch would be another one.
            Some(Origin::Same(rtx)) if expr.code() == Code::Scratch => return Some(rtx),
            Some(Origin::Same(rtx)) if parts == Parts::Shared => return Some(rtx),
            Some(Origin::Same(rtx)) => return Some(gcc::copy(rtx)),
            Some(Origin::Derived(rtx)) if expr.operands().len() == 0 => return Some(rtx),
            Some(Origin::Derived(rtx)) if expr.code() != Code::ConstVector => {
                gcc::with_operands(rtx, self.operands(expr, parts)?[..].into())?
            }
            _ if expr.operands().len() == 0 => return self.new_leaf(expr),
            _ => self.new_operation(expr, parts)?,
        };
        gcc::set_flags(fresh, expr.flags().bits());
        if parts == Parts::Shared {
            self.temporaries.borrow_mut().push(fresh);
        }
        Some(fresh)
    }

    fn operands(&self, expr: Expr<'_>, parts: Parts) -> Option<SmallVec<[Rtx; 4]>> {
        let mut operands = SmallVec::new();
        for operand in expr.operands() {
            match self.build(operand, parts) {
                Some(rtx) => operands.push(rtx),
                // A variable whose value GCC cannot express only becomes unknown to the debugger.
                None if expr.code() == Code::VarLocation => operands.push(gcc::unknown_value()),
                None => return None,
            }
        }
        Some(operands)
    }

    fn new_leaf(&self, expr: Expr<'_>) -> Option<Rtx> {
        let mode = self.hosts.names.mode(expr.mode())?;
        match expr.view() {
            View::Int(_) | View::WideInt(_) => {
                expr.as_wide_int().map(|value| gcc::int(value as i64, (value >> 64) as i64))
            }
            View::Reg(reg) if self.hosts.is_new_reg(reg) => {
                let mut pseudos = self.new_pseudos.borrow_mut();
                *pseudos.entry((reg, expr.mode())).or_insert_with(|| gcc::new_pseudo(mode))
            }
            View::Reg(reg) => gcc::reg(mode, reg.0),
            View::Symbol(symbol) => self.symbol(symbol),
            View::Label(label) => Some(gcc::label_ref(mode, self.label(label))),
            View::Text(Code::ConstDouble, _) => match expr.as_float()? {
                // Its payload is not known.
                value if value.is_nan() => None,
                value => gcc::float(mode, value.to_bits()),
            },
            View::Nullary(code) => {
                gcc::operation(self.hosts.names.code(code)?, mode, [][..].into())
            }
            _ => None,
        }
    }

    fn new_operation(&self, expr: Expr<'_>, parts: Parts) -> Option<Rtx> {
        let mode = self.hosts.names.mode(expr.mode())?;
        let operands = self.operands(expr, parts)?;
        match expr.view() {
            View::Subreg(_, byte) => {
                gcc::subreg(mode, operands[0], byte.to_constant()?.try_into().ok()?)
            }
            View::Mem(_) => {
                let attrs = expr.mem_attrs()?;
                gcc::mem(mode, operands[0], attrs.alias_set, attrs.align, attrs.address_space)
            }
            View::Vector(..) => None,
            _ => gcc::operation(self.hosts.names.code(expr.code())?, mode, operands[..].into()),
        }
    }
}
