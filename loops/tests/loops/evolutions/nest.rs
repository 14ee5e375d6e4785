//! Random nests of two loops whose variables are added, scaled, narrowed and copied.

use quickcheck::{Arbitrary, Gen};
use rtlssa_cfg::Probability;
use rtlssa_rtl::{Arch, Code, ExprId, Function, FunctionBuilder, Mode};

const VARIABLES: usize = 5;

/// An assignment in one of five places: before the nest, and around and in the inner loop.
#[derive(Clone, Debug)]
pub(crate) struct Step([u8; 5]);

impl Arbitrary for Step {
    fn arbitrary(g: &mut Gen) -> Self {
        Self([(); 5].map(|()| u8::arbitrary(g)))
    }
}

impl Step {
    fn emit(&self, b: &mut FunctionBuilder, variables: &[ExprId; VARIABLES]) {
        let [_, kind, dest, other, number] = self.0;
        let [dest, other] = [dest, other].map(|choice| variables[usize::from(choice) % VARIABLES]);
        let number = b.int((number as i8).into());
        let narrow = |b: &mut FunctionBuilder, code, mode| {
            let low = b.subreg(mode, dest, 0);
            let sum = b.binary(Code::Plus, mode, low, number);
            b.unary(code, Mode::DI, sum)
        };
        let value = match kind % 10 {
            0 | 1 => b.binary(Code::Plus, Mode::DI, dest, number),
            2 => b.binary(Code::Plus, Mode::DI, dest, other),
            3 => b.binary(Code::Minus, Mode::DI, dest, other),
            4 => b.binary(Code::Mult, Mode::DI, other, number),
            5 => b.binary(Code::Mult, Mode::DI, other, other),
            6 => narrow(b, Code::SignExtend, Mode::QI),
            7 => narrow(b, Code::ZeroExtend, Mode::QI),
            8 => other,
            _ => number,
        };
        b.assign(dest, value);
    }
}

/// The inner loop runs as often as the outer one has, plus one.
pub(crate) fn build(steps: &[Step]) -> Function {
    let mut b = FunctionBuilder::new("nest", Arch::Riscv64.machine());
    let [outer, inner, after_inner, done] = [(); 4].map(|()| b.add_block());
    let variables = [(); VARIABLES].map(|()| b.pseudo(Mode::DI));
    let ([i, j], [zero, one, limit]) =
        ([(); 2].map(|()| b.pseudo(Mode::DI)), [0, 1, 5].map(|value| b.int(value)));
    for (index, &variable) in variables.iter().enumerate() {
        let argument = b.named_reg(Mode::DI, &format!("a{}", index % 2));
        b.assign(variable, argument);
    }
    let emit = |b: &mut FunctionBuilder, place| {
        for step in steps.iter().filter(|step| step.0[0] % 5 == place) {
            step.emit(b, &variables);
        }
    };
    let repeat = |b: &mut FunctionBuilder, (counter, code, bound), again, next| {
        let sum = b.binary(Code::Plus, Mode::DI, counter, one);
        b.assign(counter, sum);
        let condition = b.binary(code, Mode::VOID, counter, bound);
        b.branch(condition, Probability::EVEN, again, next);
        b.switch_to(next);
    };
    emit(&mut b, 0);
    b.assign(i, zero);
    b.goto(outer);
    b.switch_to(outer);
    emit(&mut b, 1);
    b.assign(j, zero);
    b.goto(inner);
    b.switch_to(inner);
    emit(&mut b, 2);
    repeat(&mut b, (j, Code::Le, i), inner, after_inner);
    emit(&mut b, 3);
    repeat(&mut b, (i, Code::Ne, limit), outer, done);
    emit(&mut b, 4);
    let result = b.named_reg(Mode::DI, "a0");
    for variable in variables {
        b.assign(result, variable);
    }
    b.ret(&[result]);
    b.finish()
}
