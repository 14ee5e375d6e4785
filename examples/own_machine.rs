//! A machine of your own: its registers and instructions, and the stock passes on code for it.
//!
//!     cargo run --example own_machine

use std::error::Error;
use std::sync::Arc;

use rtlssa::interp::Interpreter;
use rtlssa::md::{Description, MdTarget, Port, Verdict};
use rtlssa::passes::{Context, combine, dce, fwprop};
use rtlssa::rtl::{Code, Function, FunctionBuilder, Machine, Mode, RecogContext, RegWidth};

const INSTRUCTIONS: &str = r#"
(define_predicate "small_operand"
  (ior (match_operand 0 "register_operand")
       (and (match_code "const_int") (match_test "IN_RANGE (INTVAL (op), -8, 7)"))))

(define_insn "movdi"
  [(set (match_operand:DI 0 "register_operand") (match_operand:DI 1 "nonmemory_operand"))]
  "" "mov %0, %1")

(define_code_iterator ALU [plus mult])
(define_code_attr op [(plus "add") (mult "mul")])
(define_insn "<op>di3"
  [(set (match_operand:DI 0 "register_operand")
        (ALU:DI (match_operand:DI 1 "register_operand") (match_operand:DI 2 "small_operand")))]
  "" "<op> %0, %1, %2")

(define_insn "madddi4"
  [(set (match_operand:DI 0 "register_operand")
        (plus:DI (mult:DI (match_operand:DI 1 "register_operand")
                          (match_operand:DI 2 "register_operand"))
                 (match_operand:DI 3 "small_operand")))]
  "TARGET_MAC" "mac %0, %1, %2, %3")
"#;

/// Any word size will do for the passes, but the interpreter needs addresses of 64 bits.
fn machine() -> Arc<Machine> {
    let mut machine = Machine::new("wren", Mode::DI);
    let regs = machine.add_regs(["a", "b", "c", "sp"], RegWidth::Bytes(8));
    machine.stack_pointer = Some(regs[3]);
    machine.int_args = vec![regs[0], regs[1]];
    machine.int_results = vec![regs[0]];
    Arc::new(machine)
}

/// `a * b + 5`, one operation at a time.
fn function(machine: Arc<Machine>) -> Function {
    let mut b = FunctionBuilder::new("f", machine);
    let [first, second] = ["a", "b"].map(|name| b.named_reg(Mode::DI, name));
    let (x, y, five) = (b.compute(Mode::DI, first), b.compute(Mode::DI, second), b.int(5));
    let five = b.compute(Mode::DI, five);
    let product = b.binary(Code::Mult, Mode::DI, x, y);
    let product = b.compute(Mode::DI, product);
    let sum = b.binary(Code::Plus, Mode::DI, product, five);
    let sum = b.compute(Mode::DI, sum);
    b.assign(first, sum);
    b.ret(&[first]);
    b.finish()
}

/// Each insn after the passes with its pattern's name, and what they compute from 6 and 7.
pub(crate) fn run(has_mac: bool) -> Result<(Vec<String>, Option<u128>), Box<dyn Error>> {
    let mut port = Port::new(machine());
    port.set("TARGET_MAC", has_mac);
    let mut func = function(port.machine().clone());
    let target = MdTarget::new(Description::parse(INSTRUCTIONS)?, port);
    for pass in [fwprop, combine, dce] {
        pass(&mut func, &Context::new(&target));
    }

    let mut listing = Vec::new();
    for insn in func.chain().filter(|insn| insn.single_set().is_some()) {
        let Verdict::Yes(found) = target.find(insn.pattern(), &RecogContext::of(insn)) else {
            return Err(format!("{} is no instruction", insn.slim()).into());
        };
        listing.push(format!("{:<8}{}", found.pattern().name(), insn.slim()));
    }
    Ok((listing, Interpreter::new(&[]).run(&func, &[6.into(), 7.into()])?.result()))
}

fn main() -> Result<(), Box<dyn Error>> {
    for has_mac in [false, true] {
        let (listing, result) = run(has_mac)?;
        println!("{}\nf(6, 7) = {result:?}\n", listing.join("\n"));
    }
    Ok(())
}
