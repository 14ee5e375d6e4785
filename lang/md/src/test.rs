//! Tests of an operand: the bodies of predicates and constraints.

use std::ops::{BitAnd, BitOr};
use std::sync::Arc;

use rtlssa_rtl::{Code, CodeClass, Mode};
use rustc_hash::FxHashMap;

use crate::error::invalid;
use crate::port::Generic;
use crate::template::mode_of;
use crate::{Form, MdCause, Node, Text};

/// A `match_code` may name these, but no operand in a pattern has them.
const INSN_CODES: [&str; 6] = ["insn", "jump_insn", "call_insn", "code_label", "note", "barrier"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CodeSet([u64; 3]);

const _: () = assert!(Code::ALL.len() <= 3 * 64);

impl CodeSet {
    pub(crate) const ALL: Self = Self([u64::MAX; 3]);

    pub(crate) fn of(codes: impl IntoIterator<Item = Code>) -> Self {
        let mut words = [0; 3];
        codes.into_iter().for_each(|code| words[code as usize / 64] |= 1 << (code as usize % 64));
        Self(words)
    }

    pub(crate) fn of_class(class: CodeClass) -> Self {
        Self::of(Code::ALL.iter().copied().filter(|code| code.class() == class))
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Code> {
        let indices = (0..).step_by(64).zip(self.0).flat_map(|(first, word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |it| first + it.trailing_zeros() as usize)
        });
        indices.map_while(|index| Code::ALL.get(index).copied())
    }

    #[inline]
    pub(crate) fn contains(self, code: Code) -> bool {
        self.0[code as usize / 64] >> (code as usize % 64) & 1 != 0
    }
}

impl BitOr for CodeSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] | other.0[index]))
    }
}

impl BitAnd for CodeSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] & other.0[index]))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Test {
    /// The path is as in `match_code`: digits for operands, letters for elements.
    Codes(CodeSet, Box<str>),
    Predicate(Predicate, Mode),
    C(Text),
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
    Choice(Box<[Test; 3]>),
}

impl Test {
    pub(crate) fn compile(form: Option<&Form>, predicates: &Predicates) -> Result<Self, MdCause> {
        let node = form
            .and_then(Form::as_node)
            .ok_or_else(|| invalid!("expected a test such as `(match_code ...)`"))?;
        let part = |index: usize| Self::compile(node.operands().get(index), predicates);
        let parts = || (0..node.operands().len()).map(part).collect::<Result<_, _>>();
        Ok(match node.code() {
            "match_code" => {
                let code = |name: &str| {
                    Code::from_name(name.trim())
                        .ok_or_else(|| invalid!("`{name}` is not an RTL code"))
                };
                let names = node.str_at(0).split(',').filter(|it| !INSN_CODES.contains(&it.trim()));
                let codes: Vec<_> = names.map(code).collect::<Result<_, _>>()?;
                Self::Codes(CodeSet::of(codes), node.str_at(1).into())
            }
            "match_operand" => Self::Predicate(predicates.find(node.str_at(1)), mode_of(node)?),
            "match_test" => Self::C(
                node.text_at(0).ok_or_else(|| invalid!("`match_test` needs a string"))?.clone(),
            ),
            "not" => Self::Not(part(0)?.into()),
            "and" => Self::All(parts()?),
            "ior" => Self::Any(parts()?),
            "if_then_else" => Self::Choice(Box::new([part(0)?, part(1)?, part(2)?])),
            code => return Err(invalid!("`{code}` cannot be used in a predicate or a constraint")),
        })
    }

    /// The codes of the operands that can pass.
    fn codes(&self) -> CodeSet {
        match self {
            Self::Codes(codes, path) if path.is_empty() => *codes,
            Self::Predicate(predicate, _) => predicate.codes,
            Self::All(tests) => tests.iter().fold(CodeSet::ALL, |codes, test| codes & test.codes()),
            Self::Any(tests) => {
                tests.iter().fold(CodeSet::of([]), |codes, test| codes | test.codes())
            }
            Self::Choice(tests) => tests[0].codes() & tests[1].codes() | tests[2].codes(),
            _ => CodeSet::ALL,
        }
    }

