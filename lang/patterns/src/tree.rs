//! The syntax tree of a pattern, which is the same for matching and for building.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use crate::names::Code;

/// An expression.
pub(crate) enum Tree {
    /// `_`, `x` or `{rust}`, perhaps with a mode.
    Leaf(Atom, Option<Atom>),
    /// `x @ (...)`.
    Named(Ident, Box<Tree>),
    /// `(def ...)`, or `(def? ...)`.
    Def { span: Span, is_optional: bool, source: Box<Tree> },
    /// `(lowpart:mode ...)`.
    Lowpart { span: Span, mode: Option<Atom>, whole: Box<Tree> },
    /// `(code:mode ...)`.
    Form(Form),
}

/// Something with no parts: an operand, a mode or a number.
pub(crate) enum Atom {
    /// `_`.
    Any(Span),
    /// A capture, or a variable to build from.
    Name(Ident),
    /// A Rust expression that gives it.
    Rust(TokenStream),
    /// The name of a mode.
    Mode(Ident),
}

pub(crate) struct Form {
    /// Where the code stands.
    pub(crate) span: Span,
    /// The name before `@`.
    pub(crate) code_capture: Option<Ident>,
    pub(crate) codes: Codes,
    pub(crate) mode: Option<Atom>,
    pub(crate) body: Body,
}

pub(crate) enum Codes {
    /// One, or alternatives of one shape.
    Named(Vec<Code>),
    /// A Rust expression.
    Rust(TokenStream),
}

pub(crate) enum Body {
    Operands(Vec<Tree>),
    Int(Atom),
    Reg(Atom),
    Label(Atom),
    Symbol(Atom),
    Subreg(Box<Tree>, Atom),
    List(List),
    /// The name is absent for `_`.
    Unspec(List, Option<String>),
    Opaque,
}

/// `[a b]`, or `[a b ..]`.
pub(crate) struct List {
    pub(crate) elements: Vec<Tree>,
    /// Where `..` stands.
    pub(crate) rest: Option<Span>,
}

/// The `Mode` called `name`.
pub(crate) fn mode_constant(support: &TokenStream, name: &Ident) -> TokenStream {
    let name = name.to_string();
    quote!(const { #support::Mode::from_name(#name).unwrap() })
}
