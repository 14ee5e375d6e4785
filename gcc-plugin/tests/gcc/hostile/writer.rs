//! Writing one function: its variables, and the ordinary code between its hazards.
//!
//! Nothing here is undefined. Arithmetic is unsigned, expressions have no side effects, loops run
//! at most four times, and no arithmetic is done on a NaN or can give one.

use fastrand::Rng;
use rtlssa_oracle::Choices;

const TYPES: [&str; 9] = ["u64", "u64", "u64", "i64", "u32", "i32", "u16", "i8", "u8"];
const CONSTANTS: [&str; 10] =
    ["1", "2", "3", "4", "8", "10", "24", "255", "4097", "0x123456789abcd"];
pub(super) const STACK_ARGUMENTS: [&str; 4] = ["s0", "s1", "s2", "s3"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    C,
    Cxx,
}

/// The variables that may be named.
#[derive(Clone, Default)]
pub(super) struct Scope {
    /// Integers that may be assigned to.
    pub(super) variables: Vec<String>,
    /// Integers that never are, and so keep their values over a `longjmp`.
    pub(super) constants: Vec<String>,
    /// Floats that are not NaNs. They are never assigned to either.
    pub(super) reals: Vec<String>,
    /// Floats that may be.
    pub(super) nans: Vec<String>,
}

pub(super) struct Writer {
    pub(super) rng: Rng,
    pub(super) language: Language,
    pub(super) scope: Scope,
    pub(super) returns_real: bool,
    /// The function that may jump back to a `setjmp`, once one has been called.
    pub(super) step: Option<&'static str>,
    text: String,
    depth: usize,
    names: usize,
}

/// Adds a line to the function of a [`Writer`].
macro_rules! emit {
    ($writer:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $writer.line(&line);
    }};
}
pub(super) use emit;

impl Writer {
    pub(super) fn new(seed: u64, language: Language) -> Self {
        let mut rng = Rng::with_seed(seed);
        // With few variables, statements often depend on each other.
        let arguments = [["a0", "a1", "a2", "a3"], STACK_ARGUMENTS].concat();
        let variables = (0..2 + rng.usize(..3)).map(|_| rng.one_of(&arguments).into()).collect();
        let scope = Scope { variables, reals: vec!["x".into(), "y".into()], ..Scope::default() };
        let returns_real = rng.one_in(3);
        Self {
            rng,
            language,
            scope,
            returns_real,
            step: None,
            text: String::new(),
            depth: 1,
            names: 0,
        }
    }

    pub(super) fn into_text(self) -> String {
        self.text
    }

