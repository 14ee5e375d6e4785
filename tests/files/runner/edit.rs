//! The `edit` step: one attempt of the editor, described in words.

use anyhow::{Context, Result, bail, ensure};
use rtlssa::rtl::{Arch, InsnUid, Mode};
use rtlssa::ssa::{
    Attempt, DefId, Editor, InsnChange, InsnInfo, MoveRange, Pattern, Refusal, SsaInsnId,
};

use super::expression::Expression;
use super::flow::FlowChange;
use super::toy::checked_attempt;
use super::words::Words;

/// Tries the changes in `text` as one group. The outer error is a fault of the text.
pub(super) fn attempt(
    editor: &mut Editor<'_>,
    text: &str,
    arch: Arch,
) -> Result<Result<(), Refusal>> {
    let mut changes = Vec::new();
    let mut flow_changes = Vec::new();
    for text in text.split(';') {
        match FlowChange::read(editor.func(), text)? {
            Some(change) => flow_changes.push(change),
            None => changes.push(Change::read(editor, text, arch)?),
        }
    }
    let outcome = checked_attempt(editor, |attempt| {
        for change in &flow_changes {
            change.propose(attempt);
        }
        for change in &changes {
            change.propose(attempt)?;
        }
        Ok(())
    });
    Ok(outcome.map(drop))
}

struct Change {
    action: Action,
    range: Option<MoveRange>,
    keeps_values: bool,
    store_is_dead: bool,
    cannot_trap: bool,
}

/// README.md says what each does.
enum Action {
    Delete(SsaInsnId),
    Move(SsaInsnId),
    Replace(SsaInsnId, Written),
    Note(SsaInsnId, Written),
    Insert(Written),
    Copy(SsaInsnId),
    Recompute(SsaInsnId, Mode),
    Propagate { def: DefId, into: SsaInsnId },
    Fold { def: DefId, into: SsaInsnId },
    Reuse { def: DefId, into: SsaInsnId },
    Join { from: SsaInsnId, into: SsaInsnId },
}

/// An expression whose registers have the values that some insns read.
struct Written {
    expression: Box<Expression>,
    reader: SsaInsnId,
    more_readers: Vec<SsaInsnId>,
}

pub(super) fn read_insn<'e>(editor: &'e Editor<'_>, words: &mut Words<'_>) -> Result<InsnInfo<'e>> {
    let uid = InsnUid(words.number()?);
    let insn = editor.func().find_insn(uid).and_then(|insn| editor.rtl_insn(insn.id()));
    insn.with_context(|| format!("there is no insn {uid}"))
}

impl Change {
    fn read(editor: &Editor<'_>, text: &str, arch: Arch) -> Result<Self> {
        let words = &mut Words::new(text);
        let mut change = Self {
            action: Action::read(editor, words, arch)?,
            range: None,
            keeps_values: false,
            store_is_dead: false,
            cannot_trap: false,
        };
        while let Some(word) = words.next() {
            match word {
                "keeps-values" => change.keeps_values = true,
                "store-is-dead" => change.store_is_dead = true,
                "cannot-trap" => change.cannot_trap = true,
                _ => change.range = Some(read_range(editor, word, words)?),
            }
        }
        let needs_range = matches!(
            change.action,
            Action::Move(_) | Action::Insert(_) | Action::Copy(_) | Action::Recompute(..)
        );
        ensure!(change.range.is_some() || !needs_range, "expected a place, such as `after 1`");
        Ok(change)
    }

    fn propose(&self, attempt: &mut Attempt<'_, '_>) -> Result<(), Refusal> {
        let mut change = self.action.change(attempt, self.range)?;
        if let Some(range) = self.range {
            change = change.move_range(range);
        }
        if self.keeps_values {
            change = change.keeps_values();
        }
        if self.store_is_dead {
            change = change.store_is_dead();
        }
        if self.cannot_trap {
            change = change.cannot_trap();
        }
        attempt.change(change);
        match self.action {
            Action::Fold { def, .. } => attempt.delete(attempt.ssa().def(def).insn().id()),
            Action::Join { from, .. } => attempt.delete(from),
            _ => attempt,
        };
        Ok(())
    }
}

fn read_range(editor: &Editor<'_>, word: &str, words: &mut Words<'_>) -> Result<MoveRange> {
    Ok(match word {
        "after" => MoveRange::after(read_insn(editor, words)?),
        "before" => MoveRange::before(read_insn(editor, words)?),
        "in-block-of" => MoveRange::bb(read_insn(editor, words)?.bb()),
        "after-any-of" => {
            let first = read_insn(editor, words)?;
            words.expect("to")?;
            MoveRange::new(first, read_insn(editor, words)?)
        }
        _ => bail!("`{word}` is neither a place nor a promise"),
    })
}

