//! What has happened to one insn.

use rtlssa_rtl::{Expr, Insn, InsnKind, RegNo};

use super::Comparison;
use crate::changes::{Aspect, InsnChange, InsnState};
use crate::describe::{self, Renames};
use crate::options::Also;
use crate::sides::{Both, Side};
use crate::tokens::{self, Name, Token};

impl<'a> Comparison<'a> {
    /// `at` has the insn's entry on each side that has it. `None` if nothing has happened to it.
    pub(super) fn change(
        &self,
        at: Both<Option<usize>>,
        is_moved: bool,
        gap: usize,
    ) -> Option<InsnChange> {
        let insns = Both::from_fn(|side| self.listings[side].entries[at[side]?].insn);
        let mut aspects = Vec::new();
        if let (Some(pair), Some(insns)) = (at.zip(), insns.zip()) {
            aspects = self.differing_aspects(pair, insns);
            if aspects.is_empty() && !is_moved {
                return None;
            }
        }

        let renames = insns.old.map(|old| self.renames(old)).unwrap_or_default();
        let mut texts = match insns.zip() {
            Some(insns) => describe::pair(insns, &aspects, &renames).map(Some),
            None => insns.map(|insn| insn.map(describe::short)),
        };
        let states = Both::from_fn(|side| {
            let entries = &self.listings[side].entries;
            let index = at[side]?;
            let text = texts[side].take()?;
            Some(InsnState {
                uid: insns[side]?.uid(),
                block: self.number(side, entries[index].block),
                after: entries[index - 1].insn.map(Insn::uid),
                new_text: if side == Side::Old { renames.apply(&text) } else { text.clone() },
                text,
            })
        });

        let is_debug = insns.old.or(insns.new).is_some_and(|insn| insn.kind() == InsnKind::Debug);
        let mut pseudos = Vec::new();
        let mut result = None;
        if let Some(old) = insns.old {
            pseudos.extend(old.pattern().walk().filter_map(|part| self.old_pseudo(part)));
            result = old.single_set().and_then(|(dest, _)| self.old_pseudo(dest));
        }
        Some(InsnChange { insn: states, aspects, is_moved, is_debug, gap, pseudos, result })
    }

    fn old_pseudo(&self, expr: Expr<'_>) -> Option<RegNo> {
        let reg = expr.as_reg()?;
        if self.listings.old.func.machine().is_hard(reg) { None } else { Some(reg) }
    }

    fn differing_aspects(&self, pair: Both<usize>, insns: Both<Insn<'a>>) -> Vec<Aspect> {
        let differ = |tokens: Both<Vec<_>>| !self.are_same(&tokens.old, &tokens.new);
        let attributes = |insn| tokens::attributes(insn, self.names.is_none());
        // The file is left out, as two versions of a source seldom have the same path.
        let location = |insn: Insn<'_>| insn.location().map(|at| (at.line, at.column));
        let entries = self.listings.entries(pair);
        let has_same_pattern = self.are_same(&entries.old.pattern, &entries.new.pattern);

        let mut aspects = Vec::new();
        if !has_same_pattern {
            aspects.push(Aspect::Pattern);
        }
        if differ(insns.map(tokens::usage)) {
            aspects.push(Aspect::Usage);
        }
        if insns.map(tokens::table).zip().is_some_and(differ) {
            aspects.push(Aspect::Table);
        }
        if self.also.contains(Also::NOTES) && differ(insns.map(tokens::notes)) {
            aspects.push(Aspect::Notes);
        }
        if self.also.contains(Also::ATTRS) && has_same_pattern && insns.map(attributes).differ() {
            aspects.push(Aspect::Attrs);
        }
        if self.also.contains(Also::LOCATIONS) && insns.map(location).differ() {
            aspects.push(Aspect::Location);
        }
        aspects
    }

    fn are_same(&self, old: &[Token<'a>], new: &[Token<'a>]) -> bool {
        old.len() == new.len() && old.iter().zip(new).all(|(&old, &new)| self.is_same(old, new))
    }

    fn is_same(&self, old: Token<'a>, new: Token<'a>) -> bool {
        match (old, new, &self.names) {
            (Token::Name(Name::Block(old)), Token::Name(Name::Block(new)), _) => {
                self.blocks.partners.of(Side::Old, old) == Some(new)
            }
            (Token::Name(old), Token::Name(new), Some(names)) => {
                names.of(Side::Old, old) == Some(new)
            }
            _ => old == new,
        }
    }

    fn renames(&self, old: Insn<'a>) -> Renames {
        let table = tokens::table(old).unwrap_or_default();
        let parts = [tokens::pattern(old), tokens::notes(old), table];
        let mut renames = Renames::default();
        for name in parts.iter().flatten().filter_map(|token| token.name()) {
            match (name, &self.names) {
                (Name::Block(block), _) => {
                    let text = |side, block| format!("bb{}", self.number(side, block));
                    let partner = self.blocks.partners.of(Side::Old, block);
                    renames.add(text(Side::Old, block), partner.map(|new| text(Side::New, new)));
                }
                (Name::Pseudo(reg), Some(names)) => match names.of(Side::Old, name) {
                    Some(Name::Pseudo(new)) => renames.add(reg.to_string(), Some(new.to_string())),
                    _ => renames.add(reg.to_string(), None),
                },
                _ => {}
            }
        }
        renames
    }
}
