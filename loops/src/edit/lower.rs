//! Turning chrecs into RTL.
//!
//! Everything is worked out in words, of which only the bits within the expression's width are
//! right.

use rtlssa_rtl::{Code, CodeClass, Machine, Mode};
use rtlssa_ssa::{Rtx, rtx};

use crate::{Chrec, Chrecs, Extension, LoopEditError, Node, Width};

/// How many parts a chrec may have. One that it shares counts each time, as RTL is a tree.
const MAX_SIZE: u32 = 2000;

pub(super) type Lowered = Result<Rtx<'static>, LoopEditError>;

/// The place at which chrecs are to be computed.
pub(super) trait Place {
    fn chrecs(&self) -> &Chrecs;

    fn machine(&self) -> &Machine;

    /// What has the value of `chrec` there in its low bits, with no arithmetic on its parts.
    fn held(&mut self, chrec: Chrec) -> Result<Option<(Rtx<'static>, Mode)>, LoopEditError>;
}

pub(super) struct Lowering<P> {
    pub(super) place: P,
    pub(super) word: Mode,
    word_width: Width,
}

impl<P: Place> Lowering<P> {
    pub(super) fn new(place: P) -> Result<Self, LoopEditError> {
        let word = place.machine().word_mode;
        match Width::of(word) {
            Some(word_width) if word_width.bits() <= 64 => Ok(Self { place, word, word_width }),
            _ => Err(LoopEditError::NotComputable),
        }
    }

    /// A comparison that holds if the bit `test` is set.
    pub(super) fn condition(&mut self, test: Chrec) -> Lowered {
        if let Node::Op(code, sides) = self.place.chrecs()[test].clone()
            && code.class() == CodeClass::Comparison
        {
            let [a, b] = self.both_extended(&sides, reading_of(code))?;
            return Ok(rtx!(({code} a b)));
        }
        let bit = self.extended(test, Extension::Zero)?;
        Ok(rtx!((ne bit (const_int 0))))
    }

    /// `chrec` in the mode of its width. If no mode is that wide, it is zero-extended to a word.
    pub(super) fn in_own_mode(&mut self, chrec: Chrec) -> Lowered {
        let Some(mode) = mode_of(self.place.chrecs().width(chrec)) else {
            return self.extended(chrec, Extension::Zero);
        };
        let value = self.value(chrec)?;
        if mode == self.word || self.place.chrecs().as_const(chrec).is_some() {
            return Ok(value);
        }
        Ok(self.truncated(mode, value))
    }

    /// A word whose low bits are the value of `chrec`.
    pub(super) fn value(&mut self, chrec: Chrec) -> Lowered {
        let chrecs = self.place.chrecs();
        if chrecs.width(chrec) > self.word_width || chrecs.size(chrec) > MAX_SIZE {
            return Err(LoopEditError::NotComputable);
        }
        if let Some(value) = chrecs.as_signed(chrec) {
            return Ok(self.int(value));
        }
        let Some((held, mode)) = self.place.held(chrec)? else { return self.compute(chrec) };
        let word = self.word;
        Ok(match Width::of(mode).ok_or(LoopEditError::NotComputable)? {
            width if width == self.word_width => held,
            width if width < self.word_width => rtx!((zero_extend:word held)),
            _ => self.truncated(word, held),
        })
    }

    fn int(&self, value: i128) -> Rtx<'static> {
        Rtx::int(self.word_width.signed(value as u128) as i64)
    }

