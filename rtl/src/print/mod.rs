//! RTL as text: GCC's full syntax, its compact one, and a one-line form for people.

mod expr;
mod function;
mod insn;
mod names;
mod slim;

use std::fmt;

use rustc_hash::FxHashMap;

pub use self::slim::{RegMention, Slim};
use crate::{Expr, Function, Insn, InsnUid};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Syntax {
    /// That of `-fdump-rtl-PASS`.
    Full,
    /// That of `__RTL` functions: no links, no hard register numbers and no trailing `(nil)`.
    Compact,
}

/// Deeper operands are indented no further, so that the text stays linear in size.
const MAX_INDENT: usize = 64;

struct Printer<'a, 'f> {
    out: &'a mut fmt::Formatter<'f>,
    syntax: Syntax,
    /// Spaces before every line.
    margin: usize,
    /// Whether the last thing printed ended in a bracket, after which an operand starts a line.
    after_bracket: bool,
    /// How often patterns name each label; counted when first needed.
    label_uses: Option<FxHashMap<InsnUid, i64>>,
}

impl<'a, 'f> Printer<'a, 'f> {
    fn new(out: &'a mut fmt::Formatter<'f>, syntax: Syntax) -> Self {
        Self { out, syntax, margin: 0, after_bracket: false, label_uses: None }
    }

    fn new_line(&mut self, depth: usize) -> fmt::Result {
        self.after_bracket = false;
        write!(self.out, "\n{:1$}", "", self.margin + 4 * depth.min(MAX_INDENT))
    }

    /// Prints a space and `word`, after which an operand stays on the line.
    fn word(&mut self, word: impl fmt::Display) -> fmt::Result {
        self.after_bracket = false;
        write!(self.out, " {word}")
    }

    fn close(&mut self, bracket: &str) -> fmt::Result {
        self.after_bracket = true;
        self.out.write_str(bracket)
    }
}

/// Prints in GCC's full syntax.
impl fmt::Display for Expr<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer::new(f, Syntax::Full).expr(*self, 0)
    }
}

/// Prints in GCC's full syntax.
impl fmt::Display for Insn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer::new(f, Syntax::Full).insn(*self, insn::neighbors(*self))
    }
}

/// Prints as `-fdump-rtl-PASS-blocks-details` does, less the liveness. The text reads back.
impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer::new(f, Syntax::Full).function(self)
    }
}

impl Function {
    /// The function in the compact syntax of GCC's `__RTL` tests, which is the pleasant one to
    /// write by hand. It reads back, but has no room for counts.
    pub fn compact(&self) -> impl fmt::Display {
        struct Compact<'a>(&'a Function);

        impl fmt::Display for Compact<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                Printer::new(f, Syntax::Compact).compact_function(self.0)
            }
        }
        Compact(self)
    }
}
