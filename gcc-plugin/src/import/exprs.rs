//! Copying GCC's expressions.

use rtlssa_rtl::{
    Code, ExprId, InsnUid, MemAttrs, Mode, Payload, PolyInt, RegAttrs, RegNo, RtxFlags,
    SymbolFlags, Text, VectorEncoding, limits,
};

use super::{Copier, faithful};
use crate::gcc::parts::{self, Shape};
use crate::gcc::{self, MachineMode, Rtx, RtxCode};
use crate::obstacle::Obstacle;

/// Whether an expression is checked against GCC's, and carried back as that one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Tie {
    Tied,
    /// For what is never carried back, such as a usage list.
    Loose,
}

pub(super) fn unmodelled_code(code: RtxCode) -> Obstacle {
    let name = gcc::code_name(code).map(|name| name.read().into_owned()).unwrap_or_default();
    Obstacle::Unmodelled(format!("this use of `{name}`"))
}

fn unmodelled_mode(mode: MachineMode) -> Obstacle {
    let name = gcc::mode_name(mode).map(|name| name.read().into_owned()).unwrap_or_default();
    Obstacle::Unmodelled(format!("the mode {name}"))
}

fn vector_encoding(vector: Rtx, elements: usize) -> VectorEncoding {
    let parts::VectorParts { is_scalable, is_duplicate, is_stepped, patterns } =
        parts::vector_parts(vector);
    if is_scalable && is_duplicate {
        VectorEncoding::Repeated
    } else if !is_scalable || elements <= patterns.into() {
        VectorEncoding::Full
    } else if is_stepped {
        VectorEncoding::Stepped { patterns }
    } else {
        VectorEncoding::RepeatedTail { patterns }
    }
}

impl Copier {
    pub(super) fn mode(&self, mode: MachineMode) -> Result<Mode, Obstacle> {
        self.hosts.names.our_mode(mode).ok_or_else(|| unmodelled_mode(mode))
    }

    pub(super) fn expr(&mut self, rtx: Option<Rtx>, tie: Tie) -> Result<ExprId, Obstacle> {
        let Some(rtx) = rtx else { return Ok(ExprId::NIL) };
        let shape = parts::shape(rtx);
        let Some(code) = self.hosts.names.our_code(shape.code) else {
            return Err(unmodelled_code(shape.code));
        };
        if matches!(code, Code::Reg | Code::ConstInt | Code::SymbolRef) {
            return self.shared_leaf(rtx, code, shape, tie);
        }
        if self.depth == limits::NESTING {
            return Err(Obstacle::Unmodelled("so deep an expression".into()));
        }
        let first = self.operands.len();
        self.depth += 1;
        self.push_operands(rtx, code, tie)?;
        self.depth -= 1;
        let id = self.make(rtx, code, shape, first, tie);
        self.operands.truncate(first);
        id
    }

    fn shared_leaf(
        &mut self,
        rtx: Rtx,
        code: Code,
        shape: Shape,
        tie: Tie,
    ) -> Result<ExprId, Obstacle> {
        if let Some(&known) = self.leaves.get(&(rtx, tie)) {
            return Ok(known);
        }
        let id = self.make(rtx, code, shape, self.operands.len(), tie)?;
        if tie == Tie::Tied {
            let func = self.importer.func();
            faithful::check_leaf(func.expr(id), rtx, func.machine())?;
        }
        self.leaves.insert((rtx, tie), id);
        Ok(id)
    }

    fn push_operands(&mut self, rtx: Rtx, code: Code, tie: Tie) -> Result<(), Obstacle> {
        if code == Code::EntryValue {
            return self.push_all(&[Some(parts::entry_value(rtx))], Tie::Loose);
        }
        let mut few = [None; 4];
        let count = parts::operands(rtx, &mut few);
        if let Some(operands) = few.get(..count) {
            return self.push_all(operands, tie);
        }
        let mut many = vec![None; count];
        parts::operands(rtx, &mut many);
        self.push_all(&many, tie)
    }

    fn push_all(&mut self, operands: &[Option<Rtx>], tie: Tie) -> Result<(), Obstacle> {
        for &operand in operands {
            let operand = self.expr(operand, tie)?;
            self.operands.push(operand);
        }
        Ok(())
    }

    /// The operands are those of `self.operands` from `first` on.
    fn make(
        &mut self,
        rtx: Rtx,
        code: Code,
        shape: Shape,
        first: usize,
        tie: Tie,
    ) -> Result<ExprId, Obstacle> {
        // In place of a mode, a list has a kind of note.
        let mode =
            if code == Code::ExprList { Mode::VOID } else { self.checked_mode(shape.mode, tie)? };
        let mut limbs = Vec::new();
        let payload = match code.arity() {
            Some(_) => Some(Payload::None),
            None => self.payload(rtx, code, self.operands.len() - first, &mut limbs),
        };
        let flags = RtxFlags::from_bits_retain(shape.flags);
        let operands = &self.operands[first..];
        let id =
            payload.and_then(|payload| self.importer.expr(code, flags, mode, operands, payload));
        let Some(id) = id else { return Err(unmodelled_code(shape.code)) };
        if tie == Tie::Tied {
            self.hosts.tie_expr(self.importer.func_mut(), id, rtx);
        }
        Ok(id)
    }

