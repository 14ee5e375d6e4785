//! Unrolling and versioning, run for every remainder. The equivalence test picks its own inputs, and
//! may miss one.

use rtlssa_interp::{Argument, Interpreter};
use rtlssa_loops::{LoopEditError, LoopEditor, LoopId, Order};
use rtlssa_md::MdTarget;
use rtlssa_passes::{Context, dce, unroll};
use rtlssa_rtl::cfg::Probability;
use rtlssa_rtl::{Arch, Code, Function, FunctionBuilder, Layout, Mode};

const TESTS: [Code; 9] = {
    use Code::*;
    [Ne, Lt, Le, Gt, Ge, Ltu, Leu, Gtu, Geu]
};

/// `f(i, n) { h = 0; do { h = h * 3 + i; i += step; } while (i test n); return h; }`. With
/// `constants`, those stand for the arguments.
fn counted(arch: Arch, test: Code, step: i64, constants: Option<[i64; 2]>) -> Function {
    let machine = arch.machine();
    let mut b = FunctionBuilder::new("f", machine.clone());
    let [body, done] = [(); 2].map(|()| b.add_block());
    let [i, n, hash, triple] = [(); 4].map(|()| b.pseudo(Mode::DI));
    for (index, variable) in [i, n].into_iter().enumerate() {
        let value = match constants {
            Some(constants) => b.int(constants[index]),
            None => b.reg(Mode::DI, machine.int_args[index]),
        };
        b.assign(variable, value);
    }
    let [zero, three, step] = [0, 3, step].map(|it| b.int(it));
    b.assign(hash, zero);
    b.goto(body);
    b.switch_to(body);
    for (dest, code, x, y) in
        [(triple, Code::Mult, hash, three), (hash, Code::Plus, triple, i), (i, Code::Plus, i, step)]
    {
        let value = b.binary(code, Mode::DI, x, y);
        b.assign(dest, value);
    }
    let condition = b.binary(test, Mode::VOID, i, n);
    b.branch(condition, Probability::EVEN, body, done);
    b.switch_to(done);
    let result = b.reg(Mode::DI, machine.int_results[0]);
    b.assign(result, hash);
    b.ret(&[result]);
    b.finish()
}

fn result(func: &Function, [i, n]: [i64; 2]) -> Option<u128> {
    let interpreter = Interpreter::new(std::slice::from_ref(func)).with_step_limit(300);
    interpreter.run(func, &[i, n].map(|it| Argument::Word(it as u64))).ok()?.result()
}

/// Returns on how many inputs the two were compared.
fn compare(before: &Function, after: &Function) -> usize {
    let near = |base: i64| (-9..=9).map(move |gap| [base, base.wrapping_add(gap)]);
    let inputs = [0, 20, -1, i64::MAX - 2].into_iter().flat_map(near);
    let ended = inputs.filter_map(|input| Some((input, result(before, input)?)));
    let check = |(input, expected): &_| {
        let interpreter = Interpreter::new(std::slice::from_ref(after));
        let arguments = <[i64; 2]>::map(*input, |it| Argument::Word(it as u64));
        let found = interpreter.with_step_limit(1000).run(after, &arguments).map(|it| it.result());
        assert_eq!(found.ok(), Some(Some(*expected)), "on {input:?}\n{before}\n{after}");
    };
    ended.inspect(check).count()
}

fn only_loop(editor: &LoopEditor<'_>) -> LoopId {
    editor.loops().iter(Order::OutermostFirst).next().unwrap()
}

#[test]
fn every_remainder_runs_as_before() {
    for arch in [Arch::X86_64, Arch::Aarch64, Arch::Riscv64] {
        let (target, mut compared) = (MdTarget::bundled(arch).unwrap(), 0);
        let cases = TESTS.into_iter().flat_map(|test| [1, -1, 2, -3].map(|step| (test, step)));
        for (number, (test, step)) in cases.enumerate() {
            let mut before = counted(arch, test, step, None);
            before.convert_layout([Layout::Free, Layout::Linear][number / 3 % 2]).unwrap();
            let mut after = before.clone();
            let mut editor = LoopEditor::new(&mut after, &target);
            let id = only_loop(&editor);
            let exit = editor.exits().single(id).unwrap();
            match editor.unroll(id, exit, 2 << (number % 3)) {
                Err(LoopEditError::Assumptions) => assert!(step == -3 && test != Code::Ne),
                outcome => assert_eq!(outcome.unwrap().copies.len() + 1, 2 << (number % 3)),
            }
            editor.verify().unwrap();
            assert_eq!(editor.exits().count(id), 1);
            editor.finish();
            compared += compare(&before, &after);
        }
        assert!(compared > 1000, "{compared}");
    }
}

