//! Following a form's conditions, and making its result.

use rtlssa_ceval::{Host, Lack, Program, Scope, Truth};
use rtlssa_smt::Term;
use smallvec::SmallVec;

use super::constants::fitted_constant;
use super::host::Context;
use super::value::{Object, Value, as_tree_id};
use super::{Origin, Tree, TreeId};
use crate::operator::{Conversion, Meaning, Op};
use crate::syntax::{Body, Operand, Operation};
use crate::{Semantics, Type};

/// `None` if the form does not apply.
type Outcome = Result<Option<TreeId>, Lack>;

impl<'t> Context<'_, '_, 't> {
    /// A `match` gives what it has matched.
    pub(super) fn run(&self) -> Outcome {
        let form = &self.frame.form;
        let mut scope = Scope::default();
        for guard in &form.guards {
            if !self.holds(guard, &mut scope)? {
                return Ok(None);
            }
        }
        let mut body = &form.body;
        loop {
            body = match body {
                Body::Holds => return Ok(Some(self.frame.subject.into())),
                Body::Result(result) => {
                    let wanted = self.run.tree(self.frame.subject).ty;
                    return self.operand(result, Some(wanted), &mut scope);
                }
                Body::With(block, inner) => {
                    self.value(block, &mut scope)?;
                    inner
                }
                Body::Cases(cases, default) => {
                    let mut chosen = default.as_deref();
                    for (test, body) in cases {
                        if self.holds(test, &mut scope)? {
                            chosen = Some(body);
                            break;
                        }
                    }
                    let Some(chosen) = chosen else { return Ok(None) };
                    chosen
                }
            };
        }
    }

    fn value<'p>(
        &'p self,
        program: &'p Program,
        scope: &mut Scope<'p, Object<'t>>,
    ) -> Result<Value<'t>, Lack> {
        match program.run_in(self, scope) {
            Value::Unknown(lack) => Err(lack),
            value => Ok(value),
        }
    }

    fn holds<'p>(
        &'p self,
        test: &'p Program,
        scope: &mut Scope<'p, Object<'t>>,
    ) -> Result<bool, Lack> {
        let truth = match self.value(test, scope)? {
            Value::Object(object) => self.truth(&object),
            value => value.truth(),
        };
        match truth {
            Truth::Unknown(lack) => Err(lack),
            known => Ok(known == Truth::True),
        }
    }

    /// `wanted` is the type that its place implies.
    fn operand<'p>(
        &'p self,
        operand: &'p Operand,
        wanted: Option<Type>,
        scope: &mut Scope<'p, Object<'t>>,
    ) -> Outcome {
        match operand {
            Operand::Capture(name) => Ok(Some(self.capture(name).ok_or(&**name)?)),
            Operand::C(code) => {
                let value = self.value(code, scope)?;
                Ok(Some(as_tree_id(&value).ok_or("C in braces that gives no tree")?))
            }
            Operand::Operation(operation) => {
                let made = self.operation(operation, wanted, scope)?;
                if let (Some(name), Some(id)) = (&operation.capture, made) {
                    self.made.borrow_mut().push((name.clone(), id));
                }
                Ok(made)
            }
        }
    }

    fn operation<'p>(
        &'p self,
        operation: &'p Operation,
        wanted: Option<Type>,
        scope: &mut Scope<'p, Object<'t>>,
    ) -> Outcome {
        let operator =
            self.frame.bindings.resolve(&operation.head).ok_or(&**operation.head.name())?;
        let op = match operator.meaning {
            Meaning::Integer(op) => op,
            Meaning::Null => return Ok(None),
            Meaning::Leaf | Meaning::Foreign | Meaning::Unknown => {
                return Err(Lack::from(&*operator.name));
            }
        };
        let mut given = None;
        if let Some(name) = &operation.ty {
            let Value::Object(Object::Type(ty)) = self.value(name, scope)? else {
                return Err("a name after `:` that is no type".into());
            };
            given = Some(ty);
        }
        let wanted = given.or(wanted);
        let mut ids = [TreeId(0); 3];
        let mut trees = SmallVec::<[Tree<'t>; 3]>::new();
        for (index, operand) in operation.operands.iter().enumerate() {
            let neighbour = trees.last().map(|tree| tree.ty);
            let implied = match (op, index) {
                (Op::Convert(_) | Op::Magnitude, _) => None,
                (Op::Choose, 0) => Some(Type::BOOL),
                (Op::Choose, 1) => wanted,
                _ if op.is_comparison() => neighbour,
                _ => wanted.or(neighbour),
            };
            let Some(id) = self.operand(operand, implied, scope)? else { return Ok(None) };
            ids[index] = id;
            trees.push(self.run.tree(id));
        }
        if let [first, second] = &mut trees[..]
            && let Some(fitted) = fitted_constant(op, first, second)
        {
            *second = fitted;
            ids[1] = self.run.add(fitted);
        }
        let ty = match given {
            Some(ty) => ty,
            None => type_of(op, wanted, &trees)?,
        };
        if !self.is_well_typed(op, ty, &trees) {
            let lack = format!("operands of the wrong types for `{}`", operator.name);
            return Err(lack.as_str().into());
        }
        let tree = self.run.apply(op, ty, &trees.iter().collect::<SmallVec<[_; 3]>>());
        Ok(Some(self.run.add(Tree {
            origin: Origin::Operation { op, operands: ids, must_simplify: operation.must_simplify },
            ..tree
        })))
    }

    fn is_well_typed(&self, op: Op, ty: Type, operands: &[Tree<'t>]) -> bool {
        let fits = |ty: Type| move |tree: &Tree<'t>| self.run.semantics.lets_stand_for(tree, ty);
        let from = operands[0].ty;
        match op {
            // An extension or a truncation to the same width does nothing.
            Op::Convert(Conversion::Extend(_) | Conversion::Truncate) => {
                from.bits == ty.bits || op.can_take(from, ty)
            }
            Op::Convert(_) => op.can_take(from, ty),
            Op::Magnitude => from.bits == ty.bits,
            Op::SwapBytes(bits) => {
                from.bits == ty.bits && bits.map_or(from.bits > 1, |bits| from.bits == bits.into())
            }
            Op::Choose => operands[1..].iter().all(fits(ty)),
            _ if op.is_comparison() => operands.iter().all(fits(from)),
            _ if op.is_shift() => operands[..1].iter().all(fits(ty)),
            _ => operands.iter().all(fits(ty)),
        }
    }
}

impl Semantics {
    /// Whether `tree` will do where the type `ty` is due. RTL's values have no sign.
    pub(crate) fn lets_stand_for(self, tree: &Tree<'_>, ty: Type) -> bool {
        tree.ty == ty
            || tree.ty.bits == ty.bits && (self == Self::Rtl || tree.is_constant == Term::TRUE)
    }
}

/// The type of an operation that names none.
fn type_of(op: Op, wanted: Option<Type>, operands: &[Tree<'_>]) -> Result<Type, Lack> {
    Ok(match op {
        Op::Convert(_) => wanted.ok_or("a conversion that needs a `:type`")?,
        Op::Magnitude => Type::new(operands[0].ty.bits, false),
        Op::SwapBytes(Some(bits)) => Type::new(bits.into(), false),
        Op::Choose => operands[1].ty,
        _ if op.is_comparison() => wanted.unwrap_or(Type::BOOL),
        _ => operands[0].ty,
    })
}