    fn checked_mode(&mut self, theirs: MachineMode, tie: Tie) -> Result<Mode, Obstacle> {
        let mode = self.mode(theirs)?;
        if tie == Tie::Tied && !self.is_checked[theirs.index()] {
            faithful::check_size(mode, theirs, self.importer.func().machine())?;
            self.is_checked[theirs.index()] = true;
        }
        Ok(mode)
    }

    /// `limbs` is room for the words of a number.
    fn payload<'l>(
        &mut self,
        rtx: Rtx,
        code: Code,
        operands: usize,
        limbs: &'l mut Vec<i64>,
    ) -> Option<Payload<'l>> {
        Some(match code {
            Code::Reg => self.reg(rtx),
            Code::Mem => Payload::Mem(self.mem_attrs(rtx)),
            Code::Subreg => Payload::Subreg(parts::subreg_offset(rtx).into()),
            Code::ConstInt => Payload::Int(parts::int_value(rtx)),
            Code::ConstWideInt => {
                limbs.extend((0..parts::limb_count(rtx)).map(|index| parts::limb(rtx, index)));
                Payload::Limbs(limbs)
            }
            Code::ConstPolyInt => {
                let PolyInt { constant, scaled } = parts::poly_value(rtx).into();
                limbs.extend([constant, scaled]);
                Payload::Limbs(limbs)
            }
            Code::ConstVector => Payload::Vector(vector_encoding(rtx, operands)),
            Code::ConstString => Payload::Text(self.string(parts::string(rtx)?)),
            Code::ConstDouble | Code::ConstFixed => {
                let printed = parts::print_leaf(rtx);
                let (_, value) = printed.trim().strip_suffix(')')?.split_once(' ')?;
                Payload::Text(self.text(value.trim()))
            }
            Code::LabelRef => {
                let parts::LabelRefParts { uid, is_label, is_deleted } =
                    parts::label_ref_parts(rtx);
                if !is_label && !is_deleted {
                    return None;
                }
                Payload::Label { uid: InsnUid(uid), is_deleted }
            }
            Code::SymbolRef => {
                let decl = parts::symbol_decl(rtx);
                Payload::Symbol {
                    name: self.string(parts::string(rtx)?),
                    flags: SymbolFlags::from_bits_retain(parts::symbol_flags(rtx)),
                    decl: if decl.is_empty() { None } else { Some(self.text(&decl)) },
                }
            }
            Code::Unspec | Code::UnspecVolatile => Payload::Text(match parts::unspec_name(rtx) {
                Some(name) => self.string(name),
                None => self.text(&parts::unspec_number(rtx).to_string()),
            }),
            Code::ExprList => Payload::Text(self.string(parts::link_name(rtx))),
            Code::AsmInput => {
                Payload::AsmInput(self.string(parts::string(rtx)?), self.asm_location(rtx))
            }
            Code::AsmOperands => {
                let asm = parts::asm_parts(rtx);
                Payload::Asm {
                    template: self.string(parts::string(rtx)?),
                    output_constraint: self.string(asm.output_constraint?),
                    output_number: asm.output_number,
                    inputs: asm.inputs,
                    location: self.asm_location(rtx),
                }
            }
            Code::VarLocation => Payload::Variable {
                name: self.source(parts::variable(rtx)?),
                is_uninitialized: parts::is_uninitialized(rtx),
            },
            Code::DebugExpr | Code::DebugImplicitPtr | Code::DebugParameterRef => {
                Payload::Text(self.source(parts::variable(rtx)?))
            }
            _ => Payload::None,
        })
    }

    fn reg(&mut self, reg: Rtx) -> Payload<'static> {
        let theirs = parts::reg_parts(reg);
        let is_renumbered = theirs.original != theirs.number;
        if !theirs.has_attrs && !is_renumbered {
            return Payload::Reg(RegNo(theirs.number), None);
        }
        let mut attrs = RegAttrs::default();
        if is_renumbered {
            attrs.original = Some(RegNo(theirs.original));
        }
        if self.is_complete {
            attrs.source = theirs.source.map(|tree| self.source(tree));
        }
        attrs.offset = theirs.offset.into();
        Payload::Reg(RegNo(theirs.number), Some(attrs))
    }

    fn mem_attrs(&mut self, mem: Rtx) -> MemAttrs {
        let theirs = parts::mem_parts(mem);
        let mut attrs = MemAttrs::UNKNOWN;
        attrs.alias_set = theirs.alias_set;
        attrs.align = theirs.align;
        attrs.address_space = theirs.address_space;
        attrs.source = theirs.source.map(|tree| self.source(tree));
        if theirs.has_offset {
            attrs.offset = Some(theirs.offset.into());
        }
        if theirs.has_size {
            attrs.size = Some(theirs.size.into());
        }
        attrs
    }

    fn asm_location(&mut self, asm: Rtx) -> Option<Text> {
        let place = parts::asm_place(asm);
        Some(self.text(&format!("{}:{}", place.file?.read(), place.line)))
    }
}
