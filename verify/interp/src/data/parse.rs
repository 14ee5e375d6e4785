//! The data directives of the GNU assembler, as far as GCC uses them.

use rtlssa_rtl::Arch;

use super::{Data, DataError, Relocation, Section, Sum};
use crate::address::{self, SECTION_SIZE};
use crate::ops::is_x86;

type Parsed<T = ()> = Result<T, String>;

struct Parser {
    data: Data,
    arch: Arch,
    /// The current section; `None` in one that holds no data.
    section: Option<usize>,
    previous: Option<usize>,
    pushed: Vec<Option<usize>>,
}

pub(super) fn parse(text: &str, arch: Arch) -> Result<Data, DataError> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let data = Data::default();
    let mut parser = Parser { data, arch, section: None, previous: None, pushed: Vec::new() };
    for (index, line) in text.lines().enumerate() {
        parser.line(line).map_err(|cause| DataError { line: index + 1, cause })?;
    }
    if !text.lines().any(|line| line.trim_start().starts_with('.')) {
        return Err(DataError { line: 1, cause: "this is not an assembly file".to_owned() });
    }
    Ok(parser.data)
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '$') || !c.is_ascii()
}

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_name_char(c)).unwrap_or(text.len()))
}

fn without_comment(text: &str) -> &str {
    let text = text.split('#').next().unwrap_or_default();
    text.split("//").next().unwrap_or_default().trim()
}

impl Parser {
    fn line(&mut self, line: &str) -> Parsed {
        let (mut word, mut rest) = split_name(line.trim_start());
        while let Some(after) = rest.strip_prefix(':') {
            if self.section.is_some() {
                self.define_here(word);
            }
            (word, rest) = split_name(after.trim_start());
        }
        let operands = without_comment(rest);
        let mut fields = operands.split(',').map(str::trim);
        let first = fields.next().unwrap_or_default();
        match word {
            ".text" | ".data" | ".bss" => self.switch_to(word),
            ".section" => self.switch_to(first),
            ".pushsection" => {
                self.pushed.push(self.section);
                self.switch_to(first);
            }
            ".popsection" => self.section = self.pushed.pop().ok_or("no section was pushed")?,
            ".previous" => std::mem::swap(&mut self.section, &mut self.previous),
            ".comm" | ".lcomm" => {
                let (size, outer) = (number(fields.next().unwrap_or_default())?, self.section);
                self.section = Some(self.section_named(".bss"));
                self.align(fields.next().map_or(Ok(16), number)?)?;
                self.define_here(first);
                self.advance(size)?;
                self.section = outer;
            }
            ".set" | ".equ" => {
                let value = self.sum(fields.next().unwrap_or_default());
                // In code, this may set an assembler's variable to anything.
                if self.section.is_some() || value.is_ok() {
                    self.data.symbols.insert(first.to_owned(), value?);
                }
            }
            _ if self.section.is_none() => {}
            ".ascii" | ".string" | ".asciz" => {
                let terminator = (word != ".ascii").then_some(0);
                self.bytes(string(rest)?.into_iter().chain(terminator))?;
            }
            ".base64" => self.bytes(base64(&string(rest)?)?)?,
            ".zero" | ".skip" | ".space" if fields.next().is_none() => {
                self.advance(number(first)?)?
            }
            ".balign" => self.align(number(first)?)?,
            ".align" if is_x86(Some(self.arch)) => self.align(number(first)?)?,
            ".align" | ".p2align" => self.align(1 << number(first)?.min(63))?,
            _ => match self.integer_size(word) {
                Some(size) => operands.split(',').try_for_each(|text| self.integer(size, text))?,
                None if emits_nothing(word) && (!word.is_empty() || operands.is_empty()) => {}
                None => return Err(format!("`{}` is not a known data directive", line.trim())),
            },
        }
        Ok(())
    }

    fn integer_size(&self, directive: &str) -> Option<u32> {
        Some(match directive {
            ".byte" => 1,
            ".word" if is_x86(Some(self.arch)) => 2,
            ".short" | ".value" | ".hword" | ".half" | ".2byte" => 2,
            ".long" | ".int" | ".word" | ".4byte" => 4,
            ".quad" | ".xword" | ".dword" | ".8byte" => 8,
            _ => return None,
        })
    }

    fn switch_to(&mut self, name: &str) {
        let name = name.trim_matches('"');
        let others =
            [".text", ".debug", ".note", ".eh_frame", ".gcc_except", ".comment", ".gnu.lto"];
        let holds_data = !others.iter().any(|prefix| name.starts_with(prefix));
        self.previous = self.section;
        self.section = holds_data.then(|| self.section_named(name));
    }

    fn section_named(&mut self, name: &str) -> usize {
        let sections = &mut self.data.sections;
        sections.iter().rposition(|section| section.name == name).unwrap_or_else(|| {
            let is_read_only = name.contains("rodata") || name.starts_with(".data.rel.ro");
            sections.push(Section { name: name.to_owned(), size: 0, is_read_only });
            sections.len() - 1
        })
    }

