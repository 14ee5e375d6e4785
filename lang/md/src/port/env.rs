//! Everything that embedded C can see while one pattern is matched.

use std::cell::Cell;

use rtlssa_ceval::{Host, Lack, Program, Truth};
use rtlssa_rtl::{Code, Expr, ExprId, ExprPool, Machine, Mode, RecogContext, Stage, View};
use smallvec::SmallVec;

use super::{Args, Binding, Object, Port, Strictness, Value};
use crate::predicate::{Body, ModeRule, Predicate, Test};
use crate::{Description, Text};

/// How many levels of tests, C operators and calls may be open at once, which bounds the stack.
const MAX_DEPTH: u32 = 800;
/// The levels that a call counts for.
const CALL: u32 = 8;
/// How many calls and rounds of loops one predicate, condition or attribute may take.
const MAX_STEPS: u32 = 100_000;

/// What a port's functions are given: the flags, the context and the operands matched so far.
///
/// Conditions are also run once with no insn at all, to find the patterns that the flags rule out.
/// Then there is no context and there are no operands.
#[derive(Clone, Copy, Debug)]
pub struct Env<'a> {
    pub(crate) description: &'a Description,
    pub(crate) port: &'a Port,
    pub(crate) pool: &'a ExprPool,
    pub(crate) context: Option<&'a RecogContext>,
    pub(crate) pattern: Option<ExprId>,
    pub(crate) operands: &'a [Option<ExprId>],
    pub(crate) alternative: Option<usize>,
    pub(crate) depth: u32,
    /// What is left of [`MAX_STEPS`], once something runs.
    pub(crate) steps: Option<&'a Cell<u32>>,
}

