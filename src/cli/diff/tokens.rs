//! What an insn says, as lists that leave out whatever differs between runs of GCC for no reason.

use crate::cfg::BlockId;
use crate::rtl::{
    Code, Expr, Flow, Function, Insn, InsnKind, InsnUid, Mode, RegNo, RegNote, RegNoteKind,
    RtxFlags, VectorEncoding, View,
};

/// Something that the other side may know by another number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Name<'a> {
    Pseudo(RegNo),
    /// A label, as the block that it starts.
    Block(BlockId),
    /// A label outside any block, such as that of a jump table.
    Label(InsnUid),
    /// A name that ends in one of GCC's counters: `*.LC3`, `f.isra.0` or `D#7`.
    Numbered(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Token<'a> {
    Kind(InsnKind, RtxFlags),
    Node { code: Code, mode: Mode, operands: usize, is_volatile: bool },
    Number(i64),
    Text(&'a str),
    HardReg(RegNo),
    Name(Name<'a>),
}

impl<'a> Token<'a> {
    pub(super) fn name(self) -> Option<Name<'a>> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }

    /// The token, unless it is a name.
    pub(super) fn shape(self) -> Option<Self> {
        self.name().is_none().then_some(self)
    }
}

/// `name` less the counter that GCC put at its end, if there is one.
fn stem(name: &str) -> Option<&str> {
    let stem = name.trim_end_matches(|char: char| char.is_ascii_digit());
    let is_counted = stem.ends_with(['.', '#']) || stem.trim_start_matches('*').starts_with(".L");
    (is_counted && stem.len() < name.len()).then_some(stem)
}

fn push_name<'a>(name: &'a str, out: &mut Vec<Token<'a>>) {
    match stem(name) {
        Some(stem) => out.extend([Token::Text(stem), Token::Name(Name::Numbered(name))]),
        None => out.push(Token::Text(name)),
    }
}

fn label<'a>(func: &Function, label: InsnUid) -> Name<'a> {
    func.label(label).and_then(Insn::block).map_or(Name::Label(label), Name::Block)
}

pub(super) fn push_expr<'a>(func: &'a Function, expr: Expr<'a>, out: &mut Vec<Token<'a>>) {
    for part in expr.walk() {
        let (code, is_volatile) = (part.code(), part.is_volatile());
        // The mode of a label comes and goes, and means nothing.
        let mode = if code == Code::LabelRef { Mode::VOID } else { part.mode() };
        out.push(Token::Node { code, mode, operands: part.operands().len(), is_volatile });
        match part.view() {
            View::Int(value) => out.push(Token::Number(value)),
            View::WideInt(words) => out.extend(words.iter().map(|&word| Token::Number(word))),
            View::PolyInt(value) | View::Subreg(_, value) => {
                out.extend([value.constant, value.scaled].map(Token::Number))
            }
            View::Vector(_, VectorEncoding::Stepped { patterns }) => {
                out.extend([Token::Text("stepped"), Token::Number(patterns.into())])
            }
            View::Vector(_, VectorEncoding::RepeatedTail { patterns }) => {
                out.push(Token::Number(patterns.into()))
            }
            View::Reg(reg) if func.machine().is_hard(reg) => out.push(Token::HardReg(reg)),
            // The numbers of the virtual registers differ between releases.
            View::Reg(reg) => out.push(
                func.machine().reg_name(reg).map_or(Token::Name(Name::Pseudo(reg)), Token::Text),
            ),
            View::Mem(_) => {
                out.extend(part.mem_attrs().map(|it| Token::Number(it.address_space.into())))
            }
            View::Label(uid) => out.push(Token::Name(label(func, uid))),
            View::Symbol(symbol) => push_name(symbol.name, out),
            View::VarLocation(name, _) | View::Text(Code::DebugExpr, name) => push_name(name, out),
            View::Unspec(text, _) | View::Text(_, text) => out.push(Token::Text(text)),
            View::Asm(asm) => out.extend([
                Token::Text(asm.template),
                Token::Text(asm.output_constraint),
                Token::Number(asm.output_number.into()),
            ]),
            _ => {}
        }
    }
}

