//! Running parsed C.

mod narrow;

use std::cmp::Ordering;
use std::slice;

use smallvec::SmallVec;

use crate::ast::{Expr, Name, Operator, Stmt, Type};
use crate::{Host, Lack, Truth, Value};

/// How often the loops of one run may go round in all.
const MAX_ITERATIONS: u32 = 10_000;

pub(crate) fn run<H: Host>(
    program: &Stmt,
    host: &H,
    locals: &[(&str, Value<H::Object>)],
) -> Value<H::Object> {
    let locals =
        locals.iter().map(|(name, value)| Local { name, ty: Type::Other, value: value.clone() });
    let mut machine = Machine::new(host, locals.collect());
    match machine.statement(program) {
        Err(Leave::Return(value)) => value,
        _ => Value::Unknown("a `return` at the end of the block".into()),
    }
}

/// The variables that blocks have declared, kept for the programs that follow them.
pub struct Scope<'p, O>(Locals<'p, O>);

impl<O> Default for Scope<'_, O> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<O> std::fmt::Debug for Scope<'_, O> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.0.iter().map(|local| local.name)).finish()
    }
}

/// Runs `program` with no scope of its own. A block gives the value of its last expression.
pub(crate) fn run_in<'p, H: Host>(
    program: &'p Stmt,
    host: &'p H,
    scope: &mut Scope<'p, H::Object>,
) -> Value<H::Object> {
    let mut machine = Machine::new(host, std::mem::take(&mut scope.0));
    let statements = if let Stmt::Block(all) = program { all } else { slice::from_ref(program) };
    let (last, others) = match statements {
        [others @ .., Stmt::Expr(last)] => (Some(last), others),
        all => (None, all),
    };
    let value = match machine.statements(others) {
        Ok(()) => last.map_or(Value::Int(0), |last| machine.expr(last)),
        Err(Leave::Return(value)) => value,
        Err(_) => Value::Unknown("a loop to leave".into()),
    };
    scope.0 = machine.locals;
    value
}

type Locals<'p, O> = SmallVec<[Local<'p, O>; 4]>;

struct Local<'p, O> {
    name: &'p str,
    ty: Type,
    value: Value<O>,
}

/// Why a statement does not go on to the next. An unknown condition returns unknown.
enum Leave<O> {
    Break,
    Continue,
    Return(Value<O>),
}

impl<O> From<Lack> for Leave<O> {
    fn from(lack: Lack) -> Self {
        Self::Return(Value::Unknown(lack))
    }
}

struct Machine<'p, H: Host> {
    host: &'p H,
    locals: Locals<'p, H::Object>,
    /// Names that were assigned but never declared. They outlive the block.
    undeclared: Vec<Local<'p, H::Object>>,
    iterations: u32,
    /// Set while running an operand that C might have skipped. What it assigns is then unknown.
    unknown_guard: Option<Lack>,
}

impl<'p, H: Host> Machine<'p, H> {
    fn new(host: &'p H, locals: Locals<'p, H::Object>) -> Self {
        Self { host, locals, undeclared: Vec::new(), iterations: 0, unknown_guard: None }
    }

    fn statements(&mut self, statements: &'p [Stmt]) -> Result<(), Leave<H::Object>> {
        for statement in statements {
            self.statement(statement)?;
        }
        Ok(())
    }

    fn statement(&mut self, statement: &'p Stmt) -> Result<(), Leave<H::Object>> {
        match statement {
            // A call that we lack may be there for its effect, or may never come back.
            Stmt::Expr(call @ Expr::Call(..)) => _ = self.test(call)?,
            Stmt::Expr(expr) => _ = self.expr(expr),
            Stmt::Declare(ty, variables) => {
                for (name, value) in variables {
                    let value = match value {
                        Some(value) => self.expr(value),
                        None => Value::Unknown(name.clone()),
                    };
                    self.locals.push(Local {
                        name: name.as_str(),
                        ty: *ty,
                        value: convert(self.host, value, *ty),
                    });
                }
            }
            Stmt::Block(statements) => self.block(statements)?,
            Stmt::If(condition, arms) => {
                let arm = if self.test(condition)? { &arms[0] } else { &arms[1] };
                self.block(slice::from_ref(arm))?;
            }
            Stmt::Loop { condition, body, step } => self.repeat(condition, body, step.as_ref())?,
            Stmt::Switch(subject, body) => self.switch(subject, body)?,
            Stmt::Case(_) => {}
            Stmt::Return(value) => return Err(Leave::Return(self.expr(value))),
            Stmt::Break => return Err(Leave::Break),
            Stmt::Continue => return Err(Leave::Continue),
            Stmt::Unsupported(lack) => return Err(lack.clone().into()),
        }
        Ok(())
    }

    fn block(&mut self, statements: &'p [Stmt]) -> Result<(), Leave<H::Object>> {
        let outer = self.locals.len();
        let result = self.statements(statements);
        self.locals.truncate(outer);
        result
    }