    /// Whether every way to pass goes through another predicate, which then judges the mode.
    fn leaves_mode_to_others(&self) -> bool {
        match self {
            Self::Predicate(..) => true,
            Self::All(tests) => tests.iter().any(Self::leaves_mode_to_others),
            Self::Any(tests) => tests.iter().all(Self::leaves_mode_to_others),
            Self::Choice(tests) => tests[1..].iter().all(Self::leaves_mode_to_others),
            _ => false,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    /// There is no predicate.
    Anything,
    Generic(Generic),
    /// A test, and perhaps a block of C.
    Defined(Arc<(Test, Option<Text>)>),
    /// It is not defined yet, or only the port has it.
    ByName,
}

/// How a predicate treats its mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModeRule {
    /// The operand must have the mode, unless it is an integer.
    Normal,
    /// The same, but the predicates that it calls see to that.
    Delegated,
    Special,
}

#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub(crate) name: Arc<str>,
    pub(crate) body: Body,
    pub(crate) codes: CodeSet,
    pub(crate) mode_rule: ModeRule,
}

impl Predicate {
    pub(crate) fn is_scratch(&self) -> bool {
        matches!(self.body, Body::Generic(Generic::Scratch))
    }

    /// Whether an operand of mode `found` can pass when the template asks for `wanted`.
    #[inline]
    pub(crate) fn allows_mode(&self, wanted: Mode, found: Mode) -> bool {
        wanted == found
            || wanted == Mode::VOID
            || self.mode_rule == ModeRule::Special
            || found == Mode::VOID && self.allows_modeless()
    }

    pub(crate) fn allows_modeless(&self) -> bool {
        !matches!(self.body, Body::Anything)
            && (self.codes.contains(Code::ConstInt) || self.codes.contains(Code::ConstWideInt))
    }
}

/// The generic predicates, and those that a description defines.
#[derive(Clone, Debug)]
pub(crate) struct Predicates(FxHashMap<Arc<str>, Predicate>);

impl Predicates {
    pub(crate) fn new() -> Self {
        let generic = Generic::ALL.into_iter().map(|(name, generic)| {
            let (codes, mode_rule) = (generic.codes(), generic.mode_rule());
            Predicate { name: name.into(), body: Body::Generic(generic), codes, mode_rule }
        });
        let anything = Predicate {
            name: "".into(),
            body: Body::Anything,
            codes: CodeSet::ALL,
            mode_rule: ModeRule::Normal,
        };
        Self(generic.chain([anything]).map(|it| (it.name.clone(), it)).collect())
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Predicate> {
        self.0.get(name)
    }

    pub(crate) fn find(&self, name: &str) -> Predicate {
        let by_name = || Predicate {
            name: name.into(),
            body: Body::ByName,
            codes: CodeSet::ALL,
            mode_rule: ModeRule::Special,
        };
        self.get(name).cloned().unwrap_or_else(by_name)
    }

    pub(crate) fn define(&mut self, node: &Node) -> Result<(), MdCause> {
        let (name, test) = (node.str_at(0), Test::compile(node.operands().get(1), self)?);
        let mode_rule = match node.code() {
            "define_special_predicate" => ModeRule::Special,
            _ if test.leaves_mode_to_others() => ModeRule::Delegated,
            _ => ModeRule::Normal,
        };
        let (codes, block) =
            (test.codes(), node.text_at(2).filter(|block| !block.as_str().is_empty()));
        let body = Body::Defined(Arc::new((test, block.cloned())));
        match self.0.insert(name.into(), Predicate { name: name.into(), body, codes, mode_rule }) {
            Some(_) => Err(invalid!("the predicate `{name}` is defined twice")),
            None => Ok(()),
        }
    }
}
