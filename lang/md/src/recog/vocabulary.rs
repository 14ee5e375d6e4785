//! Which operations a partial description says anything about.

use std::sync::Arc;

use rtlssa_rtl::{Code, CodeClass, Expr, Mode, ModeClass, View};
use rustc_hash::FxHashSet;

use crate::Description;
use crate::template::{Detail, Template};

/// What the templates of a description mention, whatever their conditions are.
#[derive(Debug, Default)]
pub(super) struct Vocabulary {
    /// Each code with the class of its mode. `None` is for a template that leaves the mode open.
    operations: FxHashSet<(Code, Option<ModeClass>)>,
    unspecs: FxHashSet<Arc<str>>,
    operand_modes: FxHashSet<Mode>,
}

impl Vocabulary {
    pub(super) fn of(description: &Description) -> Self {
        let mut vocabulary = Self::default();
        for templates in description.patterns().iter().flat_map(|pattern| &pattern.templates) {
            let modes = templates.operands.iter().flatten().map(|operand| operand.mode);
            vocabulary.operand_modes.extend(modes);
            vocabulary.add_all(&templates.effects);
        }
        vocabulary
    }

    fn add_all(&mut self, templates: &[Template]) {
        for template in templates {
            match template {
                Template::Node(code, mode, detail, operands) => {
                    let class = if *mode == Mode::VOID { None } else { Some(mode.class()) };
                    self.operations.insert((*code, class));
                    if let Detail::Name(name) = detail {
                        self.unspecs.insert(name.clone());
                    }
                    self.add_all(operands);
                }
                Template::Operator(_, operands) | Template::Parallel(_, operands) => {
                    self.add_all(operands);
                }
                _ => {}
            }
        }
    }

    /// The first part of `expr` that no template has, as RTL spells it.
    pub(super) fn first_unknown(&self, expr: Expr<'_>) -> Option<String> {
        let (code, mode) = (expr.code(), expr.mode());
        if let View::Unspec(name, _) = expr.view()
            && !self.unspecs.contains(name)
        {
            return Some(name.into());
        }
        let is_known = match code.class() {
            CodeClass::Unary
            | CodeClass::Binary
            | CodeClass::Commutative
            | CodeClass::Ternary
            | CodeClass::BitField => {
                self.operations.contains(&(code, Some(mode.class())))
                    || self.operations.contains(&(code, None))
            }
            // Predicates judge constants, addresses and condition codes, so no template shows them.
            CodeClass::Constant => return None,
            CodeClass::Object if mode == Mode::VOID || mode.class() == ModeClass::Cc => {
                return None;
            }
            CodeClass::Object if self.operand_modes.contains(&mode) => return None,
            CodeClass::Object => false,
            _ => code != Code::Prefetch || self.operations.contains(&(code, None)),
        };
        if is_known {
            return expr.operands().find_map(|operand| self.first_unknown(operand));
        }
        Some(if mode == Mode::VOID { code.to_string() } else { format!("{code}:{mode}") })
    }
}
