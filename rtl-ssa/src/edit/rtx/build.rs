//! From an [`Rtx`] to a [`Pattern`]: the modes are filled in, and the values of the parts are joined.

use rtlssa_rtl::{Code, CodeClass, ExprId, Mode};
use smallvec::SmallVec;

use super::tree::Node;
use crate::edit::bound::BoundExpr;
use crate::{
    Attempt, Checked, Draft, InsnChange, MoveRange, Operand, Pattern, Refusal, Refused, Rtx,
    SsaInsnId,
};

/// How the modes of an expression and of its operands hang together.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Modes {
    /// It has no mode, and gives its operands none.
    Effect,
    /// The operands have one mode, and the whole has another or none.
    Operands,
    /// It has the mode of the operands from the first index to the second.
    Shared(usize, usize),
    /// Its mode says nothing about theirs.
    Own,
}

impl Modes {
    fn of(node: &Node<'_>) -> Self {
        use Code::*;
        let code = match *node {
            Node::Operation(code) => code,
            Node::Int(_) | Node::Label(_) => return Self::Effect,
            _ => return Self::Own,
        };
        match code {
            Set | Compare => Self::Operands,
            IfThenElse => Self::Shared(1, 2),
            Ashift | Ashiftrt | Lshiftrt | Rotate | Rotatert | SsAshift | UsAshift => {
                Self::Shared(0, 0)
            }
            Neg | Not | Abs | Sqrt | Bswap | Bitreverse | SsNeg | UsNeg | SsAbs | Const | High => {
                Self::Shared(0, 0)
            }
            LoSum | VecMerge => Self::Shared(0, 1),
            Pc | Nil => Self::Effect,
            VecSelect | VecConcat | VecSeries => Self::Own,
            _ => match code.class() {
                CodeClass::Comparison => Self::Operands,
                CodeClass::Binary
                | CodeClass::Commutative
                | CodeClass::Ternary
                | CodeClass::AutoInc => Self::Shared(0, 2),
                CodeClass::Extra => Self::Effect,
                _ => Self::Own,
            },
        }
    }
}

/// Patterns from [`rtx!`](crate::rtx).
impl<'a, 'f> Attempt<'a, 'f, Draft> {
    /// The pattern that `rtx` describes. It is refused if a register would have two values.
    pub fn make(&mut self, rtx: impl Into<Rtx<'a>>) -> Result<Pattern<'a>, Refusal> {
        self.make_in(None, rtx.into())
    }

    /// The same where the context has a mode.
    pub(in crate::edit) fn make_in(
        &mut self,
        context: Option<Mode>,
        rtx: Rtx<'a>,
    ) -> Result<Pattern<'a>, Refusal> {
        let rtx = match rtx.node {
            Node::Pattern(pattern) => return Ok(*pattern),
            Node::Operand(operand) => return self.pattern_of_operand(operand),
            _ => rtx,
        };
        let mut leaves = Vec::new();
        let expr = self.make_part(&rtx, context, &mut leaves)?;
        let mut whole = BoundExpr::join(self.func(), &leaves.iter().collect::<Vec<_>>())?;
        whole.expr = expr;
        Ok(self.pattern(whole))
    }

    /// Proposes `pattern` for `insn`. It is short for [`InsnChange::new`].
    pub fn replace(&mut self, insn: SsaInsnId, pattern: impl Into<Rtx<'a>>) -> Result<(), Refusal> {
        let pattern = self.make(pattern)?;
        self.change(InsnChange::new(insn, pattern));
        Ok(())
    }

    /// Proposes a new insn. It is short for [`InsnChange::insert`].
    pub fn insert(&mut self, pattern: impl Into<Rtx<'a>>, range: MoveRange) -> Result<(), Refusal> {
        let pattern = self.make(pattern)?;
        self.change(InsnChange::insert(pattern, range));
        Ok(())
    }

    /// The operand of `whole` at `index`.
    ///
    /// # Panics
    /// If there is none.
    pub fn operand(&self, whole: &Pattern<'a>, index: usize) -> Pattern<'a> {
        self.pattern(self.bound(whole).with_expr(self.expr(whole).operand(index).id()))
    }

    /// The low part of `whole` in `mode`. It is short for `(lowpart:mode whole)`.
    pub fn lowpart(
        &mut self,
        mode: Mode,
        whole: impl Into<Rtx<'a>>,
    ) -> Result<Pattern<'a>, Refusal> {
        self.make(Rtx::lowpart(Some(mode), whole.into()))
    }

    /// [`restrict_movement`](Self::restrict_movement), and then [`recog`](Attempt::recog).
    pub fn check(self) -> Result<Attempt<'a, 'f, Checked>, Refused<'a, 'f>> {
        self.restrict_movement()?.recog()
    }

