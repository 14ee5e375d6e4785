//! A small evaluator of the C that is embedded in GCC's descriptions and rules.
//!
//! It knows C's operators and statements, and nothing else: a [`Host`] gives names their meaning.
//! Whatever the host lacks is *unknown*, and that spreads only as far as it must: `unknown && 0` is
//! false. An unknown answer names what was lacking.
//!
//! ```
//! use rtlssa_ceval::{Host, Program, Truth, Value};
//!
//! struct Flags;
//!
//! impl Host for Flags {
//!     type Object = ();
//!
//!     fn variable(&self, name: &str) -> Option<Value<()>> {
//!         if name == "TARGET_64BIT" { Some(true.into()) } else { None }
//!     }
//! }
//!
//! let truth = |text| Program::parse(text).run(&Flags, &[]).truth();
//! assert_eq!(truth("TARGET_64BIT || is_cheap (x)"), Truth::True);
//! assert_eq!(truth("{ if (is_cheap (1) && !TARGET_64BIT) return true; return false; }"), Truth::False);
//! assert_eq!(truth("TARGET_64BIT && is_cheap (1)"), Truth::unknown("is_cheap"));
//! ```
//!
//! Arithmetic has 64 bits, signed or unsigned; casts and declarations cut values to narrower types.
//! A host may [ask](Host::HAS_NARROW_INT) for C's 32 bits on `int` and `unsigned`.
//! Text that cannot be parsed is no error: it is unknown if it is ever reached.

mod ast;
mod eval;
mod host;
mod lex;
mod parse;
mod value;

pub use self::ast::Operator;
pub use self::eval::Scope;
pub use self::host::Host;
pub use self::value::{Lack, Truth, Value};

/// A C expression, or a block of statements in braces, ready to be run.
#[derive(Clone, Debug)]
pub struct Program {
    body: ast::Stmt,
    height: u32,
}

impl Program {
    /// Parses `text`. One with nothing in it is true, as an empty condition is in GCC.
    pub fn parse(text: &str) -> Self {
        let (body, height) = parse::program(text);
        Self { body, height }
    }

    /// How deep its statements and operators nest, which bounds the stack that a run takes.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// Runs it with the variables of `scope`, to which a block adds those that it declares. A block
    /// need not return: it gives the value of its last statement if that is an expression, else 0.
    pub fn run_in<'p, H: Host>(
        &'p self,
        host: &'p H,
        scope: &mut Scope<'p, H::Object>,
    ) -> Value<H::Object> {
        eval::run_in(&self.body, host, scope)
    }

    /// The value of the expression, or what the block returns. `locals` are variables that the
    /// program may read and assign.
    pub fn run<H: Host>(&self, host: &H, locals: &[(&str, Value<H::Object>)]) -> Value<H::Object> {
        eval::run(&self.body, host, locals)
    }
}
