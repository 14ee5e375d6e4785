//! The types of variables, as far as they tell how a caller extends the arguments, and which
//! pointers may meet.

use rtlssa_rtl::{Code, Expr, Function, Machine, RegNo, RtxFlags, Stage};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Promotion;
use crate::address::plain_name;
use crate::value::mix_text;

/// How many typedefs of typedefs are followed.
const MAX_TYPEDEF_CHAIN: u32 = 32;

#[derive(Clone, Debug, Default)]
pub(super) struct Types {
    /// For each function, the type of each parameter, by its name.
    parameters: FxHashMap<String, FxHashMap<String, String>>,
    /// For each function, a hash of what each pointer points to, by its name. It is `None` if the
    /// name has several types.
    pointees: FxHashMap<String, FxHashMap<String, Option<u64>>>,
    /// What each typedef stands for. It is `None` if the name has several meanings.
    typedefs: FxHashMap<String, Option<String>>,
    /// The functions whose trees have a `restrict` pointer.
    with_restrict: FxHashSet<String>,
    /// Whether the source has one outside the system's headers. Inlining leaves no trace of it.
    source_has_restrict: bool,
}

pub(super) enum Parameter {
    Promoted(Promotion),
    /// It may be of a narrow type.
    Unknown(RegNo),
}

enum Type {
    Integer {
        bits: u32,
        is_signed: bool,
    },
    /// One that no caller extends, such as a pointer or a structure.
    Other,
}

impl Types {
    pub(super) fn add_trees(&mut self, trees: &str) {
        let mut function = None;
        let mut current = "";
        let mut previous = "";
        for line in trees.lines() {
            // `;; Function Shape::area (_ZN5Shape4areaEv, funcdef_no=0, ...)`
            if let Some(header) = line.strip_prefix(";; Function ") {
                let names = header.split_once(", funcdef_no=").map(|(names, _)| names);
                function = names.and_then(|names| names.rsplit_once('(')).map(|(_, name)| name);
                current = function.unwrap_or_default();
            } else if has_restrict(line) {
                self.with_restrict.insert(plain_name(current).to_owned());
            } else if line == "{"
                && let Some(name) = function.take()
            {
                let parameters = parameters_in(previous);
                for (parameter, type_) in &parameters {
                    self.declare(name, parameter, type_);
                }
                self.parameters.insert(plain_name(name).to_owned(), parameters);
            } else if let Some(declaration) = line.strip_suffix(';')
                && !line.contains('=')
                && let Some((type_, variable)) = declaration.rsplit_once(' ')
            {
                self.declare(current, variable, type_);
            }
            previous = line;
        }
    }

    fn declare(&mut self, function: &str, variable: &str, type_: &str) {
        if !type_.contains(['*', '&']) {
            return;
        }
        let is_qualifier = |word: &&str| ["const", "volatile", "restrict"].contains(word);
        let pointee = Some(words(type_).filter(|word| !is_qualifier(word)).fold(0, mix_text));
        let pointees = self.pointees.entry(plain_name(function).to_owned()).or_default();
        let known = pointees.entry(variable.to_owned()).or_insert(pointee);
        if *known != pointee {
            *known = None;
        }
    }

    pub(super) fn may_differ(&self, func: &Function, a: &str, b: &str) -> bool {
        let Some(pointees) = self.pointees.get(plain_name(&func.name().assembler)) else {
            return false;
        };
        match (pointees.get(a), pointees.get(b)) {
            (Some(a), Some(b)) => a.is_none() || a != b,
            _ => false,
        }
    }

    pub(super) fn add_typedefs(&mut self, preprocessed: &str) {
        let mut is_system = false;
        for line in preprocessed.lines() {
            // `# 1 "/usr/include/stdio.h" 1 3 4`
            match line.strip_prefix("# ").and_then(|marker| marker.rsplit_once('"')) {
                Some((_, flags)) => is_system = flags.contains('3'),
                None => self.source_has_restrict |= !is_system && has_restrict(line),
            }
        }
        let lines = preprocessed.lines().filter(|line| !line.starts_with('#'));
        let text = lines.collect::<Vec<_>>().join(" ");
        for (at, keyword) in text.match_indices("typedef") {
            let rest = &text[at + keyword.len()..];
            if !text[..at].ends_with(is_in_name) && !rest.starts_with(is_in_name) {
                self.add_typedef(rest);
            }
        }
    }

    /// Reads a declaration such as `unsigned char byte, *bytes;` from the start of `text`.
    fn add_typedef(&mut self, text: &str) {
        let Some(end) = text.find([';', '{']) else { return };
        let mut declaration = text[..end].to_owned();
        // The names after an enumeration's body are of use. The trees show a structure by its tag.
        if text[end..].starts_with('{') {
            let names = text.split_once('}').and_then(|(_, rest)| rest.split_once(';'));
            let (Some((names, _)), Some("enum")) = (names, words(text).next()) else { return };
            declaration = format!("int {names}");
        }
        let mut base = None;
        for declarator in declaration.split(',') {
            let Some(name) = words(declarator).last() else { return };
            // An attribute may change the mode, and a function's parameters have names too.
            if !declarator.trim_end().ends_with(name) || declarator.contains('(') {
                let pointer = declarator.split_once("(*").and_then(|(_, rest)| words(rest).next());
                if let Some(name) = pointer {
                    self.define(name, "*");
                }
                return;
            }
            let before = declarator.trim_end().trim_end_matches(name);
            let base = *base.get_or_insert(before.split('*').next().unwrap_or_default());
            self.define(name, if before.contains('*') { "*" } else { base.trim() });
        }
    }