    fn test(&mut self, condition: &'p Expr) -> Result<bool, Lack> {
        decided(truth(self.host, self.expr(condition)))
    }

    fn repeat(
        &mut self,
        condition: &'p Expr,
        body: &'p Stmt,
        step: Option<&'p Expr>,
    ) -> Result<(), Leave<H::Object>> {
        while self.test(condition)? {
            self.iterations += 1;
            if self.iterations > MAX_ITERATIONS || !self.host.may_repeat() {
                return Err(Lack::from("an end to a loop").into());
            }
            match self.block(slice::from_ref(body)) {
                Ok(()) | Err(Leave::Continue) => {}
                Err(Leave::Break) => break,
                returned => return returned,
            }
            if let Some(step) = step {
                self.expr(step);
            }
        }
        Ok(())
    }

    fn switch(&mut self, subject: &'p Expr, body: &'p [Stmt]) -> Result<(), Leave<H::Object>> {
        let start = self.find_case(subject, body)?;
        match self.block(&body[start..]) {
            Err(Leave::Break) => Ok(()),
            result => result,
        }
    }

    /// The index in `body` at which a `switch` goes on.
    fn find_case(&mut self, subject: &'p Expr, body: &'p [Stmt]) -> Result<usize, Lack> {
        let subject = self.expr(subject);
        let mut unknown = None;
        for (index, statement) in body.iter().enumerate() {
            let Stmt::Case(Some(label)) = statement else { continue };
            let label = self.expr(label);
            match self.operate(Operator::Equal, subject.clone(), label).truth() {
                // Labels are distinct, so one that we do not know cannot match as well.
                Truth::True => return Ok(index),
                Truth::False => {}
                Truth::Unknown(lack) => unknown = Some(lack),
            }
        }
        if let Some(lack) = unknown {
            return Err(lack);
        }
        let default = body.iter().position(|statement| matches!(statement, Stmt::Case(None)));
        Ok(default.unwrap_or(body.len()))
    }

    fn local(&mut self, name: &Name) -> Option<&mut Local<'p, H::Object>> {
        self.locals
            .iter_mut()
            .rev()
            .chain(&mut self.undeclared)
            .find(|local| local.name == name.as_str())
    }

    fn expr(&mut self, expr: &'p Expr) -> Value<H::Object> {
        match expr {
            Expr::Int(value) => Value::Int(*value),
            Expr::Number { value, is_unsigned: true, .. } => Value::Unsigned(*value),
            Expr::Number { value, .. } => Value::Int(*value as i64),
            Expr::Name(name) => {
                let local = self.local(name).map(|local| local.value.clone());
                local
                    .or_else(|| self.host.variable(name.as_str()))
                    .unwrap_or_else(|| Value::Unknown(name.clone()))
            }
            Expr::Call(name, written) => {
                let args: SmallVec<[_; 4]> = written.iter().map(|arg| self.expr(arg)).collect();
                for (index, arg) in written.iter().enumerate() {
                    let Expr::AddressOf(variable) = arg else { continue };
                    if let Some(value) = self.host.output(name.as_str(), &args, index) {
                        self.assign(variable, value);
                    }
                }
                let unknown_arg =
                    || args.iter().find(|arg| matches!(arg, Value::Unknown(_))).cloned();
                self.host
                    .call(name.as_str(), &args)
                    .or_else(unknown_arg)
                    .unwrap_or_else(|| Value::Unknown(name.clone()))
            }
            Expr::Cast(ty, operand) => convert(self.host, self.expr(operand), *ty),
            Expr::Binary(operator, operands) => self.binary(*operator, operands),
            Expr::Choice(parts) => match self.test(&parts[0]) {
                Ok(holds) => self.expr(if holds { &parts[1] } else { &parts[2] }),
                Err(lack) => {
                    let then = self.perhaps(&parts[1], &lack);
                    let otherwise = self.perhaps(&parts[2], &lack);
                    if then == otherwise { then } else { Value::Unknown(lack) }
                }
            },
            Expr::Assign(name, value) => {
                let value = self.expr(value);
                self.assign(name, value)
            }
            Expr::AddressOf(name) => self.assign(name, Value::Unknown("a pointer".into())),
            Expr::Unsupported(lack) => Value::Unknown(lack.clone()),
        }
    }

    fn assign(&mut self, name: &'p Name, value: Value<H::Object>) -> Value<H::Object> {
        let unknown_guard = self.unknown_guard.clone();
        if self.local(name).is_none() {
            self.undeclared.push(Local {
                name: name.as_str(),
                ty: Type::Other,
                value: Value::Int(0),
            });
        }
        let host = self.host;
        let Some(local) = self.local(name) else { return value };
        let value = convert(host, value, local.ty);
        local.value = match unknown_guard {
            Some(lack) => Value::Unknown(lack),
            None => value.clone(),
        };
        value
    }

    /// Runs an operand that C runs or skips by a condition that is unknown for `lack`.
    fn perhaps(&mut self, expr: &'p Expr, lack: &Lack) -> Value<H::Object> {
        let outer = self.unknown_guard.replace(lack.clone());
        let value = self.expr(expr);
        self.unknown_guard = outer;
        value
    }

    fn binary(
        &mut self,
        operator: Operator,
        operands @ [left, right]: &'p [Expr; 2],
    ) -> Value<H::Object> {
        let left = self.expr(left);
        if !matches!(operator, Operator::And | Operator::Or) {
            let right = self.expr(right);
            if H::HAS_NARROW_INT {
                return self.operate_in_type(operator, operands, [left, right]);
            }
            return self.operate(operator, left, right);
        }
        let left = truth(self.host, left);
        let lack = decided(left.clone()).err();
        let right = || match &lack {
            Some(lack) => truth(self.host, self.perhaps(right, lack)),
            None => truth(self.host, self.expr(right)),
        };
        Value::from(if operator == Operator::And { left.and(right) } else { left.or(right) })
    }

    fn operate(
        &self,
        operator: Operator,
        left: Value<H::Object>,
        right: Value<H::Object>,
    ) -> Value<H::Object> {
        let are_equal = match (&left, &right) {
            _ if operator == Operator::Comma => return right,
            (Value::Unknown(_), _) => return left,
            (_, Value::Unknown(_)) => return right,
            (Value::Object(_), _) | (_, Value::Object(_)) => {
                if let Some(result) = self.host.operate(operator, [&left, &right]) {
                    return result;
                }
                match (&left, &right) {
                    (Value::Object(a), Value::Object(b)) => self.host.are_equal(a, b),
                    // An object is never null.
                    (Value::Int(0), _) | (_, Value::Int(0)) => Truth::False,
                    _ => return Value::Unknown("a defined result".into()),
                }
            }
            _ => {
                return arithmetic(operator, &left, &right)
                    .unwrap_or_else(|| Value::Unknown("a defined result".into()));
            }
        };
        match operator {
            Operator::Equal => are_equal.into(),
            Operator::NotEqual => (!are_equal).into(),
            _ => Value::Unknown("the order of an enum".into()),
        }
    }
}

