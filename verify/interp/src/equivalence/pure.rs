//! Calls of const and pure functions, whose results depend only on what they can read.
//!
//! A pass may move, delete or add such a call, so it is no event. Instead the original lists each
//! situation in which it makes one, and the revised function looks its own up. Only the bits that
//! the original defines must match, as the padding of arguments may be anything.

use super::history::Step;
use super::inputs::Kind;
use super::stack::Reach;
use super::trace::{Local, Situation, Slot, differs};
use super::world::World;
use crate::cpu::{Call, Frame, Host};
use crate::value::{Value, mix, mix_wide};

impl<'a> World<'_, '_, 'a> {
    /// A key that is the same for calls which read the same.
    pub(super) fn key_of_pure_call(
        &mut self,
        call: &Call<'a>,
        slots: &[Slot],
        frame: &Frame<'a>,
    ) -> Value {
        let is_pure = call.insn.is_pure_call();
        let memory = if is_pure { self.memory_digest() } else { Value::new(0) };
        let digest = mix(memory.bits as u64, call.callee);
        let mut is_defined = memory.is_defined();
        let mut arguments = Vec::new();
        for &slot in slots {
            let value = self.read_slot(slot, frame);
            match slot {
                Slot::Register(..) | Slot::Piece(_) => {
                    is_defined &= !value.is_unknown(slot.width())
                }
                Slot::Stack(address, size) => self.history.steps.push(Step::Load(address, size)),
            }
            arguments.push(value);
        }
        let index = match self.expected {
            Some(expected) => {
                let known = expected.pure_calls.get(&digest).map_or(&[][..], Vec::as_slice);
                self.find_situation(known, &arguments)
            }
            None => self.add_situation(digest, is_pure, &arguments),
        };
        let key = match index {
            Some(index) => mix(digest, index as u64),
            None => arguments.iter().fold(!digest, |key, value| mix_wide(key, value.bits)),
        };
        Value::from(key).undefined_if(!is_defined)
    }

    /// Lists the original's situation, unless it has been in one that is as full.
    fn add_situation(&mut self, digest: u64, is_pure: bool, arguments: &[Value]) -> Option<usize> {
        let mut locals = Vec::new();
        if is_pure {
            let pointers = arguments.iter().filter_map(|&value| self.stack.as_pointer(value));
            let exposure = self.stack.exposure(pointers.collect(), &self.knowledge.variables);
            for store in exposure.stores.iter().filter(|store| store.reach == Reach::Certain) {
                let value = self.stack.read(store.address, store.size, Self::JUNK);
                locals.push(Local { address: store.address, size: store.size, value });
            }
        }
        // Two situations may differ only by stores that change nothing.
        let mut known = self.record.pure_calls.remove(&digest).unwrap_or_default();
        let mut found = self.find_situation(&known, arguments);
        if found.is_none_or(|index| known[index].locals.len() < locals.len()) {
            known.push(Situation { arguments: arguments.to_vec(), locals });
            found = self.find_situation(&known, arguments);
        }
        self.record.pure_calls.insert(digest, known);
        found
    }

    /// The index of the fullest of the `known` situations that the run is in. Of several it is the
    /// first, as the original has not seen the later ones when it chooses.
    fn find_situation(&mut self, known: &[Situation], arguments: &[Value]) -> Option<usize> {
        // The bits that the original leaves undefined may be others in the revised function.
        let is_original = self.is_original();
        let is_other = |expected: Value, actual: Value| {
            differs(expected, actual) || is_original && actual.undefined & !expected.undefined != 0
        };
        let mut fullest: Option<usize> = None;
        for (index, situation) in known.iter().enumerate() {
            let mut pairs = situation.arguments.iter().zip(arguments);
            if situation.arguments.len() != arguments.len()
                || pairs.any(|(&expected, &actual)| is_other(expected, actual))
            {
                continue;
            }
            let holds = situation.locals.iter().all(|local| {
                !differs(local.value, self.stack_contents(local.address, local.size, Kind::Integer))
            });
            let size = situation.locals.len();
            if holds && fullest.is_none_or(|other| known[other].locals.len() < size) {
                fullest = Some(index);
            }
        }
        for local in &known[fullest?].locals {
            self.history.steps.push(Step::Load(local.address, local.size));
        }
        fullest
    }
}