impl<'a> Env<'a> {
    /// The machine that the insn is for, whose numbering may be newer than the port's.
    pub fn machine(&self) -> &'a Machine {
        self.pool.machine().unwrap_or(&self.port.machine)
    }

    /// The context of the insn.
    pub fn context(&self) -> Option<&'a RecogContext> {
        self.context
    }

    /// Whether registers are allocated: GCC's `reload_completed`.
    pub fn is_allocated(&self) -> Option<bool> {
        Some(self.context?.stage != Stage::Unallocated)
    }

    /// The insn's whole pattern: `PATTERN (insn)`.
    pub fn pattern(&self) -> Option<Expr<'a>> {
        self.pattern.map(|pattern| self.pool.get(pattern))
    }

    /// `operands[number]`.
    pub fn operand(&self, number: usize) -> Option<Expr<'a>> {
        self.operands.get(number)?.map(|operand| self.pool.get(operand))
    }

    /// The value of a C name, such as a flag.
    pub fn value(&self, name: &str) -> Value {
        self.variable(name).unwrap_or_else(|| Value::Unknown(name.into()))
    }

    /// The value of a C flag, if it is known.
    pub fn flag(&self, name: &str) -> Option<bool> {
        self.variable(name)?.truth().known()
    }

    /// Whether a value of `mode` can be loaded from `address`.
    pub fn is_address(&self, mode: Mode, address: Expr<'_>, strictness: Strictness) -> Truth {
        self.port.hooks.is_address(self, mode, address, strictness)
    }

    /// Runs a generic predicate, one of the description's, or the port's function of that name.
    pub fn predicate(&self, name: &str, op: Expr<'_>, mode: Mode) -> Truth {
        let args = [Object::from(op).into(), Object::Mode(mode).into()];
        self.call(name, &args).map_or_else(|| Truth::unknown(name), Value::truth)
    }

    /// Calls `run` some `levels` further down, unless that takes too much stack or time.
    pub(crate) fn nested<R>(
        &self,
        levels: u32,
        run: impl FnOnce(&Env<'_>) -> R,
    ) -> Result<R, Lack> {
        let fresh = Cell::new(MAX_STEPS);
        let steps = self.steps.unwrap_or(&fresh);
        let depth = self.depth + levels;
        if depth > MAX_DEPTH {
            // The other ways down would very likely end here too.
            steps.set(0);
        }
        if !take_step(steps) {
            return Err("an end to predicates, macros or attributes that call each other".into());
        }
        Ok(run(&Env { depth, steps: Some(steps), ..*self }))
    }

    pub(crate) fn run(&self, code: &Text, locals: &[(&str, Value)]) -> Value {
        self.run_program(code.program(), locals)
    }

    fn run_program(&self, program: &Program, locals: &[(&str, Value)]) -> Value {
        self.nested(CALL + program.height(), |env| program.run(env, locals))
            .unwrap_or_else(Value::Unknown)
    }

    pub(crate) fn passes(&self, predicate: &Predicate, op: Expr<'_>, mode: Mode) -> Truth {
        let has_mode =
            predicate.mode_rule != ModeRule::Normal || predicate.allows_mode(mode, op.mode());
        if !predicate.codes.contains(op.code()) || !has_mode {
            return Truth::False;
        }
        let run = |env: &Env<'_>| match &predicate.body {
            Body::Anything => Truth::True,
            Body::Generic(generic) => generic.test(env, op, mode),
            Body::ByName => env.predicate(&predicate.name, op, mode),
            Body::Defined(body) => {
                let truth = env.test(&body.test, op, mode).and(|| match &body.block {
                    Some(block) => env.run(block, &locals(op, mode)).truth(),
                    None => Truth::True,
                });
                // A function of the same name stands in where the C is beyond the evaluator.
                if truth.known().is_none() && env.port.names.contains_key(&*predicate.name) {
                    return env.predicate(&predicate.name, op, mode);
                }
                truth
            }
        };
        self.nested(CALL, run).unwrap_or_else(Truth::Unknown)
    }

    pub(crate) fn test(&self, test: &Test, op: Expr<'_>, mode: Mode) -> Truth {
        let part = |test| Env { depth: self.depth + 1, ..*self }.test(test, op, mode);
        match test {
            Test::Codes(codes, path) => {
                part_at(op, path).is_some_and(|part| codes.contains(part.code())).into()
            }
            Test::Predicate(predicate, Mode::VOID) => self.passes(predicate, op, mode),
            Test::Predicate(predicate, own_mode) => self.passes(predicate, op, *own_mode),
            Test::C(code) => self.run(code, &locals(op, mode)).truth(),
            Test::Not(test) => !part(test),
            Test::All(tests) => Truth::all(tests.iter().map(part)),
            Test::Any(tests) => Truth::any(tests.iter().map(part)),
            Test::Choice(tests) => part(&tests[0]).choose(|| part(&tests[1]), || part(&tests[2])),
        }
    }

    fn apply(&self, binding: &Binding, values: &[Value]) -> Option<Value> {
        match binding {
            Binding::Value(value) => Some(value.clone()),
            Binding::Function(function) => {
                let call = |env: &Env<'_>| function(env, Args { values, pool: self.pool });
                self.nested(CALL, call).unwrap_or_else(|lack| Some(Value::Unknown(lack)))
            }
            Binding::Macro(definition) => {
                let parameters = definition.parameters.iter().map(String::as_str);
                let locals: SmallVec<[_; 4]> = parameters.zip(values.iter().cloned()).collect();
                Some(self.run_program(&definition.body, &locals))
            }
        }
    }
}

/// The part of `op` at a `match_code`'s path, in which a digit is an operand and a letter an element.
fn part_at<'e>(mut op: Expr<'e>, path: &str) -> Option<Expr<'e>> {
    for step in path.bytes() {
        let index = step.wrapping_sub(if step.is_ascii_digit() { b'0' } else { b'a' });
        op = op.operands().nth(index.into())?;
    }
    Some(op)
}

/// Uses up one of `steps`, if there is one left.
fn take_step(steps: &Cell<u32>) -> bool {
    let Some(rest) = steps.get().checked_sub(1) else { return false };
    steps.set(rest);
    true
}

/// What the C of a predicate or a constraint can see.
fn locals(op: Expr<'_>, mode: Mode) -> [(&'static str, Value); 3] {
    [
        ("op", Object::from(op).into()),
        ("mode", Object::Mode(mode).into()),
        ("ival", op.as_int().unwrap_or(0).into()),
    ]
}

/// The name of a constraint, from the way that C spells it.
fn unmangle(name: &str) -> String {
    let parts = name.split("__").map(|part| part.replace("_l", "<").replace("_g", ">"));
    parts.collect::<Vec<_>>().join("_")
}

/// Whether `expr` is the constant whose every element is `number`.
fn is_number(expr: Expr<'_>, mode: Mode, number: i64) -> bool {
    expr.mode() == mode
        && match expr.view() {
            View::Int(value) => value == number,
            View::Vector(mut lanes, _) => lanes.all(|lane| is_number(lane, lane.mode(), number)),
            // Minus zero is another constant.
            _ => expr.as_float().is_some_and(|value| value.to_bits() == (number as f64).to_bits()),
        }
}

