//! Writes loops as RTL text. Pseudos from 10 on are free for counters.

use std::collections::HashMap;
use std::fmt::Write;

use rtlssa_interp::{Argument, Event, Interpreter};
use rtlssa_loops::DependenceOptions;
use rtlssa_rtl::{Arch, Function, read_str};

use super::watch::{Verdict, check_events};

#[derive(Default)]
pub(crate) struct Snippet {
    text: String,
    uid: u32,
    /// The size of each access and whether it writes, by uid. Its address is in `t6`.
    accesses: HashMap<u32, (u32, bool)>,
}

pub(crate) fn reg(number: u32) -> String {
    format!("(reg:DI <{number}>)")
}

pub(crate) fn int(value: i64) -> String {
    format!("(const_int {value})")
}

pub(crate) fn plus(a: &str, b: &str) -> String {
    format!("(plus:DI {a} {b})")
}

/// `start + factor * value`.
pub(crate) fn scaled(start: &str, factor: i64, value: &str) -> String {
    plus(&format!("(mult:DI {value} {})", int(factor)), start)
}

impl Snippet {
    fn add(&mut self, kind: &str, pattern: &str) -> u32 {
        self.uid += 1;
        writeln!(self.text, "({kind} {} {pattern})", self.uid).unwrap();
        self.uid
    }

    /// Gives the uid, as do `load` and `store`.
    pub(crate) fn set(&mut self, dest: &str, value: &str) -> u32 {
        self.add("cinsn", &format!("(set {dest} {value})"))
    }

    pub(crate) fn load(&mut self, mode: &str, address: &str) -> u32 {
        self.access(mode, address, false)
    }

    pub(crate) fn store(&mut self, mode: &str, address: &str) -> u32 {
        self.access(mode, address, true)
    }

    fn access(&mut self, mode: &str, address: &str, is_write: bool) -> u32 {
        self.set("(reg:DI t6)", address);
        let (mem, value) =
            (format!("(mem:{mode} (reg:DI t6) [0 S1 A8])"), format!("(reg:{mode} t5)"));
        let uid = if is_write { self.set(&mem, &int(0)) } else { self.set(&value, &mem) };
        let size = 1 << ["QI", "HI", "SI", "DI"].iter().position(|&other| other == mode).unwrap();
        self.accesses.insert(uid, (size, is_write));
        uid
    }

    fn new_label(&mut self) -> u32 {
        self.uid += 1;
        self.uid
    }

    fn place(&mut self, label: u32) {
        writeln!(self.text, "(clabel {label} {label})").unwrap();
    }

    fn jump_if(&mut self, test: &str, label: u32) {
        self.add(
            "cjump_insn",
            &format!("(set (pc) (if_then_else {test} (label_ref {label}) (pc)))"),
        );
    }

    /// Runs `body` if `test` fails.
    pub(crate) fn unless(&mut self, test: &str, body: impl FnOnce(&mut Self)) {
        let end = self.new_label();
        self.jump_if(test, end);
        body(self);
        self.place(end);
    }

    /// Starts a loop whose `counter` starts at 0, and gives its label.
    pub(crate) fn open(&mut self, counter: &str) -> u32 {
        self.set(counter, &int(0));
        let header = self.new_label();
        self.place(header);
        header
    }

    /// Ends it, with `last` as the last value of the counter.
    pub(crate) fn close(&mut self, header: u32, counter: &str, last: &str) {
        self.set(counter, &plus(counter, &int(1)));
        self.jump_if(&format!("(le {counter} {last})"), header);
    }

    /// Runs `body` with `counter` from 0 to `last`.
    pub(crate) fn repeat<T>(
        &mut self,
        counter: &str,
        last: &str,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let header = self.open(counter);
        let result = body(self);
        self.close(header, counter, last);
        result
    }

    /// The same, with the test between `first`, which runs in the last iteration, and `second`.
    pub(crate) fn repeat_with_break(
        &mut self,
        counter: &str,
        last: &str,
        first: impl FnOnce(&mut Self),
        second: impl FnOnce(&mut Self),
    ) {
        let header = self.open(counter);
        first(self);
        self.unless(&format!("(ge {counter} {last})"), |this| {
            second(this);
            this.set(counter, &plus(counter, &int(1)));
            this.add("cjump_insn", &format!("(set (pc) (label_ref {header}))"));
            this.add("cbarrier", "");
        });
    }

    pub(crate) fn function(&self) -> Function {
        parse(&self.text)
    }

    /// Compares the analysis with a run. The interpreter stops at an address that no object has, so
    /// it runs a copy with a register in place of each `mem`.
    pub(crate) fn check(&self, arguments: &[Argument], options: DependenceOptions) -> Verdict {
        let copy =
            parse(&self.text.replace("(mem:", "(reg:").replace("(reg:DI t6) [0 S1 A8]", "t4"));
        let (func, t6) = (self.function(), Arch::Riscv64.machine().find_reg("t6").unwrap());
        check_events(&func, options, |observer| {
            let run = Interpreter::new(&[]).observe(&copy, arguments, |event| {
                observer(event);
                if let Event::Insn(insn, regs) = event
                    && let Some(&(size, is_write)) = self.accesses.get(&insn.uid().0)
                {
                    let address = regs.low_bits(t6, 64).unwrap() as u64;
                    observer(if is_write {
                        Event::Store { address, size }
                    } else {
                        Event::Load { address, size }
                    });
                }
            });
            run.map(drop)
        })
    }
}

fn parse(insns: &str) -> Function {
    let end = "(cinsn 999999 (set (reg:DI a0) (const_int 0)))";
    let text = format!("(function \"nest\" (insn-chain\n{insns}{end}))");
    read_str(&text).unwrap_or_else(|error| panic!("{error} in\n{text}")).remove(0)
}
