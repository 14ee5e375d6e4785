//! Expressions, as seen through a borrow of their pool.

mod attrs;
pub(crate) mod code;
mod float;
mod import;
mod make;
pub(crate) mod pool;
mod view;
mod walk;

use std::fmt;
use std::hash::{Hash, Hasher};

use rtlssa_cfg::id::Id;

pub use self::attrs::{
    HostHandle, MemAttrs, PolyInt, RegAttrs, RtxFlags, Symbol, SymbolFlags, Text, VectorEncoding,
};
use self::code::Format;
pub use self::code::{Code, CodeClass};
use self::pool::{ABSENT, Node};
pub use self::pool::{ExprId, ExprPool};
pub use self::view::{Asm, View};
use self::walk::Walk;
use crate::{InsnUid, Mode, RegNo};

/// An expression, ready to be looked into. Match on its [`view`](Self::view).
///
/// `==` is GCC's `rtx_equal_p`: it compares what expressions compute, and overlooks attributes
/// and every flag but volatility. A dump does not show all the bits of a NaN or of a decimal float,
/// so such a constant equals only itself.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    pool: &'a ExprPool,
    node: &'a Node,
    id: ExprId,
}

impl<'a> Expr<'a> {
    #[inline]
    pub(crate) fn new(pool: &'a ExprPool, id: ExprId) -> Self {
        Self { pool, node: &pool.nodes[id.index()], id }
    }

    #[inline]
    fn in_slot(pool: &'a ExprPool, slot: u32) -> Self {
        Self { pool, node: &pool.nodes[slot as usize], id: ExprId::from_index(slot as usize) }
    }

    /// The id, which borrows nothing.
    #[inline]
    pub fn id(self) -> ExprId {
        self.id
    }