    fn truncated(&self, mode: Mode, value: Rtx<'static>) -> Rtx<'static> {
        if self.place.machine().arithmetic.free_truncation {
            rtx!((lowpart:mode value))
        } else {
            rtx!((truncate:mode value))
        }
    }

    fn compute(&mut self, chrec: Chrec) -> Lowered {
        let width = self.place.chrecs().width(chrec);
        match self.place.chrecs()[chrec].clone() {
            Node::Sum(constant, terms) => {
                let mut terms: Vec<_> =
                    terms.iter().map(|&(term, factor)| (term, width.signed(factor))).collect();
                terms.sort_by_key(|&(_, factor)| factor < 0);
                self.sum(width.signed(constant), &terms)
            }
            Node::Product(factors) => self.fold(Code::Mult, &factors),
            Node::Extend(Extension::Undefined, part) | Node::Truncate(part) => self.value(part),
            Node::Extend(extension, narrow) => self.extended(narrow, extension),
            Node::Op(code, _) if code.class() == CodeClass::Comparison => {
                let (word, condition) = (self.word, self.condition(chrec)?);
                Ok(rtx!((if_then_else:word condition (const_int 1) (const_int 0))))
            }
            Node::Op(code, parts) => self.operation(code, &parts),
            _ => Err(LoopEditError::NotComputable),
        }
    }

    fn sum(&mut self, constant: i128, terms: &[(Chrec, i128)]) -> Lowered {
        let word = self.word;
        let mut total = None;
        for &(term, factor) in terms {
            let mut term = self.value(term)?;
            if factor.abs() != 1 {
                term = rtx!((mult:word term {self.int(factor.abs())}));
            }
            total = Some(match (total, factor < 0) {
                (None, false) => term,
                (None, true) => rtx!((neg:word term)),
                (Some(total), false) => rtx!((plus:word total term)),
                (Some(total), true) => rtx!((minus:word total term)),
            });
        }
        Ok(match total {
            None => self.int(constant),
            Some(total) if constant == 0 => total,
            Some(total) => rtx!((plus:word total {self.int(constant)})),
        })
    }

    fn fold(&mut self, code: Code, parts: &[Chrec]) -> Lowered {
        let word = self.word;
        let mut total = self.value(parts[0])?;
        for &part in &parts[1..] {
            total = rtx!(({code}:word total {self.value(part)?}));
        }
        Ok(total)
    }

    fn operation(&mut self, code: Code, parts: &[Chrec]) -> Lowered {
        use Code::*;
        let word = self.word;
        match (code, parts) {
            (And | Ior | Xor, _) => self.fold(code, parts),
            (Ashift | Lshiftrt | Ashiftrt, &[value, count]) => {
                let chrecs = self.place.chrecs();
                let bits = chrecs.width(value).bits();
                if chrecs.as_const(count).is_some_and(|count| count >= bits.into()) {
                    return Err(LoopEditError::NotComputable);
                }
                // A count that is too large gives a value that depends on the mode of the shift.
                if chrecs.as_const(count).is_none() && bits != self.word_width.bits() {
                    return Err(LoopEditError::NotComputable);
                }
                let value = self.extended(value, reading_of(code))?;
                Ok(rtx!(({code}:word value {self.extended(count, Extension::Zero)?})))
            }
            (Udiv | Umod | Div | Mod, &[_, divisor]) if !self.cannot_trap(code, divisor) => {
                Err(LoopEditError::NotComputable)
            }
            (Udiv | Umod | Div | Mod | Umin | Umax | Smin | Smax, [_, _]) => {
                let [a, b] = self.both_extended(parts, reading_of(code))?;
                Ok(rtx!(({code}:word a b)))
            }
            (Abs, &[value]) => Ok(rtx!((abs:word {self.extended(value, Extension::Sign)?}))),
            (IfThenElse, &[test, a, b]) => Ok(
                rtx!((if_then_else:word {self.condition(test)?} {self.value(a)?} {self.value(b)?})),
            ),
            _ => Err(LoopEditError::NotComputable),
        }
    }

    /// A division that the function did not make there must not trap.
    fn cannot_trap(&self, division: Code, divisor: Chrec) -> bool {
        let chrecs = self.place.chrecs();
        if reading_of(division) == Extension::Sign {
            return chrecs.as_signed(divisor).is_some_and(|divisor| !matches!(divisor, 0 | -1));
        }
        match &chrecs[divisor] {
            Node::Const(value) => *value != 0,
            Node::Op(Code::Umax, parts) => {
                parts.iter().any(|&part| self.cannot_trap(division, part))
            }
            _ => false,
        }
    }

    fn both_extended(
        &mut self,
        sides: &[Chrec],
        extension: Extension,
    ) -> Result<[Rtx<'static>; 2], LoopEditError> {
        Ok([self.extended(sides[0], extension)?, self.extended(sides[1], extension)?])
    }

    /// The value with all the bits of its word right.
    fn extended(&mut self, chrec: Chrec, extension: Extension) -> Lowered {
        let (word, value) = (self.word, self.value(chrec)?);
        let width = self.place.chrecs().width(chrec);
        let spare = i64::from(self.word_width.bits() - width.bits());
        let is_signed = extension == Extension::Sign;
        if let Some(constant) = self.place.chrecs().as_const(chrec) {
            return Ok(if is_signed { value } else { self.int(constant as i128) });
        }
        if spare == 0 {
            return Ok(value);
        }
        if !is_signed && width <= Width::BYTE {
            return Ok(rtx!((and:word value (const_int {width.mask() as i64}))));
        }
        if let Some(mode) = mode_of(width) {
            let code = if is_signed { Code::SignExtend } else { Code::ZeroExtend };
            return Ok(rtx!(({code}:word {self.truncated(mode, value)})));
        }
        let back = if is_signed { Code::Ashiftrt } else { Code::Lshiftrt };
        Ok(rtx!(({back}:word (ashift:word value (const_int spare)) (const_int spare))))
    }
}

fn mode_of(width: Width) -> Option<Mode> {
    if width < Width::BYTE { None } else { Mode::int(width.bits()) }
}

/// How an operation reads an operand that is narrower than a word.
fn reading_of(code: Code) -> Extension {
    use Code::*;
    match code {
        Lt | Le | Gt | Ge | Ashiftrt | Div | Mod | Smin | Smax => Extension::Sign,
        _ => Extension::Zero,
    }
}
