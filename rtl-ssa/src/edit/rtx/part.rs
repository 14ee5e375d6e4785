//! What a match walks over: expressions, with or without the values that they read.

use std::marker::PhantomData;

use rtlssa_rtl::{Code, Expr, ExprId, Insn};

use crate::edit::bound::{BoundExpr, assignment_of};
use crate::{Attempt, Editor, InsnInfo, Operand, Pattern, Resource, SsaInsnId, Value};

/// A part of the subject of a match.
pub trait Part<'e>: Copy {
    /// What a name gets.
    type Capture;

    /// Its expression.
    fn expr(self) -> Expr<'e>;

    /// The part `inner` of it.
    fn with(self, inner: Expr<'e>) -> Self;

    /// What the definition of this register sets it to.
    fn source(self) -> Option<Self>;

    /// Whether the two stand for one value.
    fn is_same(self, other: Self) -> bool;

    /// The same for the capture of another match.
    fn equals(self, other: &Self::Capture) -> bool;

    /// Gives it to a name.
    fn capture(self) -> Self::Capture;
}

impl<'e> Part<'e> for Expr<'e> {
    type Capture = Self;

    #[inline]
    fn expr(self) -> Self {
        self
    }

    #[inline]
    fn with(self, inner: Self) -> Self {
        inner
    }

    fn source(self) -> Option<Self> {
        None
    }

    /// Two volatile loads or auto-increments look alike, but are two values.
    fn is_same(self, other: Self) -> bool {
        self == other && !self.has_side_effects()
    }

    fn equals(self, other: &Self) -> bool {
        self.is_same(*other)
    }

    #[inline]
    fn capture(self) -> Self {
        self
    }
}

/// What says which values an expression reads.
#[derive(Clone, Copy, Debug)]
enum Reader<'e> {
    Insn(InsnInfo<'e>),
    Pattern(&'e BoundExpr),
    /// This insn, which has changed since.
    Stale(SsaInsnId),
}

/// An expression with the values that it reads. Its captures are `C`s.
#[derive(Debug)]
pub struct Bound<'e, 'f, C> {
    editor: &'e Editor<'f>,
    expr: Expr<'e>,
    reader: Reader<'e>,
    capture: PhantomData<C>,
}

impl<C> Clone for Bound<'_, '_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Bound<'_, '_, C> {}

impl<'e, 'f, C> Bound<'e, 'f, C> {
    fn new(editor: &'e Editor<'f>, expr: Expr<'e>, reader: Reader<'e>) -> Self {
        Self { editor, expr, reader, capture: PhantomData }
    }

    /// The value that is read from `resource`, if there is just one and it is defined.
    fn value_of(self, resource: Resource) -> Option<Value> {
        let value = match self.reader {
            Reader::Insn(insn) => Value::of(insn.find_use(resource)?),
            Reader::Pattern(pattern) => {
                let mut reads = pattern.reads.iter().filter(|read| read.resource == resource);
                let first = reads.next()?;
                if reads.next().is_some() {
                    return None;
                }
                first.value
            }
            Reader::Stale(_) => return None,
        };
        if value == Value::Undefined { None } else { Some(value) }
    }

    /// The registers that `part` is, or memory if it is a `mem`.
    fn resources(self, part: Expr<'e>) -> impl Iterator<Item = Resource> {
        let machine = self.editor.func().machine();
        let regs = part.as_reg().map(|first| first.range(machine.reg_count(first, part.mode())));
        let memory = if part.code() == Code::Mem { Some(Resource::MEMORY) } else { None };
        regs.into_iter().flatten().map(Resource::from).chain(memory)
    }

    /// Equal expressions in two insns are one value only if they read the same values.
    ///
    /// ```text
    /// r91 = r90 + 1
    /// r90 = 5
    /// r92 = r91 - r90                   ; is not (minus (def (plus x _)) x)
    /// ```
    fn has_value_of(self, other: Bound<'_, '_, C>) -> bool {
        if self.expr != other.expr || self.expr.has_side_effects() {
            return false;
        }
        if let (Reader::Insn(own), Reader::Insn(others)) = (self.reader, other.reader)
            && own == others
        {
            return true;
        }
        self.expr.walk().flat_map(|part| self.resources(part)).all(|resource| {
            let value = self.value_of(resource);
            value.is_some() && value == other.value_of(resource)
        })
    }

    /// The definition must give all that is read, in the mode in which it is read.
    ///
    /// ```text
    /// ax:SI = r90 + 1
    /// r91 = ax:DI                       ; ax:DI is not r90 + 1
    /// ```
    fn definition(self) -> Option<Self> {
        let editor = self.editor;
        let Value::Def(def) = self.value_of(self.expr.as_reg()?.into())? else { return None };
        let def = editor.def(def);
        let (dest, src) = assignment_of(editor.func(), def).ok()?;
        let comes_from_there = |resource| {
            !editor.is_reserved(resource)
                && self.value_of(resource) == def.insn().find_def(resource).map(Value::from)
        };
        if dest != self.expr || !self.resources(self.expr).all(comes_from_there) {
            return None;
        }
        Some(Self::new(editor, src, Reader::Insn(def.insn())))
    }
}

impl<'e, 'f> Bound<'e, 'f, Operand> {
    pub(super) fn of_operand(editor: &'e Editor<'f>, operand: Operand) -> Self {
        let reader = editor.insn_of(operand).map_or(Reader::Stale(operand.insn()), Reader::Insn);
        Self::new(editor, editor.expr(operand), reader)
    }
}

impl<'e, 'f> Bound<'e, 'f, Pattern<'_>> {
    fn of_pattern(editor: &'e Editor<'f>, pattern: &'e Pattern<'_>) -> Self {
        let pattern = pattern.bound(editor.stamp);
        Self::new(editor, editor.func().expr(pattern.expr), Reader::Pattern(pattern))
    }
}

