//! Parsed C.

use crate::Lack;

/// A name. It has the type of a [`Lack`], so that an unknown value can name it without a copy.
pub(crate) type Name = Lack;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Bool,
    Int {
        bits: u32,
        is_signed: bool,
    },
    /// A pointer, an enum or a class: it leaves values as they are.
    Other,
}

/// A binary operator. `-x` is `0 - x`, and `~x` is `-1 ^ x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `*`
    Mul,
    /// `/`
    Div,
    /// `%`
    Rem,
    /// `+`
    Add,
    /// `-`
    Sub,
    /// `<<`
    Shl,
    /// `>>`
    Shr,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
    /// `==`
    Equal,
    /// `!=`
    NotEqual,
    /// `&`
    BitAnd,
    /// `^`
    BitXor,
    /// `|`
    BitOr,
    /// `&&`
    And,
    /// `||`
    Or,
    /// `,`
    Comma,
}

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    /// An `int`.
    Int(i64),
    /// Any other literal. `is_unsigned` is how it counts where all arithmetic has 64 bits.
    Number {
        value: u64,
        is_unsigned: bool,
        ty: Type,
    },
    Name(Name),
    /// A member or a method is a call of `.name`, and indexing one of `[]`.
    Call(Name, Vec<Expr>),
    Cast(Type, Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Choice(Box<[Expr; 3]>),
    Assign(Name, Box<Expr>),
    /// `&name`: whoever gets it may change the variable.
    AddressOf(Name),
    Unsupported(Lack),
}

#[derive(Clone, Debug)]
pub(crate) enum Stmt {
    Expr(Expr),
    Declare(Type, Vec<(Name, Option<Expr>)>),
    Block(Vec<Stmt>),
    If(Expr, Box<[Stmt; 2]>),
    /// Runs the body and the step while the condition holds.
    Loop {
        condition: Expr,
        body: Box<Stmt>,
        step: Option<Expr>,
    },
    Switch(Expr, Vec<Stmt>),
    /// `case VALUE:`, or `default:`.
    Case(Option<Expr>),
    Return(Expr),
    Break,
    Continue,
    Unsupported(Lack),
}