#[test]
fn constant_counts_unroll_by_any_factor_and_short_loops_vanish() {
    let target = MdTarget::bundled(Arch::Riscv64).unwrap();
    for end in 1..=20 {
        let before = counted(Arch::Riscv64, Code::Lt, 1, Some([0, end]));
        for factor in 2..=5 {
            let mut after = before.clone();
            let mut editor = LoopEditor::new(&mut after, &target);
            let id = only_loop(&editor);
            let unrolled = editor.unroll(id, editor.exits().single(id).unwrap(), factor).unwrap();
            assert_eq!(unrolled.peeled.len(), end as usize % factor);
            editor.verify().unwrap();
            editor.finish();
            assert_eq!(result(&after, [0, 0]).unwrap(), result(&before, [0, 0]).unwrap());
        }
        let (mut after, context) = (before.clone(), Context::new(&target));
        assert_eq!(unroll(&mut after, &context).committed, 1);
        dce(&mut after, &context);
        assert_eq!(result(&after, [0, 0]).unwrap(), result(&before, [0, 0]).unwrap());
        assert_eq!(LoopEditor::new(&mut after, &target).loops().is_empty(), end <= 16);
    }
}

/// The copy is made to return a mark, so the result tells which way the guard went.
#[test]
fn a_guard_holds_just_when_its_condition_does() {
    use rtlssa_loops::{Chrec, Environment, Extension, Node, Width};

    struct Arguments([Chrec; 2], [i64; 2]);
    impl Environment for Arguments {
        fn iteration(&self, _: LoopId) -> Option<u128> {
            None
        }

        fn leaf(&self, chrec: Chrec, _: &Node) -> Option<u128> {
            self.0.iter().position(|&it| it == chrec).map(|index| self.1[index] as u128)
        }
    }

    let values = [0, 1, 7, 200, -1, -200, i64::MAX, i64::MIN];
    let inputs: Vec<_> = values.into_iter().flat_map(|i| values.map(|n| [i, n])).collect();
    let target = MdTarget::bundled(Arch::Riscv64).unwrap();
    let operations = [Code::Umin, Code::Smax, Code::Mult, Code::Minus, Code::Eq];
    for (code, bits) in TESTS.into_iter().chain(operations).flat_map(|code| [(code, 64), (code, 8)])
    {
        let mut func = counted(Arch::Riscv64, Code::Eq, 1, None);
        let mut editor = LoopEditor::new(&mut func, &target);
        let (id, mut expected) = (only_loop(&editor), Vec::new());
        let versions = editor.version_on(id, |scev| {
            let (word, width) = (Width::new(64)?, Width::new(bits)?);
            let arguments = [0, 1].map(|index| {
                let def = scev.ssa().defs(scev.func().machine().int_args[index]).next().unwrap();
                scev.analyze(def.id(), word)
            });
            let pool = scev.chrecs_mut();
            let sides = arguments.map(|it| pool.truncate(it, width));
            let value = pool.op(code, width, &sides);
            let (value, seven) =
                (pool.extend(Extension::Sign, value, word), pool.constant(word, 7));
            let rest = pool.op(Code::Umod, word, &[value, seven]);
            let test = pool.truncate(rest, Width::BIT);
            let narrow =
                |input: &[i64; 2]| [Arguments(arguments, *input), Arguments(sides, *input)];
            let holds =
                |input| narrow(input).iter().find_map(|it| pool.evaluate(test, it)) == Some(1);
            expected = inputs.iter().map(holds).collect();
            Some((test, Probability::EVEN))
        });
        let (versions, product) = (versions.unwrap(), editor.loops()[id].header());
        editor.finish();
        let sum = func.nondebug_insns(product).nth(1).unwrap();
        let (copy, dest) =
            (versions.copies.insn(sum.id()).unwrap(), sum.single_set().unwrap().0.id());
        let mark = func.exprs_mut().int(12345);
        let marking = func.exprs_mut().set(dest, mark);
        func.insn_mut(copy).set_pattern(marking);
        let found: Vec<_> =
            inputs.iter().map(|&input| result(&func, input).unwrap() != 12345).collect();
        assert_eq!(found, expected, "{code:?} at {bits} bits");
        assert!(found.contains(&true) && found.contains(&false));
    }
}