/// What a match with an editor gives for an operand.
pub trait Capture: Sized {
    /// Makes one.
    fn of(part: Bound<'_, '_, Self>) -> Self;

    /// Turns one back.
    fn to_part<'e, 'f>(&'e self, editor: &'e Editor<'f>) -> Bound<'e, 'f, Self>;
}

impl Capture for Operand {
    fn of(part: Bound<'_, '_, Self>) -> Self {
        match part.reader {
            Reader::Insn(insn) => part.editor.pattern(insn.id()).with(part.expr),
            Reader::Stale(insn) => Self::new(insn, ExprId::NIL, part.expr),
            Reader::Pattern(_) => unreachable!("the parts of a pattern are captured as patterns"),
        }
    }

    fn to_part<'e, 'f>(&'e self, editor: &'e Editor<'f>) -> Bound<'e, 'f, Self> {
        Bound::of_operand(editor, *self)
    }
}

impl Capture for Pattern<'_> {
    fn of(part: Bound<'_, '_, Self>) -> Self {
        let bound = match part.reader {
            Reader::Insn(insn) => BoundExpr::at(insn, part.expr.id()),
            Reader::Pattern(whole) => whole.with_expr(part.expr.id()),
            Reader::Stale(_) => unreachable!("only an operand can be stale"),
        };
        Self::new(bound, part.editor.stamp)
    }

    fn to_part<'e, 'f>(&'e self, editor: &'e Editor<'f>) -> Bound<'e, 'f, Self> {
        Bound::of_pattern(editor, self)
    }
}

impl<'e, C: Capture> Part<'e> for Bound<'e, '_, C> {
    type Capture = C;

    #[inline]
    fn expr(self) -> Expr<'e> {
        self.expr
    }

    #[inline]
    fn with(self, inner: Expr<'e>) -> Self {
        Self { expr: inner, ..self }
    }

    fn source(self) -> Option<Self> {
        self.definition()
    }

    fn is_same(self, other: Self) -> bool {
        self.has_value_of(other)
    }

    fn equals(self, other: &C) -> bool {
        self.has_value_of(other.to_part(self.editor))
    }

    fn capture(self) -> C {
        C::of(self)
    }
}

/// What a match with an editor can look at.
#[diagnostic::on_unimplemented(
    message = "`rtx_match!` cannot look at a `{Self}` with an editor",
    label = "expected an `SsaInsnId`, an `Operand` or a `&Pattern`",
    note = "an `Expr` is matched without an editor: `rtx_match!(expr, (pattern))`"
)]
pub trait Subject<'e> {
    /// What a name gets.
    type Capture;

    /// The whole of it.
    fn into_part<'f>(self, editor: &'e Editor<'f>) -> Bound<'e, 'f, Self::Capture>;
}

impl<'e> Subject<'e> for SsaInsnId {
    type Capture = Operand;

    fn into_part<'f>(self, editor: &'e Editor<'f>) -> Bound<'e, 'f, Operand> {
        let nil = editor.func().expr(ExprId::NIL);
        let pattern = editor.rtl(self).map_or(nil, Insn::pattern);
        Bound::new(editor, pattern, Reader::Insn(editor.insn(self)))
    }
}

impl<'e> Subject<'e> for Operand {
    type Capture = Self;

    fn into_part<'f>(self, editor: &'e Editor<'f>) -> Bound<'e, 'f, Self> {
        Bound::of_operand(editor, self)
    }
}

impl<'e, 'a> Subject<'e> for &'e Pattern<'a> {
    type Capture = Pattern<'a>;

    fn into_part<'f>(self, editor: &'e Editor<'f>) -> Bound<'e, 'f, Pattern<'a>> {
        Bound::of_pattern(editor, self)
    }
}

impl<'f> Editor<'f> {
    #[doc(hidden)]
    pub fn subject_of_match<'e, S: Subject<'e>>(&'e self, subject: S) -> Bound<'e, 'f, S::Capture> {
        subject.into_part(self)
    }
}

impl<'f, Stage> Attempt<'_, 'f, Stage> {
    #[doc(hidden)]
    pub fn subject_of_match<'e, S: Subject<'e>>(&'e self, subject: S) -> Bound<'e, 'f, S::Capture> {
        subject.into_part(self.editor())
    }
}
