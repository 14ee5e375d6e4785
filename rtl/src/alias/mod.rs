//! Whether two memory references may overlap, and whether an expression may trap.

mod address;
mod symbols;
mod trap;

pub use self::address::Address;
use self::address::Base;
use crate::{Code, Expr, MemAttrs, Mode, RegNo, RtxFlags};

/// The rules by which memory references are told apart. The default ones assume nothing that the
/// function or its [`Unit`](crate::Unit) does not show.
///
/// ```
/// use rtlssa_rtl::{Aliasing, Code, ExprPool, Mode, RegNo};
///
/// let mut pool = ExprPool::new();
/// let (base, four) = (pool.reg(Mode::DI, RegNo(90)), pool.int(4));
/// let next = pool.binary(Code::Plus, Mode::DI, base, four);
/// let low = pool.mem(Mode::SI, base);
/// let high = pool.mem(Mode::SI, next);
/// let both = pool.mem(Mode::DI, base);
/// let may_alias = |a, b| Aliasing::default().may_alias(pool.get(a), pool.get(b), |_| true);
/// assert!(!may_alias(low, high) && may_alias(both, high));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Aliasing {
    trusts_alias_sets: bool,
    trusts_names: bool,
}

impl Aliasing {
    /// Also takes references in different alias sets, other than 0, to be apart.
    ///
    /// A dump does not show that the set of a structure includes those of its members, or that of
    /// `void *` those of other pointers. This is wrong for code that reaches one object both ways.
    #[must_use]
    pub fn with_alias_sets(self) -> Self {
        Self { trusts_alias_sets: true, ..self }
    }

    /// Also takes two symbols that the file defines to be different objects.
    ///
    /// A dump does not show the `alias` attribute, so this is wrong for variables that have it. It
    /// adds nothing where the function's [`Unit`](crate::Unit) has the assembly.
    #[must_use]
    pub fn with_distinct_definitions(self) -> Self {
        Self { trusts_names: true, ..self }
    }

    /// Whether the `mem`s `a` and `b`, of which at least one is written, may share a byte.
    /// `is_same` tells whether a register has the same value for both.
    ///
    /// Two volatile references always may, so that they keep their order.
    pub fn may_alias(self, a: Expr<'_>, b: Expr<'_>, is_same: impl Fn(RegNo) -> bool) -> bool {
        let (Some(a_attrs), Some(b_attrs)) = (a.mem_attrs(), b.mem_attrs()) else { return true };
        if is_barrier(a, a_attrs)
            || is_barrier(b, b_attrs)
            || a.is_volatile() && b.is_volatile()
            || a_attrs.address_space != b_attrs.address_space
        {
            return true;
        }
        let a_address = Address::of(a);
        let b_address = Address::of(b);
        if a_address.has_terms_of(&b_address, is_same) {
            return ranges_meet(a, &a_address, b, &b_address).unwrap_or(true);
        }
        let is_read_only = |mem: Expr<'_>| mem.flags().contains(RtxFlags::UNCHANGING);
        if is_read_only(a) != is_read_only(b) {
            return false;
        }
        if let (Some(a_base), Some(b_base)) = (a_address.base(), b_address.base())
            && self.are_distinct(a_base, b_base)
        {
            return false;
        }
        let (a_set, b_set) = (a_attrs.alias_set, b_attrs.alias_set);
        !self.trusts_alias_sets || a_set == b_set || a_set == 0 || b_set == 0
    }

    fn are_distinct(self, a: Base<'_>, b: Base<'_>) -> bool {
        match (a, b) {
            (Base::Symbol(a), Base::Symbol(b)) => self.are_distinct_symbols(a, b),
            (Base::Stack(_), Base::Stack(_)) => false,
            _ => true,
        }
    }
}

/// Whether `mem` stands for all of memory.
fn is_barrier(mem: Expr<'_>, attrs: &MemAttrs) -> bool {
    mem.operand(0).code() == Code::Scratch || attrs.alias_set < 0
}

impl Expr<'_> {
    /// For a `mem`: how many bytes it covers, if that is a known constant.
    pub fn mem_size(self) -> Option<u64> {
        if self.code() == Code::Mem { size_of(self) } else { None }
    }
}

/// The bytes that `mem` covers.
fn size_of(mem: Expr<'_>) -> Option<u64> {
    match mem.mode() {
        Mode::BLK => {
            let size = mem.mem_attrs()?.size?.to_constant()?;
            if size > 0 { Some(size as u64) } else { None }
        }
        mode if mode.is_scalable() => None,
        mode => mem.pool().machine_or_plain().size_of(mode).map(u64::from),
    }
}

/// Whether two references whose addresses differ only in their offsets overlap.
fn ranges_meet(
    a: Expr<'_>,
    a_address: &Address<'_>,
    b: Expr<'_>,
    b_address: &Address<'_>,
) -> Option<bool> {
    let range = |mem: Expr<'_>, address: &Address<'_>| {
        Some((
            address.offset.wrapping_sub(address.slack.into()),
            size_of(mem)? + u64::from(address.slack),
        ))
    };
    let (a_start, a_size) = range(a, a_address)?;
    let (b_start, b_size) = range(b, b_address)?;
    // Addresses wrap at the narrowest of their modes.
    let pointer = a.pool().machine().map(|machine| machine.pointer_mode);
    let modes = [a.operand(0).mode(), b.operand(0).mode()].into_iter().chain(pointer);
    let bits = modes.filter_map(Mode::int_bits).fold(64, u32::min);
    let distance = |from: i64, to: i64| to.wrapping_sub(from) as u64 & (u64::MAX >> (64 - bits));
    Some(distance(a_start, b_start) < a_size || distance(b_start, a_start) < b_size)
}