    fn here(&self) -> u64 {
        self.section.map_or(0, |index| address::section(index) + self.data.sections[index].size)
    }

    fn define_here(&mut self, name: &str) {
        self.data.symbols.insert(name.to_owned(), Sum { constant: self.here(), ..Sum::default() });
    }

    fn advance(&mut self, bytes: u64) -> Parsed {
        let Some(index) = self.section else { return Ok(()) };
        let size = &mut self.data.sections[index].size;
        *size = size
            .checked_add(bytes)
            .filter(|&it| it < SECTION_SIZE)
            .ok_or("the section is too large")?;
        Ok(())
    }

    fn align(&mut self, bytes: u64) -> Parsed {
        self.advance(self.here().wrapping_neg() % bytes.max(1))
    }

    fn bytes(&mut self, bytes: impl IntoIterator<Item = u8>) -> Parsed {
        bytes.into_iter().try_for_each(|byte| {
            self.data.contents.write(self.here(), 1, u64::from(byte).into());
            self.advance(1)
        })
    }

    fn integer(&mut self, size: u32, text: &str) -> Parsed {
        let (address, value) = (self.here(), self.sum(text)?);
        self.data.contents.write(address, size, value.constant.into());
        if !value.symbols.is_empty() {
            self.data.relocations.push(Relocation { address, size, value });
        }
        self.advance(size.into())
    }

    fn sum(&self, text: &str) -> Parsed<Sum> {
        let (mut sum, mut rest) = (Sum::default(), text.trim());
        // AArch64's jump tables look like `(.L3 - .Lrtx4) / 4`. Only the jump reads them, and it
        // goes by the dump's own table.
        if rest.starts_with("(.L") && rest.contains(".Lrtx") {
            return Ok(sum);
        }
        loop {
            let is_subtracted = rest.starts_with('-');
            let (term, after) =
                split_name(rest.strip_prefix(['+', '-']).unwrap_or(rest).trim_start());
            let constant = match term.chars().next() {
                None => return Err(format!("cannot read the expression `{}`", text.trim())),
                Some(_) if term == "." => self.here(),
                Some('0'..='9') => number(term)?,
                Some(_) => {
                    sum.symbols.push((term.to_owned(), is_subtracted));
                    0
                }
            };
            let constant = if is_subtracted { constant.wrapping_neg() } else { constant };
            sum.constant = sum.constant.wrapping_add(constant);
            rest = after.trim_start();
            if rest.is_empty() {
                return Ok(sum);
            }
            if !rest.starts_with(['+', '-']) {
                return Err(format!("cannot read the expression `{}`", text.trim()));
            }
        }
    }
}

fn emits_nothing(directive: &str) -> bool {
    let known = "globl global local weak weakref hidden protected internal type size ident file loc \
                 option attribute arch symver variant_pcs";
    let is_known = |name: &str| known.split(' ').any(|it| it == name) || name.starts_with("cfi_");
    directive.is_empty() || directive.strip_prefix('.').is_some_and(is_known)
}

fn number(text: &str) -> Parsed<u64> {
    let parsed = match text.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16),
        None => u64::from_str_radix(text, if text.starts_with('0') { 8 } else { 10 }),
    };
    parsed.map_err(|_| format!("`{text}` is not a number of up to 64 bits"))
}

fn string(text: &str) -> Parsed<Vec<u8>> {
    let body = text.trim_start().strip_prefix('"').ok_or("a string must follow")?;
    let (mut bytes, mut rest) = (Vec::new(), body.bytes().peekable());
    let unclosed = "the string has no closing quote";
    loop {
        let byte = match rest.next().ok_or(unclosed)? {
            b'"' => break,
            b'\\' => match rest.next().ok_or(unclosed)? {
                first @ b'0'..=b'7' => {
                    let more = std::iter::from_fn(|| rest.next_if(|it| matches!(it, b'0'..=b'7')));
                    more.take(2).fold(first - b'0', |value, digit| value << 3 | (digit - b'0'))
                }
                b'b' => 8,
                b't' => b'\t',
                b'n' => b'\n',
                b'f' => 12,
                b'r' => b'\r',
                same @ (b'"' | b'\\') => same,
                other => return Err(format!("unknown escape `\\{}`", char::from(other))),
            },
            plain => plain,
        };
        bytes.push(byte);
    }
    match without_comment(&String::from_utf8_lossy(&rest.collect::<Vec<_>>())) {
        "" => Ok(bytes),
        extra => Err(format!("`{extra}` follows the string")),
    }
}

fn base64(text: &[u8]) -> Parsed<Vec<u8>> {
    let digits = (b'A'..=b'Z').chain(b'a'..=b'z').chain(b'0'..=b'9').chain(*b"+/");
    let (mut bytes, mut bits, mut count) = (Vec::new(), 0usize, 0);
    for &letter in text.iter().take_while(|&&letter| letter != b'=') {
        bits =
            bits << 6 | digits.clone().position(|it| it == letter).ok_or("this is not base64")?;
        count += 6;
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count) as u8);
        }
    }
    Ok(bytes)
}
