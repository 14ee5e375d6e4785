//! Making expressions, afresh or from others.

use rtlssa_cfg::id::Id;
use smallvec::SmallVec;

use super::code::Format;
use super::pool::{ABSENT, ModeIndex, Node, SymbolData, push_index};
use crate::{
    Code, Expr, ExprId, ExprPool, HostHandle, InsnUid, MemAttrs, Mode, PolyInt, RegAttrs, RegNo,
    RtxFlags, Symbol,
};

impl ExprPool {
    #[inline]
    fn make(&mut self, code: Code, mode: Mode, slots: [u32; 3]) -> ExprId {
        let mode = self.mode_index(mode);
        self.push(Node { code, flags: RtxFlags::empty(), mode, slots })
    }

    /// An expression made of operands alone: arithmetic, `set`, `parallel` and the like.
    ///
    /// # Panics
    /// If `code` needs something else, or another number of operands.
    pub fn operation(&mut self, code: Code, mode: Mode, operands: &[ExprId]) -> ExprId {
        if matches!(code.format(), Format::List | Format::Vector) {
            let slots = self.list_slots(operands, 0);
            return self.make(code, mode, slots);
        }
        assert_eq!(code.arity(), Some(operands.len()), "wrong operands for `{code}`");
        self.make(code, mode, std::array::from_fn(|i| operands.get(i).map_or(0, |id| id.slot())))
    }

    /// An [`operation`](Self::operation) with no operand, such as `pc` or `scratch`.
    pub fn nullary(&mut self, code: Code, mode: Mode) -> ExprId {
        self.operation(code, mode, &[])
    }

    /// An [`operation`](Self::operation) with one operand.
    pub fn unary(&mut self, code: Code, mode: Mode, operand: ExprId) -> ExprId {
        self.operation(code, mode, &[operand])
    }

    /// An [`operation`](Self::operation) with two operands.
    pub fn binary(&mut self, code: Code, mode: Mode, left: ExprId, right: ExprId) -> ExprId {
        self.operation(code, mode, &[left, right])
    }

    /// `(set dest src)`.
    pub fn set(&mut self, dest: ExprId, src: ExprId) -> ExprId {
        self.binary(Code::Set, Mode::VOID, dest, src)
    }

    /// `(clobber dest)`.
    pub fn clobber(&mut self, dest: ExprId) -> ExprId {
        self.unary(Code::Clobber, Mode::VOID, dest)
    }

    /// `(parallel [effects...])`.
    pub fn parallel(&mut self, effects: &[ExprId]) -> ExprId {
        self.operation(Code::Parallel, Mode::VOID, effects)
    }

    /// `(const_int value)`.
    #[inline]
    pub fn int(&mut self, value: i64) -> ExprId {
        let slots = [value as u32, (value >> 32) as u32, 0];
        let code = Code::ConstInt;
        let flags = RtxFlags::empty();
        let mode = ModeIndex::VOID;
        self.push(Node { code, flags, mode, slots })
    }

    /// A `const_int` if `value` fits one, else a `const_wide_int`.
    pub fn wide_int(&mut self, value: i128) -> ExprId {
        if let Ok(value) = i64::try_from(value) {
            return self.int(value);
        }
        let slots = self.limb_slots(&[value as i64, (value >> 64) as i64]);
        self.make(Code::ConstWideInt, Mode::VOID, slots)
    }

    /// A `const_poly_int`.
    pub fn poly_int(&mut self, mode: Mode, value: PolyInt) -> ExprId {
        let slots = self.limb_slots(&[value.constant, value.scaled]);
        self.make(Code::ConstPolyInt, mode, slots)
    }

    /// A `const_double`.
    pub fn float(&mut self, mode: Mode, value: f64) -> ExprId {
        let text = self.text_slot(Some(&super::float::print(value)));
        self.make(Code::ConstDouble, mode, [text, 0, 0])
    }

    /// `(reg:mode reg)`.
    pub fn reg(&mut self, mode: Mode, reg: RegNo) -> ExprId {
        self.make(Code::Reg, mode, [reg.0, ABSENT, 0])
    }

    /// A register that knows what it stands for.
    pub fn reg_with_attrs(&mut self, mode: Mode, reg: RegNo, attrs: RegAttrs) -> ExprId {
        let attrs = push_index(&mut self.reg_attrs, attrs);
        self.make(Code::Reg, mode, [reg.0, attrs, 0])
    }

