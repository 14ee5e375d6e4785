//! The types of a function's parameters, which no RTL dump shows. For a source, the compiler tells.

use std::fmt::Write;

use rtlssa_rtl::Machine;

use crate::Argument;

const PROBE: &str = "rtlssa_parameter";

/// An arithmetic type of C. A pointer counts as an unsigned integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParameterType {
    /// It is 1 for `_Bool`.
    bits: u32,
    is_signed: bool,
    is_float: bool,
}

impl ParameterType {
    /// An integer converted to this type, as a call in C converts it.
    pub(super) fn of_integer(self, value: u128, is_negative: bool) -> Argument {
        let spare = 128 - self.bits;
        match (self.bits, self.is_signed) {
            (32, _) if self.is_float => {
                if is_negative { value as i128 as f32 } else { value as f32 }.into()
            }
            _ if self.is_float => {
                if is_negative { value as i128 as f64 } else { value as f64 }.into()
            }
            (1, _) => Argument::Word((value != 0).into()),
            (128, _) => Argument::Wide(value),
            (64, _) => Argument::Long(value as u64),
            (32, false) => Argument::Unsigned(value as u32),
            (_, true) => Argument::Word(((value << spare) as i128 >> spare) as u64),
            (_, false) => Argument::Word((value << spare >> spare) as u64),
        }
    }

    /// The same for a float.
    pub(super) fn of_float(self, number: f64) -> Argument {
        match self.bits {
            32 if self.is_float => (number as f32).into(),
            _ if self.is_float => number.into(),
            1 => self.of_integer((number != 0.0).into(), false),
            _ => self.of_integer(number as i128 as u128, number < 0.0),
        }
    }

    pub(super) fn holds_address(self, machine: &Machine) -> bool {
        !self.is_float && self.bits == machine.types.pointer_bits
    }
}

/// The types of the parameters of `function`, if all are integers, floats or pointers.
///
/// `trees` is the compilation's `-fdump-tree-optimized`. `parse_after` must have the compiler parse
/// the source with some text after it, and return the `-fdump-tree-original` of that.
pub fn parameter_types(
    trees: &str,
    function: &str,
    parse_after: impl Fn(&str) -> Option<String>,
) -> Option<Vec<ParameterType>> {
    let names = type_names(trees, function)?;
    // The dump writes `enum E` as `E`, which is no type in C.
    let one = |name: &&str| {
        let tagged = || types_named(&[&format!("enum {name}")], &parse_after);
        types_named(&[name], &parse_after).or_else(tagged)?.pop()
    };
    types_named(&names, &parse_after).or_else(|| names.iter().map(one).collect())
}

/// The dump keeps the names of typedefs, so the compiler has to look at the source again.
fn types_named(
    names: &[&str],
    parse_after: impl Fn(&str) -> Option<String>,
) -> Option<Vec<ParameterType>> {
    let mut probe = format!("void {PROBE}(int, int, int, int, int);\nvoid {PROBE}s(void) {{\n");
    for name in names {
        let facts = format!("sizeof({name}), ({name})-1 < 0, ({name})2 == 1, ({name})0.5 != 0, 0");
        writeln!(probe, "{PROBE}({facts});").ok()?;
    }
    let dump = parse_after(&(probe + "}\n"))?;
    let mut types = Vec::new();
    for line in dump.lines() {
        let Some((_, facts)) = line.split_once(&format!("{PROBE} (")) else { continue };
        let mut numbers = facts.split(',').map(|number| number.trim().parse::<u32>().ok());
        let (size, is_signed, is_bool) = (numbers.next()??, numbers.next()??, numbers.next()??);
        let is_float = numbers.next()?? != 0 && is_bool == 0;
        if !matches!(size, 1 | 2 | 4 | 8 | 16) || is_float && !matches!(size, 4 | 8) {
            return None;
        }
        let bits = if is_bool != 0 { 1 } else { size * 8 };
        types.push(ParameterType { bits, is_signed: is_signed != 0, is_float });
    }
    if types.len() == names.len() { Some(types) } else { None }
}

/// The types in a line such as `u64 f (u32 a, const char * b)`, which stands before the body.
fn type_names<'t>(trees: &'t str, function: &str) -> Option<Vec<&'t str>> {
    let is_header = |line: &&str| {
        line.starts_with(";; Function ") && line.contains(&format!("({function}, funcdef_no="))
    };
    let lines = trees.lines().skip_while(|line| !is_header(line));
    let declaration = lines.take_while(|&line| line != "{").last()?.strip_suffix(')')?;
    let mut names = Vec::new();
    // A pointer to a function has parentheses and commas of its own.
    let mut depth = 0;
    let mut end = declaration.len();
    for (at, letter) in declaration.char_indices().rev() {
        match letter {
            ')' => depth += 1,
            '(' if depth > 0 => depth -= 1,
            '(' | ',' if depth == 0 => {
                let parameter = declaration[at + 1..end].trim();
                if parameter.contains(['*', '&']) {
                    names.insert(0, "__UINTPTR_TYPE__");
                } else if let Some((name, _)) = parameter.rsplit_once(' ') {
                    names.insert(0, name);
                }
                if letter == '(' {
                    return Some(names);
                }
                end = at;
            }
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn types_are_read_from_the_declaration() {
        let trees = ";; Function g (g, funcdef_no=0)\n\nint g ()\n{\n}\n\n\
                     ;; Function f (f, funcdef_no=1)\n\n__attribute__((noipa))\n\
                     u8 f (long long int a, int (*<T2>) (int, char) b, u16 c)\n{\n}\n";
        assert_eq!(type_names(trees, "g"), Some(vec![]));
        assert_eq!(type_names(trees, "f"), Some(vec!["long long int", "__UINTPTR_TYPE__", "u16"]));
    }
}
