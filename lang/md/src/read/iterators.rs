//! Mode, code, int and subst iterators, and their attributes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Budget, Constants, limits};
use crate::error::invalid;
use crate::{Definition, Form, MdCause, Node, Text};

/// What a copy of a form takes besides its parts, in bytes.
const COPY_COST: usize = 512;

/// A name means one thing in each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Mode,
    Code,
    Int,
    /// Each `define_subst` iterates over "no" and "yes".
    Subst,
}

#[derive(Clone)]
struct Choice {
    value: Arc<str>,
    condition: Option<Text>,
}

/// An attribute's text for each value of an iterator.
type Attribute = FxHashMap<Arc<str>, Arc<str>>;

/// A `define_subst`, and the texts without and with it.
type SubstAttribute = (Arc<str>, [Arc<str>; 2]);

#[derive(Default)]
pub(super) struct Iterators {
    /// By [`Kind`], then by name.
    choices: [FxHashMap<Arc<str>, Arc<[Choice]>>; 4],
    attributes: [FxHashMap<Arc<str>, Attribute>; 3],
    subst_attributes: FxHashMap<Arc<str>, SubstAttribute>,
}

/// One expansion of a form, and the `define_subst`s that are still to be applied to it.
pub(super) struct Copy {
    pub(super) definition: Definition,
    pub(super) substs: Vec<Arc<str>>,
}

/// An iterator that a form uses, and the value that it has now.
struct Active {
    kind: Kind,
    name: Arc<str>,
    choices: Arc<[Choice]>,
    index: usize,
}

impl Active {
    fn choice(&self) -> &Choice {
        &self.choices[self.index]
    }
}

/// Each `<name>` or `<ITERATOR:name>` in `text`: its start, and what stands between the brackets.
fn references(text: &str) -> impl Iterator<Item = (usize, &str)> {
    memchr::memchr_iter(b'<', text.as_bytes()).filter_map(|open| {
        let rest = &text[open + 1..];
        let len = rest
            .bytes()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"_:".contains(byte))
            .count();
        rest[len..].starts_with('>').then(|| (open, &rest[..len]))
    })
}

impl Iterators {
    fn parse_code(code: &str) -> Option<(Kind, &str)> {
        let (kind, what) = code.strip_prefix("define_")?.split_once('_')?;
        let kinds = [
            ("mode", Kind::Mode),
            ("code", Kind::Code),
            ("int", Kind::Int),
            ("subst", Kind::Subst),
        ];
        let kind = kinds.into_iter().find(|entry| entry.0 == kind)?.1;
        (what == "attr" || what == "iterator" && kind != Kind::Subst).then_some((kind, what))
    }

    pub(super) fn is_definition(node: &Node) -> bool {
        Self::parse_code(node.code()).is_some()
    }

    pub(super) fn define(&mut self, node: &Node, budget: &mut Budget) -> Result<(), MdCause> {
        let name: Arc<str> = node.str_at(0).into();
        let is_new = match Self::parse_code(node.code()) {
            Some((Kind::Subst, _)) => {
                let no_and_yes =
                    ["no", "yes"].map(|value| Choice { value: value.into(), condition: None });
                self.choices[Kind::Subst as usize].insert(node.str_at(1).into(), no_and_yes.into());
                let texts = [2, 3].map(|index| node.str_at(index).into());
                self.subst_attributes.insert(name.clone(), (node.str_at(1).into(), texts)).is_none()
            }
            Some((kind, "attr")) => {
                let entry = |entry: &Form| match entry {
                    Form::Node(pair) => (pair.code.clone(), pair.str_at(0).into()),
                    bare => (bare.as_str().unwrap_or_default().into(), "".into()),
                };
                // Of two entries for one value, the first counts.
                let attribute = node.vector_at(1).iter().rev().map(entry).collect();
                self.attributes[kind as usize].insert(name.clone(), attribute).is_none()
            }
            kind => {
                let kind = kind.map_or(Kind::Mode, |(kind, _)| kind);
                let choices = self.parse_choices(kind, node.vector_at(1), budget)?;
                self.choices[kind as usize].insert(name.clone(), choices.into()).is_none()
            }
        };
        if is_new { Ok(()) } else { Err(invalid!("`{name}` is defined twice")) }
    }

