//! Expressions that are still to be made.

use rtlssa_rtl::{Code, Expr, ExprId, InsnUid, Mode, RegNo};

use crate::{DefId, Operand, Pattern};

/// An expression or a pattern for an attempt to [make](crate::Attempt::make), as
/// [`rtx!`](crate::rtx) gives it. It borrows nothing, but it lasts no longer than any [`Pattern`]
/// inside it.
///
/// Where a mode is `None`, it comes from the context, or else from the operands.
#[derive(Clone, Debug)]
#[must_use = "give it to an attempt"]
pub struct Rtx<'a> {
    pub(super) node: Node<'a>,
    pub(super) mode: Option<Mode>,
    pub(super) operands: Vec<Rtx<'a>>,
}

#[derive(Clone, Debug)]
pub(super) enum Node<'a> {
    Operand(Operand),
    Pattern(Box<Pattern<'a>>),
    Value(DefId),
    Expr(ExprId, Code),
    Int(i64),
    Reg(RegNo),
    Label(InsnUid),
    Subreg(u32),
    Lowpart,
    /// The operands are a `mem` and its new address.
    WithAddress,
    Unspec(Code, &'static str),
    Operation(Code),
}

impl<'a> Rtx<'a> {
    fn leaf(node: Node<'a>, mode: Option<Mode>) -> Self {
        Self { node, mode, operands: Vec::new() }
    }

    /// A `const_int`. It is sign-extended from the mode of its context.
    pub fn int(value: i64) -> Self {
        Self::leaf(Node::Int(value), None)
    }

    /// The register of the set or phi `def`, as it holds that value.
    pub fn value(mode: Mode, def: DefId) -> Self {
        Self::leaf(Node::Value(def), Some(mode))
    }

    /// An expression of the function, such as a `symbol_ref`. It names no values, so an attempt
    /// refuses to read a register or memory in it.
    pub fn expr(expr: Expr<'_>) -> Self {
        Self::leaf(Node::Expr(expr.id(), expr.code()), Some(expr.mode()))
    }

    /// A register to set or to clobber. It names no value, so it cannot be read.
    pub fn reg(mode: Option<Mode>, reg: RegNo) -> Self {
        Self::leaf(Node::Reg(reg), mode)
    }

    /// A `label_ref`.
    pub fn label_ref(mode: Option<Mode>, label: InsnUid) -> Self {
        Self::leaf(Node::Label(label), mode)
    }

    /// `(subreg:mode inner byte)`, with nothing simplified.
    pub fn subreg(mode: Option<Mode>, inner: Self, byte: u32) -> Self {
        Self { node: Node::Subreg(byte), mode, operands: vec![inner] }
    }

    /// The low part of `whole`, as simple as it can be. In a wider mode, the bits above are undefined.
    #[doc(alias = "gen_lowpart")]
    pub fn lowpart(mode: Option<Mode>, whole: Self) -> Self {
        Self { node: Node::Lowpart, mode, operands: vec![whole] }
    }

    /// The memory reference `mem` with another `address` for the same bytes. It keeps its mode, its
    /// attributes and the state of memory that it reads.
    #[doc(alias = "replace_equiv_address")]
    pub fn with_address(mem: impl Into<Self>, address: impl Into<Self>) -> Self {
        Self { node: Node::WithAddress, mode: None, operands: vec![mem.into(), address.into()] }
    }

    /// An `unspec` or an `unspec_volatile`, whichever `code` is.
    pub fn unspec(
        code: Code,
        mode: Option<Mode>,
        name: &'static str,
        operands: impl IntoIterator<Item = Self>,
    ) -> Self {
        Self { node: Node::Unspec(code, name), mode, operands: operands.into_iter().collect() }
    }

    /// An expression made of operands alone: arithmetic, `mem`, `set`, `parallel` and the like.
    pub fn operation(
        code: Code,
        mode: Option<Mode>,
        operands: impl IntoIterator<Item = Self>,
    ) -> Self {
        Self { node: Node::Operation(code), mode, operands: operands.into_iter().collect() }
    }
}

impl From<Operand> for Rtx<'_> {
    fn from(operand: Operand) -> Self {
        Self::leaf(Node::Operand(operand), None)
    }
}

impl<'a> From<Pattern<'a>> for Rtx<'a> {
    fn from(pattern: Pattern<'a>) -> Self {
        Self::leaf(Node::Pattern(Box::new(pattern)), None)
    }
}

impl<'a> From<&Pattern<'a>> for Rtx<'a> {
    fn from(pattern: &Pattern<'a>) -> Self {
        pattern.clone().into()
    }
}
