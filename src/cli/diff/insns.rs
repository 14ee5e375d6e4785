//! What has happened to one insn.

use crate::rtl::{Expr, Insn, InsnKind};

use super::Also;
use super::changes::{Aspect, InsnChange, InsnState};
use super::compare::Comparison;
use super::describe::{self, Renames};
use super::sides::{Both, Side};
use super::tokens::{self, Name, Token};

impl<'a> Comparison<'a> {
    /// `None` if nothing has happened to the insn.
    pub(super) fn change(
        &self,
        at: Both<Option<usize>>,
        is_moved: bool,
        gap: usize,
    ) -> Option<InsnChange> {
        let insn = |side: Side, index: usize| self.listings[side].entries[index].insn;
        let insns = Both::from_fn(|side| insn(side, at[side]?));
        let aspects = at.zip().zip(insns.zip()).map(|(pair, insns)| self.aspects(pair, insns));
        if !is_moved && aspects.as_ref().is_some_and(Vec::is_empty) {
            return None;
        }
        let (aspects, renames) =
            (aspects.unwrap_or_default(), insns.old.map(|it| self.renames(it)).unwrap_or_default());
        let mut texts = match insns.zip() {
            Some(insns) => describe::pair(insns, &aspects, &renames).map(Some),
            None => insns.map(|insn| insn.map(describe::short)),
        };
        let state = |side: Side| {
            let (index, own) = at[side].zip(insns[side])?;
            let text = texts[side].take()?;
            Some(InsnState {
                uid: own.uid(),
                block: self.number(side, self.listings[side].entries[index].block),
                after: insn(side, index - 1).map(Insn::uid),
                new_text: if side == Side::Old { renames.apply(&text) } else { text.clone() },
                text,
            })
        };
        let machine = self.listings.old.func.machine();
        let pseudo = |expr: Expr<'_>| expr.as_reg().filter(|&reg| !machine.is_hard(reg));
        let pseudos =
            insns.old.iter().flat_map(|it| it.pattern().walk()).filter_map(pseudo).collect();
        let result = insns.old.and_then(|insn| pseudo(insn.single_set()?.0));
        let is_debug = insns.old.or(insns.new).is_some_and(|it| it.kind() == InsnKind::Debug);
        Some(InsnChange {
            insn: Both::from_fn(state),
            aspects,
            is_moved,
            is_debug,
            gap,
            pseudos,
            result,
        })
    }

    fn aspects(&self, pair: Both<usize>, insns: Both<Insn<'a>>) -> Vec<Aspect> {
        let differ = |tokens: Both<Vec<_>>| !self.are_same(&tokens.old, &tokens.new);
        // The file is left out, as two versions of a source seldom have the same path.
        let location = |insn: Insn<'_>| insn.location().map(|it| (it.line, it.column));
        let (entries, wants) = (self.listings.entries(pair), |it| self.also.contains(&it));
        let has_same_pattern = self.are_same(&entries.old.pattern, &entries.new.pattern);
        let attributes = |insn| tokens::attributes(insn, self.names.is_none());
        let aspects = [
            (Aspect::Pattern, !has_same_pattern),
            (Aspect::Usage, differ(insns.map(tokens::usage))),
            (Aspect::Table, insns.map(tokens::table).zip().is_some_and(differ)),
            (Aspect::Notes, wants(Also::Notes) && differ(insns.map(tokens::notes))),
            (
                Aspect::Attrs,
                wants(Also::Attrs) && has_same_pattern && insns.map(attributes).differ(),
            ),
            (Aspect::Location, wants(Also::Locations) && insns.map(location).differ()),
        ];
        aspects.into_iter().filter_map(|(aspect, differs)| differs.then_some(aspect)).collect()
    }

    fn are_same(&self, old: &[Token<'a>], new: &[Token<'a>]) -> bool {
        let is_same = |pair: (&Token<'a>, &Token<'a>)| match (*pair.0, *pair.1, &self.names) {
            (Token::Name(Name::Block(old)), Token::Name(Name::Block(new)), _) => {
                self.blocks.partners.of(Side::Old, old) == Some(new)
            }
            (Token::Name(old), Token::Name(new), Some(names)) => {
                names.of(Side::Old, old) == Some(new)
            }
            (old, new, _) => old == new,
        };
        old.len() == new.len() && old.iter().zip(new).all(is_same)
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
                    renames.add(text(Side::Old, block), partner.map(|it| text(Side::New, it)));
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