    fn pattern_of_operand(&self, operand: Operand) -> Result<Pattern<'a>, Refusal> {
        let insn = self.editor().insn_of(operand).ok_or(Refusal::StaleOperand)?;
        let whole = self.pattern_of(insn.id());
        Ok(self.pattern(self.bound(&whole).with_expr(operand.expr)))
    }

    /// Makes the expression, and adds the parts that read values to `leaves`.
    fn make_part(
        &mut self,
        rtx: &Rtx<'a>,
        context: Option<Mode>,
        leaves: &mut Vec<BoundExpr>,
    ) -> Result<ExprId, Refusal> {
        let leaf = match &rtx.node {
            Node::Operand(operand) => self.pattern_of_operand(*operand)?,
            Node::Pattern(pattern) => Pattern::clone(pattern),
            Node::Value(def) => self.value(rtx.mode.expect("a value has a mode"), *def)?,
            Node::Int(value) => self.int(context.map_or(*value, |mode| wrapped(*value, mode))),
            _ => return self.make_operation(rtx, context, leaves),
        };
        let leaf = leaf.into_bound(self.editor().stamp);
        let expr = leaf.expr;
        leaves.push(leaf);
        Ok(expr)
    }

    fn make_operation(
        &mut self,
        rtx: &Rtx<'a>,
        context: Option<Mode>,
        leaves: &mut Vec<BoundExpr>,
    ) -> Result<ExprId, Refusal> {
        let modes = Modes::of(&rtx.node);
        let mode = match modes {
            Modes::Effect => rtx.mode,
            _ if matches!(rtx.node, Node::Operation(Code::Set)) => None,
            _ => rtx.mode.or(context).or_else(|| self.evident_mode(rtx)),
        };
        let mut operands = SmallVec::<[ExprId; 3]>::new();
        for (index, operand) in rtx.operands.iter().enumerate() {
            let context = match modes {
                Modes::Operands => rtx.operands.iter().find_map(|side| self.evident_mode(side)),
                Modes::Shared(first, last) if (first..=last).contains(&index) => mode,
                _ => None,
            };
            let count = leaves.len();
            let expr = self.make_part(operand, context, leaves)?;
            // It does not matter which value of a register is overwritten.
            let is_dest =
                index == 0 && matches!(rtx.node, Node::Operation(Code::Set | Code::Clobber));
            if is_dest && self.func().expr(expr).code() == Code::Reg {
                leaves.truncate(count);
            }
            operands.push(expr);
        }
        self.make_node(&rtx.node, mode, &operands)
    }

    fn make_node(
        &mut self,
        node: &Node<'a>,
        mode: Option<Mode>,
        operands: &[ExprId],
    ) -> Result<ExprId, Refusal> {
        let may_lack_mode = match *node {
            Node::Operation(Code::IfThenElse) | Node::Unspec(..) => true,
            Node::Operation(Code::Compare) => false,
            _ => matches!(Modes::of(node), Modes::Effect | Modes::Operands),
        };
        if mode.is_none() && !may_lack_mode {
            return Err(Refusal::Malformed("a mode is left out that nothing implies"));
        }
        let mode = mode.unwrap_or(Mode::VOID);
        let pool = self.func_mut().exprs_mut();
        Ok(match (node, operands) {
            (&Node::Reg(reg), _) => pool.reg(mode, reg),
            (&Node::Label(label), _) => pool.label_ref(mode, label),
            (&Node::Subreg(byte), &[inner]) => pool.subreg(mode, inner, byte),
            (Node::Lowpart, &[whole]) => {
                let low = match pool.get(whole).as_int() {
                    Some(value) if mode.int_bits().is_some() => {
                        Some(pool.int(wrapped(value, mode)))
                    }
                    _ => pool.lowpart(mode, whole, pool.get(whole).mode()),
                };
                low.ok_or(Refusal::Malformed("RTL cannot express that low part"))?
            }
            (&Node::Unspec(code @ (Code::Unspec | Code::UnspecVolatile), name), _) => {
                pool.unspec(code, mode, name, operands)
            }
            (Node::Operation(Code::Mem), &[address]) => pool.mem(mode, address),
            (&Node::Operation(code), _) if takes(code, operands.len()) => {
                pool.operation(code, mode, operands)
            }
            _ => return Err(Refusal::Malformed("a code has the wrong operands")),
        })
    }

    /// The mode that `rtx` has whatever its context is.
    fn evident_mode(&self, rtx: &Rtx<'a>) -> Option<Mode> {
        let is_pc = |operand: &Rtx<'a>| match &operand.node {
            Node::Operation(code) => *code == Code::Pc,
            Node::Operand(operand) => operand.code() == Code::Pc,
            Node::Pattern(pattern) => self.expr(pattern).code() == Code::Pc,
            _ => false,
        };
        let mode = match (&rtx.node, rtx.mode, Modes::of(&rtx.node)) {
            (Node::Operand(operand), ..) => operand.mode(),
            (Node::Pattern(pattern), ..) => self.expr(pattern).mode(),
            (_, Some(mode), _) => mode,
            // A `label_ref` may have a mode, but the choice in a jump has none.
            _ if rtx.operands.iter().any(is_pc) => return None,
            (_, None, Modes::Shared(first, last)) => {
                let mut shared = rtx.operands.iter().take(last + 1).skip(first);
                shared.find_map(|operand| self.evident_mode(operand))?
            }
            _ => return None,
        };
        if mode == Mode::VOID { None } else { Some(mode) }
    }
}

/// Whether an expression can be made of `code` and so many operands.
fn takes(code: Code, count: usize) -> bool {
    code.arity() == Some(count)
        || matches!(code, Code::Parallel | Code::Sequence | Code::Concatn | Code::AddrVec)
}

/// `value` as a `const_int` has it in `mode`: GCC's `trunc_int_for_mode`.
pub(in crate::edit) fn wrapped(value: i64, mode: Mode) -> i64 {
    match mode.int_bits() {
        Some(bits @ 8..64) => value << (64 - bits) >> (64 - bits),
        _ => value,
    }
}