    fn parse_choices(
        &self,
        kind: Kind,
        entries: &[Form],
        budget: &mut Budget,
    ) -> Result<Vec<Choice>, MdCause> {
        let mut choices = Vec::new();
        for entry in entries {
            let (value, condition) = match entry {
                Form::Node(pair) => {
                    (pair.code(), pair.text_at(0).filter(|it| !it.as_str().trim().is_empty()))
                }
                bare => (
                    bare.as_str()
                        .ok_or_else(|| invalid!("`{bare}` is no value for an iterator"))?,
                    None,
                ),
            };
            // An iterator in the list stands for all its values.
            let alone = [Choice { value: value.into(), condition: None }];
            for inner in self.choices[kind as usize].get(value).map_or(&alone[..], |inner| inner) {
                let condition = match (condition, &inner.condition) {
                    (Some(a), Some(b)) => Some(Text::new(
                        &format!("({}) && ({})", a.as_str(), b.as_str()),
                        a.quoting(),
                    )),
                    (outer, inner) => outer.or(inner.as_ref()).cloned(),
                };
                budget.spend(256 + condition.as_ref().map_or(0, |it| it.as_str().len()))?;
                choices.push(Choice { value: inner.value.clone(), condition });
            }
        }
        if choices.is_empty() {
            Err(invalid!("an iterator needs at least one value"))
        } else {
            Ok(choices)
        }
    }

    /// The iterators that `node` uses, in order of appearance.
    fn used_in(&self, node: &Node) -> Vec<Active> {
        let mut active: Vec<Active> = Vec::new();
        let mut add = |kind: Kind, name: &str| {
            // More than this many could never fit the budget.
            if let Some((name, choices)) =
                self.choices[kind as usize].get_key_value(name).filter(|_| active.len() < 64)
                && !active.iter().any(|it| it.kind == kind && it.name == *name)
            {
                active.push(Active {
                    kind,
                    name: name.clone(),
                    choices: choices.clone(),
                    index: 0,
                });
            }
        };
        Form::Node(node.clone()).for_each(&mut |form| match form {
            Form::Node(node) => {
                add(Kind::Code, node.code());
                add(Kind::Mode, node.mode().unwrap_or_default());
            }
            Form::Atom(atom) => add(Kind::Int, atom),
            Form::Text(text) => {
                let substs = references(text.as_str())
                    .filter_map(|(_, name)| self.subst_attributes.get(name));
                substs.for_each(|(subst, _)| add(Kind::Subst, subst));
            }
            Form::Vector(_) => {}
        });
        active
    }

    /// Adds a copy of `original`, which takes `size` bytes, for each choice of its iterators.
    pub(super) fn expand(
        &self,
        original: Definition,
        size: usize,
        constants: &Constants,
        budget: &mut Budget,
        copies: &mut Vec<Copy>,
    ) -> Result<(), MdCause> {
        let active = self.used_in(&original.node);
        let longest_condition = |it: &Active| {
            let conditions = it.choices.iter().filter_map(|choice| choice.condition.as_ref());
            conditions.map(|condition| condition.as_str().len()).max().unwrap_or(0)
        };
        let each = COPY_COST + size + active.iter().map(longest_condition).sum::<usize>();
        budget.spend(active.iter().fold(each, |cost, it| cost.saturating_mul(it.choices.len())))?;
        let mut filler = Filler { iterators: self, constants, active, budget, fault: None };
        loop {
            let node = filler.node(&original.node).unwrap_or_else(|| original.node.clone());
            let conditions: Vec<_> =
                filler.active.iter().filter_map(|it| it.choice().condition.clone()).collect();
            let added_conditions =
                conditions.into_iter().map(|it| filler.text(&it).unwrap_or(it)).collect();
            filler.fault.take().map_or(Ok(()), Err)?;
            let wanted = filler.active.iter().filter(|it| it.kind == Kind::Subst && it.index == 1);
            let definition = Definition { node, place: original.place.clone(), added_conditions };
            copies.push(Copy { definition, substs: wanted.map(|it| it.name.clone()).collect() });

            let wraps = |it: &mut Active| {
                it.index = (it.index + 1) % it.choices.len();
                it.index == 0
            };
            if filler.active.iter_mut().rev().all(wraps) {
                return Ok(());
            }
        }
    }
}