    /// The pool that holds the expression.
    #[inline]
    pub fn pool(self) -> &'a ExprPool {
        self.pool
    }

    /// What the expression is or does.
    #[inline]
    pub fn code(self) -> Code {
        self.node.code
    }

    /// The mode of its value.
    #[inline]
    pub fn mode(self) -> Mode {
        self.pool.mode(self.node.mode)
    }

    /// Its one-letter marks.
    #[inline]
    pub fn flags(self) -> RtxFlags {
        self.node.flags
    }

    /// The host's object that this expression was made from.
    pub fn host(self) -> Option<HostHandle> {
        self.pool.hosts.get(self.id).copied().flatten()
    }

    /// The expressions directly inside this one.
    #[inline]
    pub fn operands(self) -> Operands<'a> {
        let slots = &self.node.slots;
        let slots = match self.code().inline_operands() {
            Some(count) => &slots[..count.into()],
            None => &self.pool.lists[slots[0] as usize..][..slots[1] as usize],
        };
        Operands { pool: self.pool, slots: slots.iter() }
    }

    /// The operand at `index`.
    ///
    /// # Panics
    /// If there is none.
    #[inline]
    pub fn operand(self, index: usize) -> Self {
        match self.code().inline_operands() {
            Some(count) if index < count.into() => self.slot_expr(index),
            _ => self.operands().nth(index).expect("the expression has that many operands"),
        }
    }

    /// This expression and all inside it, each before its operands.
    #[inline]
    pub fn walk(self) -> impl Iterator<Item = Expr<'a>> {
        Walk::new(self)
    }

    /// The elements of a `parallel`, or else the expression itself.
    #[inline]
    pub fn effects(self) -> impl Iterator<Item = Expr<'a>> + Clone {
        let (whole, elements) = if self.code() == Code::Parallel {
            (None, self.operands())
        } else {
            (Some(self), Operands { pool: self.pool, slots: [].iter() })
        };
        whole.into_iter().chain(elements)
    }

    /// What a `cond_exec` does if its condition holds. Any other pattern is its own body.
    pub fn body(self) -> Self {
        if self.code() == Code::CondExec { self.operand(1) } else { self }
    }

    #[inline]
    pub(crate) fn slot(self, index: usize) -> u32 {
        self.node.slots[index]
    }

    #[inline]
    fn slot_expr(self, index: usize) -> Self {
        Self::in_slot(self.pool, self.slot(index))
    }

    pub(crate) fn slot_text(self, index: usize) -> Option<&'a str> {
        let slot = self.slot(index);
        if slot != ABSENT { Some(self.pool.text(Text::from_index(slot as usize))) } else { None }
    }

    fn limbs(self) -> &'a [i64] {
        &self.pool.limbs[self.slot(0) as usize..][..self.slot(1) as usize]
    }

    /// The value of a `const_int`.
    #[inline]
    pub fn as_int(self) -> Option<i64> {
        if self.code() != Code::ConstInt {
            return None;
        }
        Some(i64::from(self.slot(0)) | (i64::from(self.slot(1)) << 32))
    }

    /// The value of a `const_int`, or of a `const_wide_int` that fits 128 bits.
    #[inline]
    pub fn as_wide_int(self) -> Option<i128> {
        match self.view() {
            View::Int(value) | View::WideInt(&[value]) => Some(value.into()),
            View::WideInt(&[low, high]) => Some(i128::from(high) << 64 | i128::from(low as u64)),
            _ => None,
        }
    }

    /// The value of a `const_double`, if an `f64` holds it exactly.
    pub fn as_float(self) -> Option<f64> {
        if self.code() != Code::ConstDouble {
            return None;
        }
        float::parse(self.slot_text(0)?)
    }

    /// The number of a `reg`.
    #[inline]
    pub fn as_reg(self) -> Option<RegNo> {
        if self.code() == Code::Reg { Some(RegNo(self.slot(0))) } else { None }
    }

    /// The destination and source of a `set`.
    #[inline]
    pub fn as_set(self) -> Option<(Self, Self)> {
        if self.code() == Code::Set { Some((self.slot_expr(0), self.slot_expr(1))) } else { None }
    }

    /// The label of a `label_ref`.
    #[inline]
    pub fn as_label(self) -> Option<InsnUid> {
        if self.code() == Code::LabelRef { Some(InsnUid(self.slot(0))) } else { None }
    }

    /// The contents of a `symbol_ref`.
    pub fn as_symbol(self) -> Option<Symbol<'a>> {
        if self.code() == Code::SymbolRef { Some(self.symbol()) } else { None }
    }

    fn symbol(self) -> Symbol<'a> {
        let pool = self.pool;
        let data = &self.pool.symbols[self.slot(0) as usize];
        Symbol {
            name: pool.text(data.name),
            flags: data.flags,
            decl: data.decl.map(|text| pool.text(text)),
        }
    }

    /// The attributes of a `reg` that has some.
    pub fn reg_attrs(self) -> Option<&'a RegAttrs> {
        if self.code() != Code::Reg {
            return None;
        }
        // `ABSENT` is beyond the end of any table.
        self.pool.reg_attrs.get(self.slot(1) as usize)
    }

    /// The attributes of a `mem`.
    pub fn mem_attrs(self) -> Option<&'a MemAttrs> {
        if self.code() == Code::Mem {
            Some(&self.pool.mem_attrs[self.slot(1) as usize])
        } else {
            None
        }
    }

    /// Whether this very expression is a volatile memory reference, asm or unspec.
    #[inline]
    pub fn is_volatile(self) -> bool {
        match self.code() {
            Code::Mem | Code::AsmOperands | Code::AsmInput => {
                self.flags().contains(RtxFlags::VOLATILE)
            }
            code => code == Code::UnspecVolatile,
        }
    }

    /// Whether working out the value does anything more: a volatile access, a call, a trap or an
    /// auto-increment.
    pub fn has_side_effects(self) -> bool {
        self.walk().any(|part| {
            part.is_volatile()
                || part.code().class() == CodeClass::AutoInc
                || matches!(part.code(), Code::Call | Code::TrapIf | Code::AsmInput)
        })
    }

    /// Whether this pattern only copies things to themselves, clobbers of registers aside.
    pub fn does_nothing(self) -> bool {
        if let Some((dest, src)) = self.as_set() {
            return dest == src && !self.has_side_effects();
        }
        let is_self_copy = |effect: Self| effect.as_set().is_some_and(|(dest, src)| dest == src);
        let is_clobber = |effect: Self| {
            effect.code() == Code::Clobber
                && matches!(effect.operand(0).code(), Code::Reg | Code::Scratch)
        };
        self.effects().any(is_self_copy)
            && self.effects().all(|effect| is_self_copy(effect) || is_clobber(effect))
            && !self.has_side_effects()
    }

    /// Whether all but the code is the same.
    fn same_rest(self, other: Expr<'_>) -> bool {
        self.mode() == other.mode()
            && self.is_volatile() == other.is_volatile()
            && self.same_payload(other)
            && self.operands().eq(other.operands())
    }

    /// Whether what is stored beside the operands is the same. The codes are equal.
    fn same_payload(self, other: Expr<'_>) -> bool {
        let same_text = |index| self.slot_text(index) == other.slot_text(index);
        match self.code().format() {
            Format::Int => self.as_int() == other.as_int(),
            Format::WideInt | Format::PolyInt => self.limbs() == other.limbs(),
            Format::Reg | Format::Label => self.slot(0) == other.slot(0),
            Format::Subreg => self.node.slots[1..] == other.node.slots[1..],
            Format::Vector => self.slot(2) == other.slot(2),
            Format::Symbol => self.symbol().name == other.symbol().name,
            Format::Mem => {
                let space = |mem: Expr<'_>| mem.mem_attrs().map(|attrs| attrs.address_space);
                space(self) == space(other)
            }
            Format::Verbatim if self.code() == Code::ConstDouble => {
                let exact = |text| float::exact_part(text).unwrap_or(text);
                let (ours, theirs) = (self.slot_text(0).map(exact), other.slot_text(0).map(exact));
                // Only identity tells that two NaNs have the same payload.
                let is_same_object = match (self.host(), other.host()) {
                    (Some(ours), Some(theirs)) => ours == theirs,
                    _ => self.id == other.id,
                };
                ours == theirs && (is_same_object || ours.is_some_and(float::shows_all_bits))
            }
            Format::String | Format::AsmInput | Format::Verbatim => same_text(0),
            Format::VarLocation => same_text(1),
            Format::Unspec | Format::Link => same_text(2),
            Format::AsmOperands => {
                let (a, b) = (self.asm(), other.asm());
                (a.template, a.output_constraint, a.output_number, a.inputs.len())
                    == (b.template, b.output_constraint, b.output_number, b.inputs.len())
            }
            _ => true,
        }
    }
}

