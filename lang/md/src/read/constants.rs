//! Named numbers: `define_constants`, `define_c_enum` and `define_enum`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Budget;
use crate::error::invalid;
use crate::{Form, MdCause, Node};

#[derive(Clone, Debug, Default)]
pub(crate) struct Constants {
    pub(crate) values: FxHashMap<Arc<str>, i64>,
    /// Each enum's members by value. A later definition of an enum goes on where the last ended.
    enums: FxHashMap<String, (FxHashMap<i64, Arc<str>>, i64)>,
}

impl Constants {
    pub(super) fn define(&mut self, node: &Node, budget: &mut Budget) -> Result<(), MdCause> {
        if node.code() == "define_constants" {
            return node.vector_at(0).iter().try_for_each(|pair| {
                let (name, value) = self.pair(pair)?;
                self.add(name.into(), value)
            });
        }
        let family = node.str_at(0);
        for member in node.vector_at(1) {
            budget.spend(family.len())?;
            let next = self.enums.get(family).map_or(0, |members| members.1);
            let (name, value) =
                member.as_str().map_or_else(|| self.pair(member), |name| Ok((name, next)))?;
            let name: Arc<str> = match node.code() {
                "define_enum" => format!("{family}_{name}").to_uppercase().into(),
                _ => name.into(),
            };
            self.add(name.clone(), value)?;
            let (members, next) = self.enums.entry(family.into()).or_default();
            members.insert(value, name);
            *next = value.wrapping_add(1);
        }
        Ok(())
    }

    fn pair<'a>(&self, form: &'a Form) -> Result<(&'a str, i64), MdCause> {
        let pair = form.as_node().and_then(|pair| Some((pair.code(), self.value(pair.str_at(0))?)));
        pair.ok_or_else(|| invalid!("`{form}` is not a name and a number"))
    }

    fn add(&mut self, name: Arc<str>, value: i64) -> Result<(), MdCause> {
        match self.values.insert(name.clone(), value) {
            Some(old) if old != value => {
                Err(invalid!("`{name}` is {old} already, and cannot be {value}"))
            }
            _ => Ok(()),
        }
    }

    /// The value of a number or a constant.
    pub(crate) fn value(&self, word: &str) -> Option<i64> {
        let magnitude = word.strip_prefix(['-', '+']).unwrap_or(word);
        let magnitude = match magnitude.strip_prefix("0x") {
            Some(hex) => u64::from_str_radix(hex, 16),
            None => magnitude.parse(),
        };
        let signed = |magnitude: u64| if word.starts_with('-') { magnitude.wrapping_neg() } else { magnitude } as i64;
        magnitude.ok().map(signed).or_else(|| self.values.get(word).copied())
    }

    /// What a dump prints for the unspec `word`. A name with no number stands for itself.
    pub(crate) fn unspec_name(&self, word: &str, is_volatile: bool) -> Arc<str> {
        let Some(value) = self.value(word) else { return word.into() };
        let named_in = |family| self.enums.get(family)?.0.get(&value).cloned();
        let name = named_in("unspecv").filter(|_| is_volatile).or_else(|| named_in("unspec"));
        name.unwrap_or_else(|| value.to_string().into())
    }
}
