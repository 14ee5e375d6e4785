//! One access to memory, as a base, an offset and a size.

use rtlssa_rtl::{Address, Code, CodeClass, Expr, Machine, Mode};

use crate::{DefId, InsnInfo};

/// The part of an address that is not constant: symbols and SSA values.
///
/// The bases of `[r90]` and `[r90 + 8]` are equal, unless `r90` is set in between. A base borrows
/// nothing, so it can be the key of a table that outlives changes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Base {
    address_space: u32,
    /// The factor of each term, and then its nodes in prefix order.
    nodes: Vec<Node>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Node {
    Factor(i64),
    Value(DefId, Mode),
    Symbol(String),
    Int(i64),
    Subreg { mode: Mode, lsb: u32 },
    Operation(Code, Mode),
}

impl Base {
    fn of(machine: &Machine, insn: InsnInfo<'_>, mem: Expr<'_>) -> Option<Self> {
        let address = Address::of(mem);
        if address.is_rounded() {
            return None;
        }
        let mut nodes = Vec::new();
        for (term, factor) in address.terms() {
            nodes.push(Node::Factor(factor));
            for part in term.walk() {
                nodes.push(Node::of(machine, insn, part)?);
            }
        }
        Some(Self { address_space: mem.mem_attrs()?.address_space, nodes })
    }

    /// The SSA values in it.
    pub fn values(&self) -> impl Iterator<Item = DefId> {
        self.nodes.iter().filter_map(|node| match node {
            Node::Value(def, _) => Some(*def),
            _ => None,
        })
    }
}

impl Node {
    /// `None` if two parts that look alike may yet have different values.
    fn of(machine: &Machine, insn: InsnInfo<'_>, part: Expr<'_>) -> Option<Self> {
        let mode = part.mode();
        match part.code() {
            Code::ConstInt => Some(Self::Int(part.as_int()?)),
            Code::SymbolRef => Some(Self::Symbol(part.as_symbol()?.name.to_owned())),
            Code::Reg if machine.reg_count(part.as_reg()?, mode) == 1 => {
                let def = insn.find_use(part.as_reg()?)?.def()?;
                Some(Self::Value(def.look_through_degenerate_phi().id(), mode))
            }
            Code::Subreg if mode.size() <= part.operand(0).mode().size() => {
                Some(Self::Subreg { mode, lsb: part.subreg_lsb()? })
            }
            code => match code.class() {
                CodeClass::Unary | CodeClass::Binary | CodeClass::Commutative => {
                    Some(Self::Operation(code, mode))
                }
                _ => None,
            },
        }
    }
}

/// A `mem` that an insn loads or stores. [`Memory::refs`](crate::Memory::refs) finds them.
#[derive(Clone, Debug)]
pub struct MemRef<'a> {
    insn: InsnInfo<'a>,
    mem: Expr<'a>,
    is_store: bool,
    base: Option<Base>,
    offset: i64,
    size: Option<u64>,
}

impl<'a> MemRef<'a> {
    pub(super) fn new(
        machine: &Machine,
        insn: InsnInfo<'a>,
        mem: Expr<'a>,
        is_store: bool,
    ) -> Self {
        let base = Base::of(machine, insn, mem);
        let offset = Address::of(mem).offset();
        Self { insn, mem, is_store, base, offset, size: mem.mem_size() }
    }

    pub(super) fn without_size(self) -> Self {
        Self { size: None, ..self }
    }

    /// The insn that makes the access.
    pub fn insn(&self) -> InsnInfo<'a> {
        self.insn
    }

    /// The `mem`.
    pub fn mem(&self) -> Expr<'a> {
        self.mem
    }

    /// Whether it is written, and not read.
    pub fn is_store(&self) -> bool {
        self.is_store
    }

    /// The address without its offset. An address has none if it loads, is rounded, increments its
    /// register or has an `unspec`.
    pub fn base(&self) -> Option<&Base> {
        self.base.as_ref()
    }

    /// The constant in the address.
    pub fn offset(&self) -> i64 {
        self.offset
    }

    /// The number of bytes, if that is a known constant.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// By how many bytes `other` starts later, if the two have the same base.
    pub fn distance_to(&self, other: &MemRef<'_>) -> Option<i64> {
        if self.base()? != other.base()? {
            return None;
        }
        other.offset.checked_sub(self.offset)
    }

    /// Whether it is sure to have every byte of `other`.
    pub fn covers(&self, other: &MemRef<'_>) -> bool {
        match (self.distance_to(other), self.size, other.size) {
            (Some(start @ 0..), Some(size), Some(other_size)) => start as u64 + other_size <= size,
            _ => false,
        }
    }

    /// The lowest bit of its value that is in the bytes of `part`, if it [covers](Self::covers) them.
    pub fn lsb_of(&self, part: &MemRef<'_>) -> Option<u32> {
        if !self.covers(part) {
            return None;
        }
        let byte = self.distance_to(part)?.try_into().ok()?;
        self.mem.pool().machine()?.subreg_lsb(part.mem.mode(), self.mem.mode(), byte)
    }
}