fn decided(truth: Truth) -> Result<bool, Lack> {
    match truth {
        Truth::Unknown(lack) => Err(lack),
        known => Ok(known == Truth::True),
    }
}

#[inline]
fn truth<H: Host>(host: &H, value: Value<H::Object>) -> Truth {
    if let Value::Object(object) = &value { host.truth(object) } else { value.truth() }
}

fn convert<H: Host>(host: &H, value: Value<H::Object>, ty: Type) -> Value<H::Object> {
    if let (Value::Object(object), Type::Int { bits, is_signed }) = (&value, ty) {
        return host.convert(object, bits, is_signed).unwrap_or(value);
    }
    match (ty, value.as_int()) {
        (Type::Bool, _) => truth(host, value).into(),
        (Type::Int { bits, is_signed: true }, Some(int)) => {
            Value::Int(int << (64 - bits) >> (64 - bits))
        }
        (Type::Int { bits, is_signed: false }, Some(int)) => {
            let cut = (int as u64) << (64 - bits) >> (64 - bits);
            // A type narrower than `int` becomes `int` again when it is used.
            if bits < 32 { Value::Int(cut as i64) } else { Value::Unsigned(cut) }
        }
        _ => value,
    }
}

/// `None` for a division by zero, a shift out of range, or an operand that is no integer.
fn arithmetic<O>(operator: Operator, left: &Value<O>, right: &Value<O>) -> Option<Value<O>> {
    let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
    let is_unsigned =
        matches!(left, Value::Unsigned(_)) || !is_shift && matches!(right, Value::Unsigned(_));
    let widen = |value: i64| if is_unsigned { i128::from(value as u64) } else { value.into() };
    let (a, b) = (widen(left.as_int()?), widen(right.as_int()?));
    let shift = || u32::try_from(b).ok().filter(|&count| count < 64);
    let compare = |test: fn(Ordering) -> bool| Some(test(a.cmp(&b)).into());
    let result = match operator {
        Operator::Mul => a.wrapping_mul(b),
        Operator::Div => a.checked_div(b)?,
        Operator::Rem => a.checked_rem(b)?,
        Operator::Add => a + b,
        Operator::Sub => a - b,
        Operator::Shl => a << shift()?,
        Operator::Shr => a >> shift()?,
        Operator::BitAnd => a & b,
        Operator::BitXor => a ^ b,
        Operator::BitOr => a | b,
        Operator::Less => return compare(Ordering::is_lt),
        Operator::LessOrEqual => return compare(Ordering::is_le),
        Operator::Greater => return compare(Ordering::is_gt),
        Operator::GreaterOrEqual => return compare(Ordering::is_ge),
        Operator::Equal => return compare(Ordering::is_eq),
        Operator::NotEqual => return compare(Ordering::is_ne),
        Operator::And | Operator::Or | Operator::Comma => return None,
    };
    Some(if is_unsigned { Value::Unsigned(result as u64) } else { Value::Int(result as i64) })
}