    pub(super) fn may_have_restrict(&self, func: &Function) -> bool {
        self.source_has_restrict || self.with_restrict.contains(plain_name(&func.name().assembler))
    }

    fn define(&mut self, name: &str, meaning: &str) {
        let known = self.typedefs.entry(name.to_owned()).or_insert(Some(meaning.to_owned()));
        if known.as_deref() != Some(meaning) {
            *known = None;
        }
    }

    fn resolve<'t>(&'t self, mut text: &'t str, machine: &Machine) -> Option<Type> {
        for _ in 0..MAX_TYPEDEF_CHAIN {
            if let Some(found) = built_in(text, machine) {
                return Some(found);
            }
            let name = words(text).last()?;
            match self.typedefs.get(name) {
                Some(meaning) => text = meaning.as_deref()?,
                None => return standard(name, machine),
            }
        }
        None
    }

    /// The parameters of `func` that come in registers, unless they are known not to be extended.
    pub(super) fn parameters(&self, func: &Function) -> Vec<Parameter> {
        let machine = func.machine();
        let declared = self.parameters.get(plain_name(&func.name().assembler));
        let mut parameters = Vec::new();
        for (reg, expr) in incoming_regs(func) {
            let Some(to_bits) = expr.mode().int_bits() else { continue };
            let name = expr.reg_attrs().and_then(|attrs| attrs.source);
            let text = name.and_then(|name| declared?.get(expr.pool().text(name)));
            match text.and_then(|text| self.resolve(text, machine)) {
                Some(Type::Integer { bits, is_signed }) if bits < to_bits => {
                    let extends_unsigned =
                        machine.passing.as_ref().is_some_and(|it| it.sign_extends_unsigned);
                    let is_signed = is_signed || bits == 32 && extends_unsigned;
                    let promotion = Promotion { reg, bits, is_signed, to_bits };
                    parameters.push(Parameter::Promoted(promotion));
                }
                Some(_) => {}
                None => parameters.push(Parameter::Unknown(reg)),
            }
        }
        parameters
    }
}

/// The first read of each argument register that the first block reads before it sets it. Only
/// before allocation does that show the mode in which the argument is passed.
fn incoming_regs(func: &Function) -> Vec<(RegNo, Expr<'_>)> {
    let mut found = Vec::new();
    let (Some(block), Stage::Unallocated) = (func.real_blocks().next(), func.stage()) else {
        return found;
    };
    let mut unseen = func.machine().int_args.clone();
    for insn in func.nondebug_insns(block) {
        if insn.pattern().walk().any(|part| part.code() == Code::Call) {
            break;
        }
        for (dest, src) in insn.pattern().effects().filter_map(Expr::as_set) {
            for part in src.walk() {
                let Some(reg) = part.as_reg().filter(|reg| unseen.contains(reg)) else { continue };
                // `/f` marks a pointer, which fills its register.
                if part != src || !dest.flags().contains(RtxFlags::FRAME_RELATED) {
                    found.push((reg, part));
                }
                unseen.retain(|&other| other != reg);
            }
            unseen.retain(|&other| Some(other) != dest.as_reg());
        }
    }
    found
}

fn has_restrict(line: &str) -> bool {
    line.contains("restrict")
        && line.contains(['*', '&', '['])
        && words(line).any(|word| word.trim_matches('_') == "restrict")
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter| !is_in_name(letter)).filter(|word| !word.is_empty())
}

/// The parameters in a line such as `u64 f (u32 a, int (*<T2>) (int, char) b)`.
fn parameters_in(declaration: &str) -> FxHashMap<String, String> {
    let mut parameters = FxHashMap::default();
    let Some(list) = declaration.strip_suffix(')') else { return parameters };
    let mut depth = 0;
    let mut end = list.len();
    for (at, letter) in list.char_indices().rev() {
        match letter {
            ')' => depth += 1,
            '(' if depth > 0 => depth -= 1,
            '(' | ',' if depth == 0 => {
                if let Some((type_, name)) = list[at + 1..end].trim().rsplit_once(' ') {
                    parameters.insert(name.to_owned(), type_.to_owned());
                }
                if letter == '(' {
                    break;
                }
                end = at;
            }
            _ => {}
        }
    }
    parameters
}

/// The type that `text` spells with keywords.
fn built_in(text: &str, machine: &Machine) -> Option<Type> {
    if text.contains(['*', '&']) {
        return Some(Type::Other);
    }
    let has = |keyword| words(text).any(|word| word == keyword);
    if ["struct", "union", "float", "double", "vector", "complex"].into_iter().any(has) {
        return Some(Type::Other);
    }
    let types = &machine.types;
    let mut is_signed = !has("unsigned");
    let bits = if has("_Bool") || has("bool") {
        is_signed = false;
        1
    } else if has("char") {
        is_signed &= has("signed") || types.char_is_signed;
        8
    } else if has("short") {
        16
    } else if has("__int128") {
        128
    } else if has("long") {
        let is_long_long = words(text).filter(|&word| word == "long").count() > 1;
        if is_long_long { 64 } else { types.long_bits }
    } else if has("int") || has("unsigned") || has("signed") {
        types.int_bits
    } else {
        return None;
    };
    Some(Type::Integer { bits, is_signed })
}

/// The type that the C standard gives to `name`.
fn standard(name: &str, machine: &Machine) -> Option<Type> {
    let name = name.strip_suffix("_t")?;
    let bits = match name.trim_start_matches('u') {
        "size" | "ssize" | "ptrdiff" | "intptr" => machine.types.pointer_bits,
        other => other.strip_prefix("int")?.parse().ok()?,
    };
    Some(Type::Integer { bits, is_signed: !name.starts_with('u') && name != "size" })
}
