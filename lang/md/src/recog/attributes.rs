//! Insn attributes, such as `enabled`, `type` and `length`.

use rtlssa_ceval::{Lack, Truth};
use rtlssa_rtl::{ExprPool, Goal, Mode};

use super::Match;
use crate::{Env, Form, Node, Object, Pattern, Value};

/// An attribute's value: a name from its list, or a number in decimal.
type Attribute = Result<String, Lack>;

impl Match<'_> {
    /// The value of an attribute in one alternative, or what is lacking to tell it.
    pub fn attribute(&self, name: &str, alternative: usize) -> Result<String, Lack> {
        Attributes { env: self.env(Some(alternative)), pattern: self.pattern() }.get(name)
    }

    /// Whether an alternative is enabled, and the description does not advise against it in code
    /// that has `goal`.
    #[doc(alias = "preferred_for_size", alias = "preferred_for_speed")]
    pub fn is_preferred(&self, alternative: usize, goal: Goal) -> Truth {
        let name = if goal == Goal::Speed { "preferred_for_speed" } else { "preferred_for_size" };
        let attributes = Attributes { env: self.env(Some(alternative)), pattern: self.pattern() };
        self.is_enabled(alternative).and(|| attributes.holds_if_defined(name))
    }

    /// Whether the flags allow an alternative. That must not depend on the operands, so it is
    /// worked out once; where a description breaks that rule, it is asked of each insn.
    pub(super) fn is_enabled(&self, alternative: usize) -> Truth {
        let target = self.target;
        let pattern = self.pattern();
        let ask = |env: Env<'_>| {
            let attributes = Attributes { env, pattern };
            let is_enabled = attributes.holds_if_defined("enabled");
            if !pattern.is_predicated {
                return is_enabled;
            }
            is_enabled.and(|| attributes.holds_if_defined("predicable"))
        };
        let fixed = target.facts[self.entry.pattern as usize].enabled.get_or_init(|| {
            let pool = ExprPool::new();
            (0..pattern.alternatives())
                .map(|number| ask(Env { alternative: Some(number), ..target.bare_env(&pool) }))
                .collect()
        });
        match fixed.get(alternative).and_then(Truth::known) {
            Some(is_enabled) => is_enabled.into(),
            None => ask(self.env(Some(alternative))),
        }
    }
}

struct Attributes<'a> {
    env: Env<'a>,
    pattern: &'a Pattern,
}

fn truth(value: Attribute) -> Truth {
    value.map_or_else(Truth::Unknown, |value| (value != "0" && value != "no").into())
}

/// C gives a member of an attribute's list by its position.
fn member(definition: &Node, value: String) -> Attribute {
    let mut members = definition.str_at(1).split(',').map(str::trim);
    match value.parse() {
        Ok(_) if definition.code() == "define_enum_attr" => Err(definition.str_at(0).into()),
        Ok(position) if !members.clone().any(|member| member.is_empty() || member == value) => {
            members.nth(position).map(Into::into).ok_or_else(|| definition.str_at(0).into())
        }
        _ => Ok(value),
    }
}

