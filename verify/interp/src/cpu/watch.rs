//! The checks that a run makes only if it is asked to: of notes, and of where undefined bits come from.

use rtlssa_rtl::{Code, Expr, Insn, RegNo};

use super::note::NoteWatch;
use super::undefined::UndefinedWatch;
use super::{Cpu, Frame, Host};
use crate::value::Value;

#[derive(Clone, Default)]
pub(crate) struct Watch<'a> {
    pub(crate) notes: Option<NoteWatch<'a>>,
    pub(crate) undefined: Option<UndefinedWatch<'a>>,
}

impl<'a> Watch<'a> {
    /// Forgets the last run, but not what is watched.
    pub(super) fn reset(&mut self) {
        if let Some(notes) = &mut self.notes {
            notes.reset();
        }
        if let Some(undefined) = &mut self.undefined {
            *undefined = UndefinedWatch::default();
        }
    }

    pub(super) fn on_set(&mut self, reg: RegNo, insn: Option<Insn<'a>>) {
        if let Some(notes) = &mut self.notes {
            notes.on_set(reg);
        }
        if let (Some(undefined), Some(insn)) = (&mut self.undefined, insn) {
            undefined.on_set(reg, insn);
        }
    }
}

impl<'a> Frame<'a> {
    /// From now on, false notes are listed, and the host is not shown them.
    pub(crate) fn watch_notes(&mut self) {
        self.watch.get_or_insert_default().notes = Some(NoteWatch::default());
    }

    /// From now on, undefined bits can be traced. That makes a run several times slower.
    pub(crate) fn watch_undefined(&mut self) {
        self.watch.get_or_insert_default().undefined = Some(UndefinedWatch::default());
    }

    #[inline]
    pub(crate) fn note_watch(&mut self) -> Option<&mut NoteWatch<'a>> {
        self.watch.as_mut()?.notes.as_mut()
    }

    #[inline]
    pub(crate) fn undefined_watch(&mut self) -> Option<&mut UndefinedWatch<'a>> {
        self.watch.as_mut()?.undefined.as_mut()
    }
}

impl<'a, H: Host<'a>> Cpu<'_, 'a, H> {
    /// `insn` is about to run.
    pub(super) fn watch_insn(&mut self, insn: Insn<'a>) {
        if let Some(undefined) = self.frame.undefined_watch() {
            undefined.on_insn();
        }
        let Some(notes) = self.frame.note_watch() else { return };
        notes.on_insn(insn);
        // Nothing evaluates the arguments of a call, or the result that a `use` names.
        for entry in insn.usage().chain([insn.pattern()]).filter(|it| it.code() == Code::Use) {
            let used = entry.operand(0);
            let Some(reg) = used.as_reg() else { continue };
            let value = self.frame.get(reg);
            if let Some(notes) = self.frame.note_watch() {
                notes.on_read(used, value, insn);
            }
        }
    }

    /// The current insn has evaluated `expr`. Of a wide value, this is a chunk with undefined bits
    /// if there is one.
    #[inline]
    pub(super) fn watch_value(&mut self, expr: Expr<'a>, value: Value) {
        let Some(watch) = &mut self.frame.watch else { return };
        let Some(insn) = self.frame.insn else { return };
        if let Some(notes) = &mut watch.notes {
            notes.on_read(expr, value, insn);
        }
        if let Some(undefined) = &mut watch.undefined
            && !value.is_defined()
        {
            let is_undefined = |reg: &RegNo| {
                let width = self.frame.machine.raw_mode(*reg).int_bits().unwrap_or(0);
                let held = self.frame.regs.get(reg.0 as usize);
                held.is_none_or(|held| !held.truncate(width.min(self.frame.word)).is_defined())
            };
            let count = |reg| self.frame.machine.reg_count(reg, expr.mode());
            let reg = expr
                .as_reg()
                .map(|first| first.range(count(first)).find(is_undefined).unwrap_or(first));
            undefined.on_undefined(expr, reg, insn);
        }
    }
}