impl PartialEq for Expr<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.code() == other.code()
            && (std::ptr::eq(self.node, other.node) || self.same_rest(*other))
    }
}

impl Eq for Expr<'_> {}

/// Equal expressions hash alike, even from two pools.
impl Hash for Expr<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for part in self.walk() {
            (part.code(), part.mode(), part.as_int(), part.as_reg()).hash(state);
            part.as_symbol().map(|symbol| symbol.name).hash(state);
        }
    }
}

impl fmt::Debug for Expr<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Some operands of an expression.
#[derive(Clone)]
pub struct Operands<'a> {
    pool: &'a ExprPool,
    slots: std::slice::Iter<'a, u32>,
}

impl<'a> Operands<'a> {
    #[inline]
    fn resolve(&self, slot: Option<&u32>) -> Option<Expr<'a>> {
        Some(Expr::in_slot(self.pool, *slot?))
    }

    pub(crate) fn split_at(self, index: usize) -> (Self, Self) {
        let (before, after) = self.slots.as_slice().split_at(index);
        (Self { slots: before.iter(), ..self }, Self { slots: after.iter(), ..self })
    }
}

impl<'a> Iterator for Operands<'a> {
    type Item = Expr<'a>;

    #[inline]
    fn next(&mut self) -> Option<Expr<'a>> {
        let slot = self.slots.next();
        self.resolve(slot)
    }

    #[inline]
    fn nth(&mut self, index: usize) -> Option<Expr<'a>> {
        let slot = self.slots.nth(index);
        self.resolve(slot)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.slots.size_hint()
    }
}

impl DoubleEndedIterator for Operands<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        let slot = self.slots.next_back();
        self.resolve(slot)
    }
}

impl ExactSizeIterator for Operands<'_> {}

impl fmt::Debug for Operands<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
