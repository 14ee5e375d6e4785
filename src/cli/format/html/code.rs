//! Insns and phis for the page, with the tables of values and source lines that they refer to.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use crate::md::MdTarget;
use crate::rtl::{self, Function, Location, RegMention, RegNo};
use crate::ssa::{DefId, DefInfo, InsnInfo, PhiInfo, Resource, UseInfo};
use serde::Serialize;

use super::sources::{Source, Sources};
use crate::cli::format::Escaped;
use crate::cli::format::recog::Recognition;

/// An index into [`Tables::values`].
#[derive(Clone, Copy, Serialize)]
pub(super) struct Value(usize);

#[derive(Serialize)]
#[serde(untagged)]
enum Piece {
    Text(String),
    Register(Value),
}

/// The number, text, uses, definitions, source line and column. Insns are most of a page, so they
/// go without keys.
#[derive(Serialize)]
pub(super) struct Insn(u32, Vec<Piece>, Vec<Value>, Vec<Value>, Option<usize>, u32);

/// The result, and then the inputs.
pub(super) type Phi = Vec<Value>;

#[derive(Default, Serialize)]
pub(super) struct Tables {
    /// The register that holds each value, or -1 for memory.
    values: Vec<i64>,
    /// Those of the registers that are more than a number.
    names: BTreeMap<u32, String>,
    files: Vec<String>,
    /// An index into `files`, a line's number, and its text if the file could be read.
    lines: Vec<(usize, u32, Option<String>)>,
    /// The numbers of the debug insns.
    debug: Vec<u32>,
    /// By the insn's number: its pattern, and then the nearest ones if it has none.
    patterns: BTreeMap<u32, Vec<String>>,
}

pub(super) struct Encoder<'a> {
    func: &'a Function,
    target: Option<&'a MdTarget>,
    sources: &'a Sources,
    folder: Option<&'a Path>,
    pub(super) tables: Tables,
    /// All undefined reads of one register share a value.
    values: HashMap<(Resource, Option<DefId>), Value>,
    files: HashMap<&'a str, (usize, Option<Arc<Source>>)>,
    lines: HashMap<(usize, u32), usize>,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(
        func: &'a Function,
        target: Option<&'a MdTarget>,
        sources: &'a Sources,
        folder: Option<&'a Path>,
    ) -> Self {
        let (tables, values, files, lines) = Default::default();
        Self { func, target, sources, folder, tables, values, files, lines }
    }

    pub(super) fn reg(&mut self, reg: RegNo) -> u32 {
        if let Some(name) = self.func.machine().reg_name(reg) {
            self.tables.names.entry(reg.0).or_insert_with(|| Escaped(name).to_string());
        }
        reg.0
    }

    fn value(&mut self, resource: Resource, def: Option<DefInfo<'_>>) -> Value {
        let holder = resource.as_reg().map_or(-1, |reg| self.reg(reg).into());
        *self.values.entry((resource, def.map(DefInfo::id))).or_insert_with(|| {
            self.tables.values.push(holder);
            Value(self.tables.values.len() - 1)
        })
    }

    pub(super) fn written(&mut self, def: DefInfo<'_>) -> Value {
        self.value(def.resource(), Some(def))
    }

    pub(super) fn read(&mut self, read: UseInfo<'_>) -> Value {
        self.value(read.resource(), read.def())
    }

    pub(super) fn phi(&mut self, phi: PhiInfo<'_>) -> Phi {
        let result = self.written(phi.def());
        [result].into_iter().chain(phi.inputs().map(|input| self.read(input))).collect()
    }

    fn line(&mut self, Location { file, line, .. }: Location) -> usize {
        let name = self.func.exprs().text(file);
        let (file, source) = self.files.entry(name).or_insert_with(|| {
            self.tables.files.push(Escaped(name).to_string());
            (self.tables.files.len() - 1, self.sources.find(name, self.folder))
        });
        *self.lines.entry((*file, line)).or_insert_with(|| {
            self.tables.lines.push((*file, line, source.as_ref().and_then(|it| it.line(line))));
            self.tables.lines.len() - 1
        })
    }

    fn pieces(&mut self, insn: rtl::Insn<'_>, info: Option<InsnInfo<'_>>) -> Vec<Piece> {
        let (text, mentions) = insn.slim().with_mentions();
        let (mut pieces, mut done) = (Vec::new(), 0);
        for RegMention { reg, span, is_destination, .. } in mentions {
            let def = info.filter(|_| is_destination).and_then(|info| info.find_def(reg));
            let value = match (def, info.and_then(|info| info.find_use(reg))) {
                (Some(def), _) => self.written(def),
                (None, Some(read)) => self.read(read),
                (None, None) => continue,
            };
            pieces.extend((done < span.start).then(|| Piece::Text(text[done..span.start].into())));
            pieces.push(Piece::Register(value));
            done = span.end;
        }
        pieces.extend((done < text.len()).then(|| Piece::Text(text[done..].into())));
        pieces
    }

    pub(super) fn insn(&mut self, insn: rtl::Insn<'_>, info: Option<InsnInfo<'_>>) -> Insn {
        let uid = insn.uid().0;
        if !insn.kind().is_nondebug() {
            self.tables.debug.push(uid);
        } else if let Some(found) = self.target.map(|target| Recognition::of(insn, target)) {
            let lines = [found.to_string()].into_iter().chain(found.nearest);
            self.tables.patterns.insert(uid, lines.map(|it| Escaped(it).to_string()).collect());
        }
        let pieces = self.pieces(insn, info);
        let uses =
            info.into_iter().flat_map(InsnInfo::uses).filter(|it| !it.only_occurs_in_notes());
        let uses = uses.map(|read| self.read(read)).collect();
        let defs = info.into_iter().flat_map(InsnInfo::defs).map(|def| self.written(def)).collect();
        let location = insn.location().filter(|location| location.line != 0);
        let column = location.map_or(0, |location| location.column);
        Insn(uid, pieces, uses, defs, location.map(|location| self.line(location)), column)
    }
}
