//! The normal form of expressions, against plain arithmetic on the trees that they were made from.

use quickcheck::{Arbitrary, Gen};
use rtlssa_cfg::arbitrary::check;
use rtlssa_cfg::{BlockId, Cfg, DomTree, EdgeFlags};
use rtlssa_loops::{Chrec, Chrecs, Environment, Extension, LoopId, LoopTree, Node, Scope, Width};
use rtlssa_rtl::Code;

/// The scopes of two loops, the outer one first.
fn nest() -> [Scope; 2] {
    let mut cfg = Cfg::new();
    let [outer, inner, latch] = [(); 3].map(|()| cfg.add_block());
    let edges =
        [(BlockId::ENTRY, outer), (outer, inner), (inner, inner), (inner, latch), (latch, outer)];
    for (src, dest) in edges {
        cfg.add_edge(src, dest, EdgeFlags::empty());
    }
    let loops = LoopTree::new(&cfg, &DomTree::dominators(&cfg));
    [outer, inner].map(|header| Scope::of(&loops, loops.innermost(header)))
}

#[derive(Clone, Debug)]
enum Tree {
    Const(i16),
    Symbol(bool),
    /// The number of the iteration of the outer or the inner loop.
    Counter(bool),
    Op(Code, Box<[Tree; 2]>),
    Shift(Code, Box<Tree>, u32),
    /// The low bits, extended again.
    Narrow(Extension, u32, Box<Tree>),
}

impl Tree {
    fn random(g: &mut Gen, depth: u32) -> Self {
        use Code::*;
        let part = |g: &mut Gen| Self::random(g, depth - 1);
        match u8::arbitrary(g) % if depth == 0 { 3 } else { 9 } {
            0 => Self::Const(*g.choose(&[0, 1, -1, 2, 3, 6, 8, 255, 256, -128, 0x7fff]).unwrap()),
            1 => Self::Symbol(bool::arbitrary(g)),
            2 => Self::Counter(bool::arbitrary(g)),
            3 | 4 => Self::Op(*g.choose(&[Plus, Minus, Mult]).unwrap(), [part(g), part(g)].into()),
            5 => {
                Self::Op(*g.choose(&[And, Ior, Xor, Ltu, Smax]).unwrap(), [part(g), part(g)].into())
            }
            6 | 7 => {
                let (code, count) = (
                    g.choose(&[Ashift, Ashift, Lshiftrt, Ashiftrt]),
                    g.choose(&[1, 3, 14, 16, 24]),
                );
                Self::Shift(*code.unwrap(), part(g).into(), *count.unwrap())
            }
            _ => {
                let extension = *g.choose(&[Extension::Zero, Extension::Sign]).unwrap();
                Self::Narrow(extension, *g.choose(&[1, 8, 16]).unwrap(), part(g).into())
            }
        }
    }

    fn value(&self, at: &Point) -> u32 {
        match self {
            Self::Const(value) => i32::from(*value) as u32,
            Self::Symbol(which) => at.symbols[usize::from(*which)],
            Self::Counter(which) => at.iterations[usize::from(*which)],
            Self::Op(code, parts) => {
                let (a, b) = (parts[0].value(at), parts[1].value(at));
                match code {
                    Code::Plus => a.wrapping_add(b),
                    Code::Minus => a.wrapping_sub(b),
                    Code::Mult => a.wrapping_mul(b),
                    Code::And => a & b,
                    Code::Ior => a | b,
                    Code::Xor => a ^ b,
                    Code::Ltu => (a < b).into(),
                    _ => (a as i32).max(b as i32) as u32,
                }
            }
            Self::Shift(Code::Ashift, part, count) => part.value(at) << count,
            Self::Shift(Code::Lshiftrt, part, count) => part.value(at) >> count,
            Self::Shift(_, part, count) => (part.value(at) as i32 >> count) as u32,
            Self::Narrow(Extension::Zero, bits, part) => {
                part.value(at) << (32 - bits) >> (32 - bits)
            }
            Self::Narrow(_, bits, part) => {
                ((part.value(at) << (32 - bits)) as i32 >> (32 - bits)) as u32
            }
        }
    }