impl Attributes<'_> {
    fn holds_if_defined(&self, name: &str) -> Truth {
        let Some(definition) = self.env.description.attributes.get(name) else {
            return Truth::True;
        };
        // The first name in the list is 0, however it is spelt.
        let first = definition.str_at(1).split(',').next().unwrap_or_default().trim();
        match self.get(name) {
            Ok(value) if value == first => Truth::False,
            value => truth(value),
        }
    }

    fn get(&self, name: &str) -> Attribute {
        let alternative = self.env.alternative.unwrap_or(0);
        if name == "alternative" {
            return Ok(alternative.to_string());
        }
        let definition = self.env.description.attributes.get(name).ok_or(name)?;
        let default = || self.value(definition.operands().get(2));
        let is_for_name = |node: &&Node| match node.operands().first() {
            Some(Form::Node(attr)) => attr.str_at(0) == name,
            _ => node.str_at(0) == name,
        };
        let setting =
            self.pattern.attribute_settings().iter().filter_map(Form::as_node).find(is_for_name);
        let value = match setting {
            None => "*".into(),
            Some(node) if node.code() == "set_attr" => {
                let index = if node.str_at(1).contains(',') { alternative } else { 0 };
                node.str_at(1).split(',').nth(index).ok_or(name)?.trim().to_owned()
            }
            Some(node) if node.code() == "set_attr_alternative" => {
                self.value(node.vector_at(1).get(alternative))?
            }
            Some(node) => self.value(node.operands().get(1))?,
        };
        member(definition, if value == "*" { default()? } else { value })
    }

    fn number(&self, form: Option<&Form>) -> Result<i64, Lack> {
        self.value(form)?.parse().map_err(|_| "a number for an attribute".into())
    }

    fn nested<R>(&self, run: impl FnOnce(&Attributes<'_>) -> R) -> Result<R, Lack> {
        self.env.nested(2, |&env| run(&Attributes { env, pattern: self.pattern }))
    }

    fn value(&self, form: Option<&Form>) -> Attribute {
        self.nested(|inner| inner.value_here(form))?
    }

    fn value_here(&self, form: Option<&Form>) -> Attribute {
        let node = form.and_then(Form::as_node).ok_or("an expression for an attribute")?;
        let at = |index: usize| node.operands().get(index);
        let arithmetic = |operation: fn(i64, i64) -> Option<i64>| -> Attribute {
            let result = operation(self.number(at(0))?, self.number(at(1))?);
            Ok(result.ok_or("a defined result")?.to_string())
        };
        match node.code() {
            "const_string" => Ok(node.str_at(0).into()),
            "const_int" => {
                let word = node.str_at(0);
                Ok(self.env.description.constants.value(word).ok_or(word)?.to_string())
            }
            "const" => self.value(at(0)),
            "attr" => self.get(node.str_at(0)),
            "symbol_ref" => match self.env.run(node.text_at(0).ok_or("C for a `symbol_ref`")?, &[])
            {
                Value::Unknown(lack) => Err(lack),
                Value::Object(Object::Enum(name)) => Ok(name.into()),
                value => Ok(value.as_int().ok_or("a number for an attribute")?.to_string()),
            },
            "if_then_else" => self.choose(at(0), at(1), || self.value(at(2))),
            "cond" => self.first_arm(&mut node.vector_at(0).chunks(2), at(1)),
            "plus" => arithmetic(i64::checked_add),
            "minus" => arithmetic(i64::checked_sub),
            "mult" => arithmetic(i64::checked_mul),
            "div" => arithmetic(i64::checked_div),
            "mod" => arithmetic(i64::checked_rem),
            _ => match self.test(form) {
                Truth::Unknown(lack) => Err(lack),
                holds => Ok(u8::from(holds == Truth::True).to_string()),
            },
        }
    }

    fn first_arm(
        &self,
        arms: &mut std::slice::Chunks<'_, Form>,
        default: Option<&Form>,
    ) -> Attribute {
        let Some(arm) = arms.find(|arm| self.test(arm.first()) != Truth::False) else {
            return self.value(default);
        };
        let otherwise = || self.nested(|inner| inner.first_arm(arms, default))?;
        self.choose(arm.first(), arm.get(1), otherwise)
    }

    fn choose(
        &self,
        test: Option<&Form>,
        then: Option<&Form>,
        otherwise: impl FnOnce() -> Attribute,
    ) -> Attribute {
        match self.test(test) {
            Truth::True => self.value(then),
            Truth::False => otherwise(),
            // The test does not matter if both arms give the same.
            Truth::Unknown(lack) => match self.value(then) {
                Ok(then) if otherwise().as_ref() == Ok(&then) => Ok(then),
                _ => Err(lack),
            },
        }
    }

    fn test(&self, form: Option<&Form>) -> Truth {
        self.nested(|inner| inner.test_here(form)).unwrap_or_else(Truth::Unknown)
    }

    fn test_here(&self, form: Option<&Form>) -> Truth {
        let Some(node) = form.and_then(Form::as_node) else {
            return Truth::unknown("a test for an attribute");
        };
        let at = |index: usize| node.operands().get(index);
        let parts = node.operands().iter().map(|part| self.test(Some(part)));
        let compare = |holds: fn(&i64, &i64) -> bool| {
            let sides = self.number(at(0)).and_then(|left| Ok((left, self.number(at(1))?)));
            sides.map_or_else(Truth::Unknown, |(left, right)| holds(&left, &right).into())
        };
        match node.code() {
            "and" => Truth::all(parts),
            "ior" => Truth::any(parts),
            "not" => !self.test(at(0)),
            "eq_attr" => self.get(node.str_at(0)).map_or_else(Truth::Unknown, |value| {
                let lists = |list: &str| list.split(',').any(|member| member.trim() == value);
                Truth::from(match node.str_at(1).strip_prefix('!') {
                    Some(list) => !lists(list),
                    None => lists(node.str_at(1)),
                })
            }),
            "match_test" => {
                node.text_at(0).map_or(Truth::True, |code| self.env.run(code, &[]).truth())
            }
            "match_operand" => {
                match node.str_at(0).parse().ok().and_then(|number| self.env.operand(number)) {
                    Some(op) => self.env.predicate(
                        node.str_at(1),
                        op,
                        node.machine_mode().unwrap_or(Mode::VOID),
                    ),
                    None => Truth::unknown("operands"),
                }
            }
            "eq" => compare(i64::eq),
            "ne" => compare(i64::ne),
            "lt" => compare(i64::lt),
            "le" => compare(i64::le),
            "gt" => compare(i64::gt),
            "ge" => compare(i64::ge),
            "const_int" | "symbol_ref" | "attr" | "if_then_else" | "cond" => {
                truth(self.value(form))
            }
            code => Truth::unknown(code),
        }
    }
}
