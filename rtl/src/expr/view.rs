//! Expressions taken apart, for pattern matching.

use super::code::Format;
use crate::{Code, Expr, InsnUid, Operands, PolyInt, RegNo, Symbol, VectorEncoding};

/// The parts of an expression. Its mode and flags are on the [`Expr`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum View<'a> {
    /// A `const_int`.
    Int(i64),
    /// A `const_wide_int`: its words, lowest first. The last gives the sign.
    WideInt(&'a [i64]),
    /// A `const_poly_int`.
    PolyInt(PolyInt),
    /// A `const_vector`: the elements as printed, and how they give its lanes.
    Vector(Operands<'a>, VectorEncoding),
    /// A `reg`.
    Reg(RegNo),
    /// A `subreg`: the inner value and the byte offset.
    Subreg(Expr<'a>, PolyInt),
    /// A `mem`: its address.
    Mem(Expr<'a>),
    /// A `symbol_ref`.
    Symbol(Symbol<'a>),
    /// A `label_ref`.
    Label(InsnUid),
    /// A `set`: the destination and the source.
    Set(Expr<'a>, Expr<'a>),
    /// A code with no operand, such as `pc`.
    Nullary(Code),
    /// Any other code with one operand, `use` and `clobber` included.
    Unary(Code, Expr<'a>),
    /// Any other code with two operands.
    Binary(Code, Expr<'a>, Expr<'a>),
    /// A code with three operands.
    Ternary(Code, Expr<'a>, Expr<'a>, Expr<'a>),
    /// A `parallel` or another plain list.
    List(Code, Operands<'a>),
    /// An `unspec` or `unspec_volatile`: its name and operands.
    Unspec(&'a str, Operands<'a>),
    /// An `asm_operands`.
    Asm(Asm<'a>),
    /// An `addr_vec` or `addr_diff_vec`: the label that offsets count from, and the entries.
    Table(Option<Expr<'a>>, Operands<'a>),
    /// A `var_location`: the variable and its value.
    VarLocation(&'a str, Expr<'a>),
    /// A code that holds only text: a string, a basic asm, a debug name or a `const_double`
    /// (see [`Expr::as_float`]).
    Text(Code, &'a str),
}

/// An extended asm, as seen from one of its outputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Asm<'a> {
    /// The assembly text.
    pub template: &'a str,
    /// This output's constraint; empty if the asm has no output.
    pub output_constraint: &'a str,
    /// Which output this is.
    pub output_number: u32,
    /// The input values.
    pub inputs: Operands<'a>,
    /// An `asm_input` for each input, which holds its constraint and mode.
    pub input_constraints: Operands<'a>,
    /// The labels of an asm goto.
    pub labels: Operands<'a>,
    /// Where the asm stands, as `file:line`.
    pub location: Option<&'a str>,
}

impl<'a> Expr<'a> {
    /// The expression's parts.
    #[inline(always)]
    pub fn view(self) -> View<'a> {
        let code = self.code();
        let at = |index| self.slot_expr(index);
        let text = |index| self.slot_text(index).unwrap_or_default();
        match code.format() {
            Format::Fixed0 => View::Nullary(code),
            Format::Fixed1 => View::Unary(code, at(0)),
            Format::Fixed2 if code == Code::Set => View::Set(at(0), at(1)),
            Format::Fixed2 | Format::Link => View::Binary(code, at(0), at(1)),
            Format::Fixed3 => View::Ternary(code, at(0), at(1), at(2)),
            Format::List if code == Code::AddrVec => View::Table(None, self.operands()),
            Format::List => View::List(code, self.operands()),
            Format::Int => View::Int(self.as_int().unwrap_or_default()),
            Format::WideInt => View::WideInt(self.limbs()),
            Format::PolyInt => {
                View::PolyInt(PolyInt { constant: self.limbs()[0], scaled: self.limbs()[1] })
            }
            Format::Vector => {
                View::Vector(self.operands(), VectorEncoding::from_slot(self.slot(2)))
            }
            Format::Reg => View::Reg(RegNo(self.slot(0))),
            Format::Subreg => {
                let constant = self.slot(1).into();
                let scaled = self.slot(2).into();
                View::Subreg(at(0), PolyInt { constant, scaled })
            }
            Format::Mem => View::Mem(at(0)),
            Format::Label => View::Label(InsnUid(self.slot(0))),
            Format::Symbol => View::Symbol(self.symbol()),
            Format::Unspec => View::Unspec(text(2), self.operands()),
            Format::AsmOperands => View::Asm(self.asm()),
            Format::DiffTable => {
                let mut rest = self.operands();
                let base = rest.next();
                let count = rest.len() - 2;
                let (entries, _limits) = rest.split_at(count);
                View::Table(base, entries)
            }
            Format::VarLocation => View::VarLocation(text(1), at(0)),
            Format::String | Format::AsmInput | Format::Verbatim => View::Text(code, text(0)),
        }
    }

    pub(super) fn asm(self) -> Asm<'a> {
        let pool = self.pool;
        let data = &self.pool.asms[self.slot(2) as usize];
        let (inputs, rest) = self.operands().split_at(data.inputs as usize);
        let (input_constraints, labels) = rest.split_at(data.inputs as usize);
        Asm {
            template: pool.text(data.template),
            output_constraint: pool.text(data.output_constraint),
            output_number: data.output_number,
            inputs,
            input_constraints,
            labels,
            location: data.location.map(|location| pool.text(location)),
        }
    }
}