    pub(super) fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(self.depth));
    }

    pub(super) fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// What `body` declares is forgotten at `end`.
    pub(super) fn block(&mut self, start: &str, end: &str, body: impl FnOnce(&mut Self)) {
        emit!(self, "{start} {{");
        let outer = self.scope.clone();
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.scope = outer;
        emit!(self, "}} {end}");
    }

    /// A loop of at most four iterations.
    pub(super) fn repeat(&mut self, body: impl FnOnce(&mut Self)) {
        let (counter, bound) = (self.fresh("n"), self.integer());
        emit!(self, "{} {counter} = ({bound} & 3) + 1;", self.rng.one_of(&["i64", "u32", "i32"]));
        match self.rng.usize(..3) {
            0 => self.block("do", &format!("while (--{counter});"), body),
            1 => self.block(&format!("while (--{counter})"), "", body),
            _ => self.block(&format!("for (i64 i = 0; i < {counter}; i++)"), "", body),
        }
    }

    pub(super) fn variable(&mut self) -> String {
        self.rng.one_of(&self.scope.variables)
    }

    pub(super) fn integer(&mut self) -> String {
        self.rng.one_of(&[&self.scope.variables[..], &self.scope.constants].concat())
    }

    pub(super) fn slot(&mut self) -> usize {
        self.rng.usize(..8)
    }

    pub(super) fn place(&mut self) -> String {
        let array = self.rng.one_of(&["out", "longs", "longs", "words", "bytes"]);
        match self.rng.usize(..4) {
            0 => format!("{array}[{} & 7]", self.integer()),
            _ => format!("{array}[{}]", self.rng.usize(..3)),
        }
    }

    fn operand(&mut self) -> String {
        match self.rng.usize(..6) {
            0 | 1 => self.rng.one_of(&CONSTANTS).into(),
            2 => self.place(),
            _ => self.integer(),
        }
    }

    /// One operation on `left`.
    pub(super) fn derived(&mut self, left: &str) -> String {
        let ty = self.rng.one_of(&["u64", "u64", "u64", "u32"]);
        match self.rng.usize(..12) {
            0..=4 => {
                let operator = self.rng.one_of(&["+", "+", "-", "^", "&", "|", "*"]);
                format!("(({ty}) {left} {operator} ({ty}) {})", self.operand())
            }
            5 | 6 => format!("(({ty}) {left} << {})", 1 + self.rng.usize(..3)),
            7 => format!("(({}) {left} >> {})", self.rng.one_of(&TYPES), self.rng.usize(..32)),
            8 => format!("(({ty}) {left} / {})", self.rng.one_of(&["3", "10", "16"])),
            9 => format!("({}({ty}) {left})", self.rng.one_of(&["-", "~"])),
            10 => format!("({}) {left}", self.rng.one_of(&TYPES)),
            _ => format!("({} ? (u64) {left} : (u64) {})", self.test(), self.operand()),
        }
    }

    pub(super) fn value(&mut self) -> String {
        let mut value = if self.rng.one_in(5) { self.place() } else { self.integer() };
        for _ in 0..self.rng.usize(..3) {
            value = self.derived(&value);
        }
        value
    }

    pub(super) fn test(&mut self) -> String {
        let left = self.integer();
        match self.rng.usize(..4) {
            0 => format!("({left} != 0)"),
            1 => format!("({left} & {})", 1 << self.rng.usize(..9)),
            2 => format!("(({}) {left} < 0)", self.rng.one_of(&["i64", "i32", "i8"])),
            _ => format!("({left} {} {})", self.rng.one_of(&["<", ">="]), self.operand()),
        }
    }

    /// An operation that rounds. Its second operand is finite and not zero.
    pub(super) fn inexact(&mut self) -> String {
        let (left, right) = (self.rng.one_of(&self.scope.reals), self.rng.one_of(&["x", "y"]));
        match self.rng.usize(..9) {
            0 => format!("(double) (i64) {}", self.integer()),
            1 => format!("(float) {left}"),
            2 => format!("__builtin_sqrt({right})"),
            3 => format!("__builtin_fma({left}, x, y)"),
            _ => format!("{left} {} {right}", self.rng.one_of(&["*", "*", "+", "/"])),
        }
    }

    pub(super) fn declare_constant(&mut self, value: &str) {
        let name = self.fresh("c");
        emit!(self, "const {} {name} = {value};", self.rng.one_of(&TYPES[..6]));
        self.scope.constants.push(name);
    }

    pub(super) fn declare_variable(&mut self, value: &str) -> String {
        let name = self.fresh("v");
        emit!(self, "{} {name} = {value};", self.rng.one_of(&TYPES[..6]));
        self.scope.variables.push(name.clone());
        name
    }

    pub(super) fn declare_real(&mut self) {
        let name = self.fresh("r");
        emit!(self, "const double {name} = {};", self.inexact());
        self.scope.reals.push(name);
    }

    /// Keeps a copy of `variable`, or something that is cheap to compute from it again.
    pub(super) fn remember(&mut self, variable: &str) {
        let value = if self.rng.one_in(2) { variable.into() } else { self.derived(variable) };
        self.declare_constant(&value);
    }

    pub(super) fn update(&mut self, variable: &str) {
        emit!(self, "{variable} = {};", self.derived(variable));
    }

    /// Up to `most` ordinary statements.
    pub(super) fn filler(&mut self, most: usize) {
        for _ in 0..self.rng.usize(..=most) {
            let (variable, value) = (self.variable(), self.value());
            match self.rng.usize(..10) {
                0 => self.declare_constant(&value),
                1 => _ = self.declare_variable(&value),
                2 | 3 => self.update(&variable),
                4 => emit!(self, "{} = {value};", self.place()),
                5 | 6 => emit!(self, "if {} out[{}] = {value};", self.test(), self.slot()),
                7 => emit!(self, "{}({value});", self.step.unwrap_or("note")),
                8 => emit!(self, "{variable} = nearby({value});"),
                _ => self.declare_real(),
            }
        }
    }

    /// Shows some of the values in scope, by preference the newest, and returns one.
    pub(super) fn finish(&mut self) {
        let Scope { variables, mut constants, reals, nans } = self.scope.clone();
        let mut floats = [&reals[2..], &nans].concat();
        let result = match self.returns_real {
            true => floats.pop(),
            false => constants.pop(),
        };
        for (slot, integer) in constants.iter().chain(&variables).rev().take(8).enumerate() {
            if !self.rng.one_in(3) {
                emit!(self, "out[{slot}] ^= {integer};");
            }
        }
        for (slot, float) in floats.iter().rev().take(8).enumerate() {
            emit!(self, "out_double[{slot}] = {float};");
        }
        let mut result = result.unwrap_or_else(|| self.integer());
        if !self.returns_real && self.rng.one_in(2) {
            result = self.derived(&result);
        }
        emit!(self, "return {result};");
    }
}