/// Puts in the present values. Each method gives `None` for what stays the same, which is shared.
struct Filler<'a> {
    iterators: &'a Iterators,
    constants: &'a Constants,
    active: Vec<Active>,
    budget: &'a mut Budget,
    fault: Option<MdCause>,
}

impl Filler<'_> {
    fn attribute(&self, reference: &str) -> Option<Arc<str>> {
        let (owner, name) = reference
            .split_once(':')
            .map_or((None, reference), |(owner, name)| (Some(owner), name));
        let mut candidates =
            self.active.iter().filter(|it| owner.is_none_or(|owner| owner == &*it.name));
        candidates.find_map(|active| {
            let value = &active.choice().value;
            match (active.kind, name) {
                (Kind::Mode, "mode") | (Kind::Code, "code") => Some(value.to_lowercase().into()),
                // A mode keeps its own spelling, as in `VNx4SI`.
                (Kind::Mode, "MODE") => Some(value.clone()),
                (Kind::Code, "CODE") => Some(value.to_uppercase().into()),
                (Kind::Int, _) if name == &*active.name => Some(value.clone()),
                (Kind::Subst, _) => {
                    let (subst, texts) = self.iterators.subst_attributes.get(name)?;
                    (*subst == active.name).then(|| texts[active.index].clone())
                }
                (kind, _) => {
                    let attribute = self.iterators.attributes[kind as usize].get(name)?;
                    // An int may be given by its name in one place and its number in another.
                    let number = || self.constants.value(value).filter(|_| kind == Kind::Int);
                    attribute
                        .get(value)
                        .or_else(|| attribute.get(number()?.to_string().as_str()))
                        .cloned()
                }
            }
        })
    }

    fn fill(&mut self, text: &str, depth: usize) -> Option<String> {
        let (mut filled, mut copied) = (String::new(), 0);
        for (open, reference) in references(text) {
            let Some(value) = self.attribute(reference).filter(|_| self.fault.is_none()) else {
                continue;
            };
            let (what, limit) = ("the nesting of attributes", limits::ATTRIBUTE_NESTING);
            self.fault = if depth > limit {
                Some(MdCause::Limit { what, limit })
            } else {
                self.budget.spend(64 + value.len()).err()
            };
            filled.push_str(&text[copied..open]);
            filled.push_str(self.fill(&value, depth + 1).as_deref().unwrap_or(&value));
            copied = open + reference.len() + 2;
        }
        (copied != 0).then(|| filled + &text[copied..])
    }

    fn text(&mut self, text: &Text) -> Option<Text> {
        self.fill(text.as_str(), 0).map(|filled| Text::new(&filled, text.quoting()))
    }

    fn word(&mut self, kind: Kind, word: &str) -> Option<Arc<str>> {
        let iterator = self.active.iter().find(|it| it.kind == kind && &*it.name == word);
        iterator.map(|it| it.choice().value.clone()).or_else(|| self.fill(word, 0).map(Into::into))
    }

    fn forms(&mut self, forms: &[Form]) -> Option<Arc<[Form]>> {
        let (first, changed) =
            forms.iter().enumerate().find_map(|(index, form)| Some((index, self.form(form)?)))?;
        let rest =
            forms[first + 1..].iter().map(|form| self.form(form).unwrap_or_else(|| form.clone()));
        Some(forms[..first].iter().cloned().chain([changed]).chain(rest).collect())
    }

    fn node(&mut self, node: &Node) -> Option<Node> {
        let (code, mode) = (
            self.word(Kind::Code, node.code()),
            node.mode().and_then(|it| self.word(Kind::Mode, it)),
        );
        let operands = self.forms(&node.operands);
        (code.is_some() || mode.is_some() || operands.is_some()).then(|| Node {
            code: code.unwrap_or_else(|| node.code.clone()),
            mode: mode.or_else(|| node.mode.clone()),
            operands: operands.unwrap_or_else(|| node.operands.clone()),
        })
    }

    fn form(&mut self, form: &Form) -> Option<Form> {
        match form {
            Form::Node(node) => self.node(node).map(Form::Node),
            Form::Vector(elements) => self.forms(elements).map(Form::Vector),
            Form::Text(text) => self.text(text).map(Form::Text),
            Form::Atom(atom) => self.word(Kind::Int, atom).map(Form::Atom),
        }
    }
}