impl Action {
    fn read(editor: &Editor<'_>, words: &mut Words<'_>, arch: Arch) -> Result<Self> {
        Ok(match words.word("a change")? {
            "delete" => Self::Delete(read_insn(editor, words)?.id()),
            "move" => Self::Move(read_insn(editor, words)?.id()),
            "copy" => Self::Copy(read_insn(editor, words)?.id()),
            "insert" => Self::Insert(Written::read(editor, words, arch, None)?),
            verb @ ("replace" | "note") => {
                let insn = read_insn(editor, words)?.id();
                words.expect("with")?;
                let written = Written::read(editor, words, arch, Some(insn))?;
                if verb == "note" {
                    Self::Note(insn, written)
                } else {
                    Self::Replace(insn, written)
                }
            }
            "recompute" => {
                let insn = read_insn(editor, words)?;
                Self::Recompute(insn.id(), mode_of_set(editor, insn)?)
            }
            verb @ ("propagate" | "fold" | "reuse" | "join") => {
                let from = read_insn(editor, words)?;
                words.expect(if verb == "reuse" { "in" } else { "into" })?;
                let user = read_insn(editor, words)?;
                let into = user.id();
                match verb {
                    "propagate" => Self::Propagate { def: set_for(from, user)?, into },
                    "fold" => Self::Fold { def: set_for(from, user)?, into },
                    "reuse" => {
                        mode_of_set(editor, user)?;
                        Self::Reuse { def: set_for(from, user)?, into }
                    }
                    _ => Self::Join { from: from.id(), into },
                }
            }
            verb => bail!("there is no change `{verb}`"),
        })
    }

    fn change<'a>(
        &self,
        attempt: &mut Attempt<'a, '_>,
        range: Option<MoveRange>,
    ) -> Result<InsnChange<'a>, Refusal> {
        let insert = |pattern| InsnChange::insert(pattern, range.expect("reading demands it"));
        Ok(match *self {
            Self::Delete(insn) => InsnChange::delete(insn),
            Self::Move(insn) => InsnChange::keep(insn),
            Self::Replace(insn, ref written) => InsnChange::new(insn, written.pattern(attempt)?),
            Self::Note(insn, ref written) => {
                InsnChange::keep(insn).equal_note(written.pattern(attempt)?)
            }
            Self::Insert(ref written) => insert(written.pattern(attempt)?),
            Self::Copy(insn) => insert(attempt.pattern_of(insn)),
            Self::Recompute(insn, mode) => {
                let pseudo = attempt.new_pseudo(mode)?;
                let (_, src) = attempt.set_of(insn).expect("reading demands it");
                insert(attempt.set(&pseudo, &src)?)
            }
            Self::Propagate { def, into } | Self::Fold { def, into } => {
                let pattern = attempt.substitute_in(&attempt.pattern_of(into), def)?;
                InsnChange::new(into, attempt.simplify(pattern))
            }
            Self::Reuse { def, into } => {
                let (dest, _) = attempt.set_of(into).expect("reading demands it");
                let value = attempt.value(attempt.expr(&dest).mode(), def)?;
                InsnChange::new(into, attempt.set(&dest, &value)?)
            }
            Self::Join { from, into } => join(attempt, from, into)?,
        })
    }
}

/// The set of `insn` that `user` reads, or else its first.
fn set_for(insn: InsnInfo<'_>, user: InsnInfo<'_>) -> Result<DefId> {
    let sets = || insn.defs().filter(|def| def.is_set());
    let read = sets().find(|def| user.find_use(def.resource()).is_some());
    Ok(read.or(sets().next()).context("the first insn sets nothing")?.id())
}

fn mode_of_set(editor: &Editor<'_>, insn: InsnInfo<'_>) -> Result<Mode> {
    let set = insn.rtl().and_then(|rtl| editor.func().insn(rtl).single_set());
    let (dest, _) = set.context("the insn is not a single set")?;
    Ok(dest.mode())
}

/// Gives `into` a `parallel` of both patterns.
fn join<'a>(
    attempt: &mut Attempt<'a, '_>,
    from: SsaInsnId,
    into: SsaInsnId,
) -> Result<InsnChange<'a>, Refusal> {
    let mut insns = [from, into];
    insns.sort_by_key(|&insn| attempt.ssa().insn(insn));
    let [first, second] = insns.map(|insn| attempt.pattern_of(insn));
    let both = attempt.build([&first, &second], |pool, parts| pool.parallel(&parts))?;
    Ok(InsnChange::new(into, both))
}

impl Written {
    fn read(
        editor: &Editor<'_>,
        words: &mut Words<'_>,
        arch: Arch,
        usual_reader: Option<SsaInsnId>,
    ) -> Result<Self> {
        let expression = Box::new(Expression::read(words.word("an expression")?, arch)?);
        let reader = if words.eat("as-read-by") {
            read_insn(editor, words)?.id()
        } else {
            usual_reader.context("expected `as-read-by`")?
        };
        let mut more_readers = Vec::new();
        while words.eat("and") {
            more_readers.push(read_insn(editor, words)?.id());
        }
        Ok(Self { expression, reader, more_readers })
    }

    fn pattern<'a>(&self, attempt: &mut Attempt<'a, '_>) -> Result<Pattern<'a>, Refusal> {
        let mut reads = attempt.pattern_of(self.reader);
        for &reader in &self.more_readers {
            reads = attempt.with_reads_of(&reads, &attempt.pattern_of(reader))?;
        }
        Ok(attempt.rewrite(&reads, |pool, _| pool.import(self.expression.get())))
    }
}