pub(super) fn base_and_offset(expr: Expr<'_>) -> (Expr<'_>, i64) {
    match expr.view() {
        View::Binary(Code::Plus, base, offset) => {
            offset.as_int().map_or((expr, 0), |number| (base, number))
        }
        _ => (expr, 0),
    }
}

impl Env<'_> {
    /// Whether the mode of `compare` serves `test`, if it is among the machine's compare modes.
    pub(crate) fn listed_mode_serves(&self, compare: Expr<'_>, test: Code) -> Option<bool> {
        let mut modes = self.machine().compare_modes.iter();
        let listed = modes.find(|listed| listed.mode() == compare.mode())?;
        Some(listed.supports(test, compare.operand(1).as_int() == Some(0)))
    }
}

impl Host for Env<'_> {
    type Object = Object;

    const HAS_NARROW_INT: bool = true;

    fn narrow_sign(&self, name: &str) -> Option<bool> {
        match name {
            "REGNO" | "reg_or_subregno" => Some(false),
            "XVECLEN" | "GET_MODE_BITSIZE" | "GET_MODE_PRECISION" | "GET_MODE_SIZE"
            | "GET_MODE_NUNITS" | "exact_log2" | "floor_log2" => Some(true),
            _ => None,
        }
    }

    fn variable(&self, name: &str) -> Option<Value> {
        if let Some(binding) = self.port.names.get(name) {
            return self.apply(binding, &[]);
        }
        if let Some(mangled) = name.strip_prefix("CONSTRAINT_") {
            return Some(Object::Constraint(unmangle(mangled).into()).into());
        }
        if let Some(value) = self.description.constant(name) {
            return Some(Value::Int(value));
        }
        let mode = name.strip_prefix("E_").unwrap_or(name).strip_suffix("mode")?;
        Some(Object::Mode(Mode::from_name(mode)?).into())
    }

    fn call(&self, name: &str, values: &[Value]) -> Option<Value> {
        if let Some(binding) = self.port.names.get(name) {
            return self.apply(binding, values);
        }
        let args = Args { values, pool: self.pool };
        if let Some(mangled) = name.strip_prefix("satisfies_constraint_") {
            return Some(self.satisfies(&unmangle(mangled), args.expr(0)?).into());
        }
        let predicate = self.description.predicates.get(name)?;
        let mode = args.mode(1)?;
        if let Some(op) = args.expr(0) {
            return Some(self.passes(predicate, op, mode).into());
        }
        // A number that C made with `GEN_INT` is in no pool yet.
        let mut pool = ExprPool::new();
        let op = pool.int(args.const_int(0)?);
        let env = Env { pool: &pool, pattern: None, operands: &[], ..*self };
        Some(env.passes(predicate, pool.get(op), mode).into())
    }

    fn output(&self, name: &str, values: &[Value], index: usize) -> Option<Value> {
        let outputs = self.port.outputs.get(name)?;
        let (_, function) = outputs.iter().rfind(|(position, _)| *position == index)?;
        self.nested(CALL, |env| function(env, Args { values, pool: self.pool })).ok()?
    }

    fn may_repeat(&self) -> bool {
        self.steps.is_none_or(take_step)
    }

    /// C compares pointers, but GCC shares the constants and registers that are compared so.
    fn are_equal(&self, a: &Object, b: &Object) -> Truth {
        Truth::from(match (a, b) {
            (Object::Rtx(a), Object::Rtx(b)) => self.pool.get(*a) == self.pool.get(*b),
            (&Object::Rtx(expr), &Object::Number(mode, number))
            | (&Object::Number(mode, number), &Object::Rtx(expr)) => {
                is_number(self.pool.get(expr), mode, number)
            }
            (&Object::Rtx(expr), &Object::Reg(reg)) | (&Object::Reg(reg), &Object::Rtx(expr)) => {
                let expr = self.pool.get(expr);
                expr.as_reg() == Some(reg) && expr.mode() == self.machine().pointer_mode
            }
            (&Object::Rtx(expr), &Object::Sum(start, added))
            | (&Object::Sum(start, added), &Object::Rtx(expr)) => {
                let (base, offset) = base_and_offset(self.pool.get(start));
                base_and_offset(self.pool.get(expr)) == (base, offset.wrapping_add(added))
            }
            _ => a == b,
        })
    }
}