    fn build(&self, pool: &mut Chrecs) -> Chrec {
        let width = Width::new(32).unwrap();
        match self {
            Self::Const(value) => pool.constant(width, (*value).into()),
            Self::Symbol(which) => pool.symbol(width, if *which { "y" } else { "x" }),
            Self::Counter(which) => {
                let [zero, one] = [0, 1].map(|value| pool.constant(width, value));
                pool.rec(nest()[usize::from(*which)], zero, one)
            }
            Self::Op(code, parts) => {
                let parts = parts.each_ref().map(|part| part.build(pool));
                pool.op(*code, width, &parts)
            }
            Self::Shift(code, part, count) => {
                let parts = [part.build(pool), pool.constant(Width::BYTE, (*count).into())];
                pool.op(*code, width, &parts)
            }
            Self::Narrow(extension, bits, part) => {
                let whole = part.build(pool);
                let low = pool.truncate(whole, Width::new(*bits).unwrap());
                pool.extend(*extension, low, width)
            }
        }
    }
}

impl Arbitrary for Tree {
    fn arbitrary(g: &mut Gen) -> Self {
        Self::random(g, 4)
    }
}

#[derive(Clone, Debug)]
struct Point {
    symbols: [u32; 2],
    iterations: [u32; 2],
}

impl Arbitrary for Point {
    fn arbitrary(g: &mut Gen) -> Self {
        let mut pair = || [(); 2].map(|()| u32::arbitrary(g) >> (u32::arbitrary(g) % 32));
        Self { symbols: pair(), iterations: pair() }
    }
}

impl Environment for Point {
    fn iteration(&self, id: LoopId) -> Option<u128> {
        Some(self.iterations[nest().iter().position(|scope| scope.id() == id)?].into())
    }

    fn leaf(&self, _: Chrec, node: &Node) -> Option<u128> {
        let Node::Symbol(name) = node else { return None };
        Some(self.symbols[usize::from(&**name == "y")].into())
    }
}

#[test]
fn the_normal_form_has_the_value_of_the_tree() {
    check(5000, |(tree, at): &(Tree, Point)| {
        let mut pool = Chrecs::default();
        let chrec = tree.build(&mut pool);
        assert_eq!(pool.evaluate(chrec, at), Some(tree.value(at).into()));
    });
}

#[test]
fn the_value_in_an_iteration_is_right_for_constant_and_symbolic_counts() {
    check(3000, |(tree, at): &(Tree, Point)| {
        let (mut pool, inner, width) = (Chrecs::default(), nest()[1], Width::new(32).unwrap());
        let chrec = tree.build(&mut pool);
        let there = Point { iterations: [at.iterations[0], at.symbols[0]], ..at.clone() };
        let counts = [pool.constant(width, at.symbols[0].into()), pool.symbol(width, "x")];
        let values = counts.map(|count| pool.at_iteration(chrec, inner, count));
        assert!(values[0].is_some());
        for value in values.into_iter().flatten() {
            assert!(pool.is_invariant(value, inner));
            assert_eq!(pool.evaluate(value, at), Some(tree.value(&there).into()));
        }
    });
}

#[test]
fn equal_polynomials_are_one_expression() {
    let (mut pool, [outer, inner], width) = (Chrecs::default(), nest(), Width::new(32).unwrap());
    let [zero, one, two] = [0, 1, 2].map(|value| pool.constant(width, value));
    let [i, j] = [outer, inner].map(|scope| pool.rec(scope, zero, one));
    let (sum, difference) = (pool.add(i, j), pool.sub(j, i));
    let (product, squares) =
        (pool.mul(sum, difference), [j, i].map(|factor| pool.mul(factor, factor)));
    assert_eq!(product, pool.sub(squares[0], squares[1]));
    let odd = pool.rec(inner, one, two);
    assert_eq!(squares[0], pool.rec(inner, zero, odd));
    assert_eq!(pool.as_rec(sum, inner), Some((i, one)));
}
