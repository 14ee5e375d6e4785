//! Splitting a formula into cases by the count of a shift.

use super::{Formula, Variable};
use crate::function::{Function, mask};
use crate::node::{Atom, Node, Operand};
use crate::term::{Arena, Term};

impl Formula {
    /// The same formula in cases, by the variable on which the count of some shift depends. Solvers
    /// find shifts by constants far easier. It gives `None` if there is no such variable.
    ///
    /// There is a case for each value below the width of the shift, and one for all greater values.
    /// Values that satisfy the formula satisfy exactly one case.
    ///
    /// ```
    /// use rtlssa_smt::{Arena, Formula};
    ///
    /// let arena = Arena::default();
    /// let [x, n] = ["x", "n"].map(|name| arena.variable(name, 8));
    /// let cases = Formula::new((x << n).is(4)).split(&arena).unwrap();
    /// assert_eq!(cases.len(), 8 + 1);
    /// assert_eq!(cases[2], n.is(2) & (x << n.like(2)).is(4));
    /// ```
    pub fn split<'t>(&self, arena: &'t Arena) -> Option<Vec<Term<'t>>> {
        let (count, width) = self.first_variable_count()?;
        let variable = arena.variable(count.name, count.bits);
        let greatest = mask(count.bits);
        let mut cases = Vec::new();
        for value in 0..=greatest.min(u128::from(width) - 1) {
            let value = variable.like(value as i128);
            cases.push(variable.equals(value) & self.substitute(arena, count, value));
        }
        if greatest >= width.into() {
            let whole = self.substitute(arena, count, variable);
            cases.push(whole & !variable.less(variable.like(width.into()), false));
        }
        Some(cases)
    }

    /// A variable in the count of a shift, and the width of that shift.
    fn first_variable_count(&self) -> Option<(Variable<'_>, u32)> {
        for node in &self.nodes {
            if let Some(Function::ShiftLeft | Function::ShiftRight { .. }) = node.function()
                && let Some(count) = node.operands()[1].as_node()
                && let Some(variable) = self.first_variable_in(count)
            {
                return Some((variable, node.bits()));
            }
        }
        None
    }

    /// The first variable, other than a truth value, on which the node `root` depends.
    fn first_variable_in(&self, root: usize) -> Option<Variable<'_>> {
        let mut is_needed = vec![false; self.nodes.len()];
        is_needed[root] = true;
        for index in (0..=root).rev() {
            if is_needed[index] {
                for operand in self.nodes[index].operands().iter().filter_map(Operand::as_node) {
                    is_needed[operand] = true;
                }
            }
        }
        self.variables().find(|variable| is_needed[variable.index] && variable.bits > 1)
    }

    /// The formula as a term, with `value` in place of `variable`.
    fn substitute<'t>(
        &self,
        arena: &'t Arena,
        variable: Variable<'_>,
        value: Term<'t>,
    ) -> Term<'t> {
        let mut terms = Vec::<Term<'t>>::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let operand = |number: usize| {
                let Operand { atom, bits } = node.operands()[number];
                match atom {
                    Atom::Node(index) => terms[index],
                    Atom::Constant(value) => Term::constant(bits, value as i128),
                }
            };
            let term = match node {
                Node::Variable { .. } if index == variable.index => value,
                Node::Variable { name, bits } => arena.variable(name, *bits),
                Node::Apply { function, bits, .. } => match *function {
                    Function::Choose => operand(0).choose(operand(1), operand(2)),
                    Function::Resize { is_signed } => operand(0).resize(*bits, is_signed),
                    function => operand(0).binary(function, operand(1)),
                },
            };
            terms.push(term);
        }
        terms[terms.len() - 1]
    }
}
