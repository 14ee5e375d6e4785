//! The data directives of the GNU assembler, as far as GCC uses them.

use rtlssa_rtl::Arch;

use super::{Data, DataError, Relocation, Section, Sum, Term};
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
                let size = number(fields.next().unwrap_or_default())?;
                let outer = self.section;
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
                self.bytes(&string(rest)?)?;
                if word != ".ascii" {
                    self.bytes(&[0])?;
                }
            }
            ".base64" => self.bytes(&base64(&string(rest)?)?)?,
            ".zero" | ".skip" | ".space" if fields.next().is_none() => {
                self.advance(number(first)?)?
            }
            ".balign" => self.align(number(first)?)?,
            ".align" if is_x86(Some(self.arch)) => self.align(number(first)?)?,
            ".align" | ".p2align" => self.align(1 << number(first)?.min(63))?,
            _ => match self.integer_size(word) {
                Some(size) => {
                    for text in operands.split(',') {
                        self.integer(size, text)?;
                    }
                }
                None if word.is_empty() && operands.is_empty() => {}
                None if emits_nothing(word) => {}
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
        self.section = if holds_data { Some(self.section_named(name)) } else { None };
    }

    fn section_named(&mut self, name: &str) -> usize {
        let sections = &mut self.data.sections;
        if let Some(index) = sections.iter().rposition(|section| section.name == name) {
            return index;
        }
        let is_read_only = name.contains("rodata") || name.starts_with(".data.rel.ro");
        sections.push(Section { name: name.to_owned(), size: 0, is_read_only });
        sections.len() - 1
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
        *size = size.saturating_add(bytes);
        if *size >= SECTION_SIZE {
            return Err("the section is too large".into());
        }
        Ok(())
    }

    fn align(&mut self, bytes: u64) -> Parsed {
        self.advance(self.here().wrapping_neg() % bytes.max(1))
    }

    fn bytes(&mut self, bytes: &[u8]) -> Parsed {
        for &byte in bytes {
            self.data.contents.write(self.here(), 1, u64::from(byte).into());
            self.advance(1)?;
        }
        Ok(())
    }

    fn integer(&mut self, size: u32, text: &str) -> Parsed {
        let address = self.here();
        let value = self.sum(text)?;
        self.data.contents.write(address, size, value.constant.into());
        if !value.terms.is_empty() {
            self.data.relocations.push(Relocation { address, size, value });
        }
        self.advance(size.into())
    }

    fn sum(&self, text: &str) -> Parsed<Sum> {
        let mut sum = Sum::default();
        let mut rest = text.trim();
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
                    sum.terms.push(Term { symbol: term.to_owned(), is_subtracted });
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
    let Some(name) = directive.strip_prefix('.') else { return false };
    name.starts_with("cfi_") || known.split(' ').any(|word| word == name)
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
    let mut bytes = Vec::new();
    let mut rest = body.bytes().peekable();
    let unclosed = "the string has no closing quote";
    loop {
        let byte = match rest.next().ok_or(unclosed)? {
            b'"' => break,
            b'\\' => match rest.next().ok_or(unclosed)? {
                first @ b'0'..=b'7' => {
                    // An octal escape has up to three digits.
                    let mut value = first - b'0';
                    for _ in 0..2 {
                        let Some(digit) = rest.next_if(|next| matches!(next, b'0'..=b'7')) else {
                            break;
                        };
                        value = value << 3 | (digit - b'0');
                    }
                    value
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
    let mut bytes = Vec::new();
    // The low `count` of `bits` are not in a byte yet.
    let mut bits = 0usize;
    let mut count = 0;
    for &letter in text.iter().take_while(|&&letter| letter != b'=') {
        let value = digits.clone().position(|digit| digit == letter).ok_or("this is not base64")?;
        bits = bits << 6 | value;
        count += 6;
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count) as u8);
        }
    }
    Ok(bytes)
}
