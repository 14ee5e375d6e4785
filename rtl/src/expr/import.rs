//! Copying an expression from one pool to another.

use rtlssa_cfg::id::Id;

use super::code::Format;
use super::pool::{ABSENT, AsmData, Node, push_index};
use crate::{Expr, ExprId, ExprPool, MemAttrs, RegAttrs, Text};

impl ExprPool {
    /// A copy of `expr`, which belongs to another pool, with its flags and attributes.
    pub fn import(&mut self, expr: Expr<'_>) -> ExprId {
        if expr.id() == ExprId::NIL {
            return ExprId::NIL;
        }
        let operands: Vec<_> = expr.operands().map(|operand| self.import(operand)).collect();
        let mut slots = self.import_payload(expr);
        if expr.code().format().has_list() {
            slots = self.list_slots(&operands, slots[2]);
        } else {
            for (slot, operand) in slots.iter_mut().zip(&operands) {
                *slot = operand.slot();
            }
        }
        let mode = self.mode_index(expr.mode());
        self.push(Node { mode, slots, ..*expr.node })
    }

    /// The slots of `expr`, with all that they refer to copied but for the operands.
    fn import_payload(&mut self, expr: Expr<'_>) -> [u32; 3] {
        let from = expr.pool();
        let mut slots = expr.node.slots;
        let copy = |to: &mut Self, text: Text| to.add_text(from.text(text));
        let text_slots: &[usize] = match expr.code().format() {
            Format::String | Format::Verbatim => &[0],
            Format::AsmInput => &[0, 1],
            Format::VarLocation => &[1],
            Format::Unspec | Format::Link => &[2],
            _ => &[],
        };
        for &index in text_slots {
            slots[index] = self.text_slot(expr.slot_text(index));
        }

        if let Some(attrs) = expr.mem_attrs() {
            let attrs = MemAttrs { source: attrs.source.map(|text| copy(self, text)), ..*attrs };
            slots[1] = push_index(&mut self.mem_attrs, attrs);
        } else if let Some(symbol) = expr.as_symbol() {
            let symbol = self.symbol(expr.mode(), symbol);
            slots = self.nodes[symbol.index()].slots;
        }
        match expr.code().format() {
            Format::WideInt | Format::PolyInt => slots = self.limb_slots(expr.limbs()),
            Format::Reg => {
                slots[1] = ABSENT;
                if let Some(attrs) = expr.reg_attrs() {
                    let attrs =
                        RegAttrs { source: attrs.source.map(|text| copy(self, text)), ..*attrs };
                    slots[1] = push_index(&mut self.reg_attrs, attrs);
                }
            }
            Format::AsmOperands => {
                let asm = &from.asms[slots[2] as usize];
                let template = copy(self, asm.template);
                let output_constraint = copy(self, asm.output_constraint);
                let asm = AsmData {
                    template,
                    output_constraint,
                    location: asm.location.map(|text| copy(self, text)),
                    ..*asm
                };
                slots[2] = push_index(&mut self.asms, asm);
            }
            _ => {}
        }
        slots
    }
}