/// The pattern, and the marks that make a call a tail call, const or pure.
pub(super) fn pattern(insn: Insn<'_>) -> Vec<Token<'_>> {
    let of_calls = RtxFlags::JUMP | RtxFlags::UNCHANGING | RtxFlags::RETURN_VAL;
    let telling = if insn.kind() == InsnKind::Call { of_calls } else { RtxFlags::empty() };
    let mut out = Vec::with_capacity(16);
    out.push(Token::Kind(insn.kind(), insn.flags() & telling));
    push_expr(insn.function(), insn.pattern(), &mut out);
    out
}

pub(super) fn usage(insn: Insn<'_>) -> Vec<Token<'_>> {
    let mut out = Vec::new();
    insn.usage().for_each(|entry| push_expr(insn.function(), entry, &mut out));
    out
}

/// The labels in a table jump's table, if the dump prints the table.
pub(super) fn table_labels(insn: Insn<'_>) -> Option<impl Iterator<Item = InsnUid>> {
    let Flow::Table { label, .. } = insn.flow() else { return None };
    insn.function().jump_table_entries(label)
}

pub(super) fn table(insn: Insn<'_>) -> Option<Vec<Token<'_>>> {
    Some(table_labels(insn)?.map(|uid| Token::Name(label(insn.function(), uid))).collect())
}

/// In order of name, less those that only repeat the liveness or the profile.
pub(super) fn lasting_notes(insn: Insn<'_>) -> Vec<RegNote<'_>> {
    use RegNoteKind::{BrProb, Dead, Unused};
    let mut notes: Vec<_> =
        insn.notes().filter(|note| !matches!(note.kind, Dead | Unused | BrProb)).collect();
    notes.sort_by_key(|note| note.kind.name(insn.function().exprs()));
    notes
}

pub(super) fn notes(insn: Insn<'_>) -> Vec<Token<'_>> {
    let (func, mut out) = (insn.function(), Vec::new());
    for note in lasting_notes(insn) {
        out.push(Token::Text(note.kind.name(func.exprs())));
        push_expr(func, note.value, &mut out);
    }
    out
}

/// The marks and attributes in a pattern. Without `keeps_numbers`, those numbers are left out that
/// shift from one compilation to the next: alias sets, old pseudos and the versions of SSA names.
pub(super) fn attributes(insn: Insn<'_>, keeps_numbers: bool) -> Vec<String> {
    let source = |text: Option<_>| {
        let text = text.map_or("", |text| insn.function().exprs().text(text));
        if keeps_numbers { text.to_owned() } else { without_counters(text) }
    };
    let describe = |part: Expr<'_>| {
        let reg = part.reg_attrs().filter(|it| keeps_numbers || it.source.is_some());
        let reg =
            reg.map(|it| (it.original.filter(|_| keeps_numbers), source(it.source), it.offset));
        let mem = part.mem_attrs().map(|it| {
            let alias_set = if keeps_numbers { it.alias_set } else { it.alias_set.signum() };
            (alias_set, source(it.source), it.offset, it.size, it.align)
        });
        format!("{:?}", (part.flags(), reg, mem, part.as_symbol().map(|it| it.flags)))
    };
    insn.pattern().walk().map(describe).chain([insn.flags().to_string()]).collect()
}

/// `MEM[p_5 + 8B]` as `MEM[p_ + 8B]`, and `D.1234` as `D.`.
fn without_counters(text: &str) -> String {
    let mut out = String::new();
    for char in text.chars() {
        if !char.is_ascii_digit() || !out.ends_with(['_', '.', '#']) {
            out.push(char);
        }
    }
    out
}