    /// `(subreg:mode inner byte)`.
    pub fn subreg(&mut self, mode: Mode, inner: ExprId, byte: u32) -> ExprId {
        self.make(Code::Subreg, mode, [inner.slot(), byte, 0])
    }

    /// `(mem:mode address)`, of which only the size is known.
    pub fn mem(&mut self, mode: Mode, address: ExprId) -> ExprId {
        self.mem_with_attrs(mode, address, MemAttrs::for_mode(mode))
    }

    /// A memory reference with the given attributes.
    pub fn mem_with_attrs(&mut self, mode: Mode, address: ExprId, attrs: MemAttrs) -> ExprId {
        let attrs = push_index(&mut self.mem_attrs, attrs);
        self.make(Code::Mem, mode, [address.slot(), attrs, 0])
    }

    /// A `symbol_ref`.
    pub fn symbol(&mut self, mode: Mode, symbol: Symbol<'_>) -> ExprId {
        let name = self.add_text(symbol.name);
        let decl = symbol.decl.map(|text| self.add_text(text));
        let slots = self.symbol_slots(SymbolData { name, flags: symbol.flags, decl });
        self.make(Code::SymbolRef, mode, slots)
    }

    /// A `label_ref` to the label with the given uid.
    pub fn label_ref(&mut self, mode: Mode, label: InsnUid) -> ExprId {
        self.make(Code::LabelRef, mode, [label.0, 0, 0])
    }

    /// An `unspec` or an `unspec_volatile`, whichever `code` is.
    ///
    /// # Panics
    /// If it is neither.
    pub fn unspec(&mut self, code: Code, mode: Mode, name: &str, operands: &[ExprId]) -> ExprId {
        assert_eq!(code.format(), Format::Unspec, "`{code}` is not an unspec");
        let name = self.text_slot(Some(name));
        let slots = self.list_slots(operands, name);
        self.make(code, mode, slots)
    }

    /// The pattern of a debug insn which says that `variable` has `value`.
    pub fn var_location(&mut self, mode: Mode, variable: &str, value: ExprId) -> ExprId {
        let variable = self.text_slot(Some(variable));
        self.make(Code::VarLocation, mode, [value.slot(), variable, 0])
    }

    /// A copy of `expr` with other operands. Attributes, flags and the host's handle carry over.
    ///
    /// # Panics
    /// If the number of operands differs, unless `expr` is a plain list such as a `parallel`.
    pub fn with_operands(&mut self, expr: ExprId, operands: &[ExprId]) -> ExprId {
        let mut node = self.nodes[expr.index()];
        if node.code.format() != Format::List {
            assert_eq!(self.get(expr).operands().len(), operands.len(), "wrong operands");
        }
        if node.code.format().has_list() {
            node.slots = self.list_slots(operands, node.slots[2]);
        } else {
            for (slot, operand) in node.slots.iter_mut().zip(operands) {
                *slot = operand.slot();
            }
        }
        self.derive(expr, node)
    }

    /// `expr` with each part for which `replace` gives another swapped for that. It does not look
    /// inside what it swaps, and shares whatever does not change.
    pub fn rewrite(
        &mut self,
        expr: ExprId,
        replace: &mut impl FnMut(&mut Self, ExprId) -> Option<ExprId>,
    ) -> ExprId {
        if let Some(new) = replace(self, expr) {
            return new;
        }
        let old: SmallVec<[ExprId; 4]> = self.get(expr).operands().map(Expr::id).collect();
        let new: SmallVec<[ExprId; 4]> =
            old.iter().map(|&operand| self.rewrite(operand, replace)).collect();
        if new == old { expr } else { self.with_operands(expr, &new) }
    }

    /// A copy of `expr` with other flags.
    pub fn with_flags(&mut self, expr: ExprId, flags: RtxFlags) -> ExprId {
        self.derive(expr, Node { flags, ..self.nodes[expr.index()] })
    }

    fn derive(&mut self, original: ExprId, node: Node) -> ExprId {
        let copy = self.push(node);
        if let Some(host) = self.get(original).host() {
            self.set_host(copy, host);
        }
        copy
    }

    /// Records which of the host's objects `expr` was made from.
    pub fn set_host(&mut self, expr: ExprId, host: HostHandle) {
        *self.hosts.get_or_grow(expr) = Some(host);
    }
}
