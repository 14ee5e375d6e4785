//! Named numbers: `define_constants`, `define_c_enum` and `define_enum`.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Budget;
use crate::error::invalid;
use crate::{Form, MdCause, Node};

#[derive(Clone, Debug, Default)]
pub(crate) struct Constants {
    pub(crate) values: FxHashMap<Arc<str>, i64>,
    enums: FxHashMap<String, Enum>,
}

#[derive(Clone, Debug, Default)]
struct Enum {
    names: FxHashMap<i64, Arc<str>>,
    /// The value of the next member. A later definition of the enum goes on where the last ended.
    next: i64,
}

impl Constants {
    pub(super) fn define(&mut self, node: &Node, budget: &mut Budget) -> Result<(), MdCause> {
        if node.code() == "define_constants" {
            for pair in node.vector_at(0) {
                let (name, value) = self.pair(pair)?;
                self.add(name.into(), value)?;
            }
            return Ok(());
        }
        let family = node.str_at(0);
        for member in node.vector_at(1) {
            budget.spend(family.len())?;
            let (name, value) = match member.as_str() {
                Some(name) => (name, self.enums.get(family).map_or(0, |members| members.next)),
                None => self.pair(member)?,
            };
            let name: Arc<str> = match node.code() {
                "define_enum" => format!("{family}_{name}").to_uppercase().into(),
                _ => name.into(),
            };
            self.add(name.clone(), value)?;
            let members = self.enums.entry(family.into()).or_default();
            members.names.insert(value, name);
            members.next = value.wrapping_add(1);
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
        match magnitude {
            Ok(magnitude) if word.starts_with('-') => Some(magnitude.wrapping_neg() as i64),
            Ok(magnitude) => Some(magnitude as i64),
            Err(_) => self.values.get(word).copied(),
        }
    }

    /// What a dump prints for the unspec `word`. A name with no number stands for itself.
    pub(crate) fn unspec_name(&self, word: &str, is_volatile: bool) -> Arc<str> {
        let Some(value) = self.value(word) else { return word.into() };
        let named_in = |family| self.enums.get(family)?.names.get(&value).cloned();
        if is_volatile && let Some(name) = named_in("unspecv") {
            return name;
        }
        named_in("unspec").unwrap_or_else(|| value.to_string().into())
    }
}
