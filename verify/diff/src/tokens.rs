//! What an insn says, as lists that leave out whatever differs between runs of GCC for no reason.

use rtlssa_cfg::BlockId;
use rtlssa_rtl::{
    Code, Expr, Flow, Function, Insn, InsnKind, InsnUid, Mode, RegNo, RegNote, RegNoteKind,
    RtxFlags, VectorEncoding, View,
};

/// Something that the other side may know by another number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Name<'a> {
    Pseudo(RegNo),
    /// A label, as the block that it starts.
    Block(BlockId),
    /// A label outside any block, such as that of a jump table.
    Label(InsnUid),
    /// A name that ends in one of GCC's counters: `*.LC3`, `f.isra.0` or `D#7`.
    Numbered(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Token<'a> {
    Kind(InsnKind, RtxFlags),
    Node { code: Code, mode: Mode, operands: usize, is_volatile: bool },
    Number(i64),
    Text(&'a str),
    HardReg(RegNo),
    Name(Name<'a>),
}

impl<'a> Token<'a> {
    pub(crate) fn name(self) -> Option<Name<'a>> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }

    /// The token, unless it is a name.
    pub(crate) fn shape(self) -> Option<Self> {
        if let Self::Name(_) = self { None } else { Some(self) }
    }
}

/// `name` less the counter that GCC put at its end, if there is one.
fn stem(name: &str) -> Option<&str> {
    let stem = name.trim_end_matches(|char: char| char.is_ascii_digit());
    let is_counted = stem.ends_with(['.', '#']) || stem.trim_start_matches('*').starts_with(".L");
    if is_counted && stem.len() < name.len() { Some(stem) } else { None }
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

pub(crate) fn push_expr<'a>(func: &'a Function, expr: Expr<'a>, out: &mut Vec<Token<'a>>) {
    for part in expr.walk() {
        let code = part.code();
        // The mode of a label comes and goes, and means nothing.
        let mode = if code == Code::LabelRef { Mode::VOID } else { part.mode() };
        out.push(Token::Node {
            code,
            mode,
            operands: part.operands().len(),
            is_volatile: part.is_volatile(),
        });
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
            View::Reg(reg) => match func.machine().reg_name(reg) {
                // The numbers of the virtual registers differ between releases.
                Some(name) => out.push(Token::Text(name)),
                None => out.push(Token::Name(Name::Pseudo(reg))),
            },
            View::Mem(_) => {
                if let Some(attrs) = part.mem_attrs() {
                    out.push(Token::Number(attrs.address_space.into()));
                }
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

/// The pattern, and the flags that make a call a sibling call, const or pure.
pub(crate) fn pattern(insn: Insn<'_>) -> Vec<Token<'_>> {
    let of_calls = RtxFlags::JUMP | RtxFlags::UNCHANGING | RtxFlags::RETURN_VAL;
    let compared = if insn.kind() == InsnKind::Call { of_calls } else { RtxFlags::empty() };
    let mut out = Vec::with_capacity(16);
    out.push(Token::Kind(insn.kind(), insn.flags() & compared));
    push_expr(insn.function(), insn.pattern(), &mut out);
    out
}

pub(crate) fn usage(insn: Insn<'_>) -> Vec<Token<'_>> {
    let mut out = Vec::new();
    for entry in insn.usage() {
        push_expr(insn.function(), entry, &mut out);
    }
    out
}

/// The labels in a table jump's table, if the dump prints the table.
pub(crate) fn table_labels(insn: Insn<'_>) -> Option<impl Iterator<Item = InsnUid>> {
    let Flow::Table { label, .. } = insn.flow() else { return None };
    insn.function().jump_table_entries(label)
}

pub(crate) fn table(insn: Insn<'_>) -> Option<Vec<Token<'_>>> {
    Some(table_labels(insn)?.map(|uid| Token::Name(label(insn.function(), uid))).collect())
}

/// In order of name, less those that only repeat the liveness or the profile.
pub(crate) fn lasting_notes(insn: Insn<'_>) -> Vec<RegNote<'_>> {
    use RegNoteKind::{BrProb, Dead, Unused};
    let mut notes: Vec<_> =
        insn.notes().filter(|note| !matches!(note.kind, Dead | Unused | BrProb)).collect();
    notes.sort_by_key(|note| note.kind.name(insn.function().exprs()));
    notes
}

pub(crate) fn notes(insn: Insn<'_>) -> Vec<Token<'_>> {
    let func = insn.function();
    let mut out = Vec::new();
    for note in lasting_notes(insn) {
        out.push(Token::Text(note.kind.name(func.exprs())));
        push_expr(func, note.value, &mut out);
    }
    out
}

/// The flags and attributes in a pattern. Without `keeps_numbers`, those numbers are left out that
/// shift from one compilation to the next: alias sets, old pseudos and the versions of SSA names.
pub(crate) fn attributes(insn: Insn<'_>, keeps_numbers: bool) -> Vec<String> {
    let source = |text: Option<_>| {
        let text = text.map_or("", |text| insn.function().exprs().text(text));
        if keeps_numbers { text.to_owned() } else { without_counters(text) }
    };
    let mut described = Vec::new();
    for part in insn.pattern().walk() {
        let reg = match part.reg_attrs() {
            Some(reg) if keeps_numbers => Some((reg.original, source(reg.source), reg.offset)),
            Some(reg) if reg.source.is_some() => Some((None, source(reg.source), reg.offset)),
            _ => None,
        };
        let mem = part.mem_attrs().map(|mem| {
            let alias_set = if keeps_numbers { mem.alias_set } else { mem.alias_set.signum() };
            (alias_set, source(mem.source), mem.offset, mem.size, mem.align)
        });
        let symbol_flags = part.as_symbol().map(|symbol| symbol.flags);
        described.push(format!("{:?}", (part.flags(), reg, mem, symbol_flags)));
    }
    described.push(insn.flags().to_string());
    described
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
