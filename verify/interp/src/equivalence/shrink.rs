//! Making the input of a difference small: short runs, zeros, small numbers and tidy pointers.

use super::inputs::{Input, Kind};
use super::random::Random;
use crate::address::Space;
use crate::value::{mask, signed};

/// How many runs shrinking may take, and how many insns in all.
const MAX_RUNS: u32 = 1500;
const MAX_STEPS: u64 = 1 << 20;
/// How far apart the objects of a tidy input are.
const OBJECT_SIZE: u128 = 1 << 16;

/// A run in which the versions differ.
pub(super) struct Witness {
    /// The values that it has read.
    pub(super) inputs: Vec<Input>,
    pub(super) steps: u64,
    /// How far it is from a run of a real program, for instance by loads through a null pointer.
    pub(super) oddness: usize,
}

pub(super) struct Shrinker<F> {
    /// Runs both versions with some values as the guide.
    replay: F,
    best: Witness,
    runs: u32,
    steps: u64,
}

impl<F: FnMut(&[Input]) -> Option<Witness>> Shrinker<F> {
    pub(super) fn new(first: Witness, replay: F) -> Self {
        Self { replay, best: first, runs: 0, steps: 0 }
    }

    fn is_spent(&self) -> bool {
        self.runs >= MAX_RUNS || self.steps >= MAX_STEPS
    }

    fn run(&mut self, inputs: &[Input]) -> Option<Witness> {
        self.runs += 1;
        self.steps += self.best.steps;
        (self.replay)(inputs)
    }

    /// Keeps what `edit` makes of the input, if the versions still differ on it.
    fn attempt(&mut self, edit: impl FnOnce(&mut [Input])) -> bool {
        if self.is_spent() {
            return false;
        }
        let mut inputs = self.best.inputs.clone();
        edit(&mut inputs);
        if inputs.iter().zip(&self.best.inputs).all(|(new, old)| new.bits == old.bits) {
            return true;
        }
        match self.run(&inputs) {
            Some(new) if new.oddness <= self.best.oddness && new.steps <= self.best.steps => {
                self.best = new;
                true
            }
            _ => false,
        }
    }

    /// The smallest input that is found, and for each value whether the difference needs it.
    pub(super) fn shrink(mut self, space: &Space) -> (Vec<Input>, Vec<bool>) {
        self.separate_objects(space);
        for _ in 0..2 {
            self.clear(0, self.best.inputs.len());
            for index in 0..self.best.inputs.len() {
                self.simplify(index, space);
            }
        }
        self.attempt(|inputs| tidy_pointers(inputs, space));
        // This has a budget of its own.
        (self.runs, self.steps) = (MAX_RUNS / 2, MAX_STEPS / 2);
        let matters = (0..self.best.inputs.len()).map(|index| self.matters(index)).collect();
        (self.best.inputs, matters)
    }

    /// Gives each pointer an object of its own, where the difference does not need them to meet.
    fn separate_objects(&mut self, space: &Space) {
        let mut random = Random(0);
        for index in 0..self.best.inputs.len() {
            let Some(&input) = self.best.inputs.get(index) else { break };
            let is_near = |other: &Input| other.bits.abs_diff(input.bits) < OBJECT_SIZE;
            let is_own = space.heap.contains(&(input.bits as u64))
                && !self.best.inputs[..index].iter().any(is_near);
            if input.kind == Kind::Pointer && !is_own && self.best.oddness > 0 {
                self.attempt(|inputs| inputs[index].set(random.pointer(input.width)));
            }
        }
    }

    /// Makes as many as possible of the numbers in a range zero.
    fn clear(&mut self, start: usize, end: usize) {
        let is_cleared = self.attempt(|inputs| {
            let range = inputs.iter_mut().take(end).skip(start);
            range.filter(|input| input.kind != Kind::Pointer).for_each(|input| input.set(0));
        });
        if !is_cleared && end - start > 2 && !self.is_spent() {
            let middle = start + (end - start) / 2;
            self.clear(start, middle);
            self.clear(middle, end);
        }
    }

    fn simplify(&mut self, index: usize, space: &Space) {
        let Some(&input) = self.best.inputs.get(index) else { return };
        let Input { bits, width, .. } = input;
        let candidates = match input.kind {
            Kind::Float(format) => {
                let number = format.decode(bits);
                [0.0, 1.0, 2.0, -1.0, number.round()].map(|it| format.encode(it)).to_vec()
            }
            _ if space.heap.contains(&(bits as u64)) && input.kind == Kind::Pointer => vec![0, 1],
            _ => {
                let top = bits.checked_ilog2().map_or(0, |log| 1 << log);
                let low = [8, 16, 32].map(|narrow| bits & mask(narrow));
                [&[0, 1, 2, u128::MAX, 3, 4, 8][..], &low, &[1 << 8, 1 << 16, 1 << 32, top]]
                    .concat()
            }
        };
        let size = |bits: u128| signed(bits, width).unsigned_abs();
        for candidate in candidates {
            let is_smaller = size(candidate) < size(bits) || matches!(input.kind, Kind::Float(_));
            if candidate & mask(width) == bits
                || is_smaller && self.attempt(|inputs| inputs[index].set(candidate))
            {
                return;
            }
        }
    }

    /// Whether the versions agree for some other value of the input at `index`.
    fn matters(&mut self, index: usize) -> bool {
        let mut inputs = self.best.inputs.clone();
        let Input { bits, width, kind, .. } = inputs[index];
        let mut random = Random(index as u64);
        let others = match kind {
            Kind::Pointer => [random.pointer(width), random.pointer(width)],
            _ => [if bits == 0 { 1 } else { 0 }, random.bits()],
        };
        others.into_iter().any(|other| {
            inputs[index].set(other);
            if self.is_spent() { bits != 0 } else { self.run(&inputs).is_none() }
        })
    }
}

/// Moves the objects to the start of the heap, in the order in which they are read.
fn tidy_pointers(inputs: &mut [Input], space: &Space) {
    let mut objects = Vec::new();
    for input in inputs {
        if input.width != space.width || !space.heap.contains(&(input.bits as u64)) {
            continue;
        }
        let known = objects.iter().position(|&it| input.bits.abs_diff(it) < OBJECT_SIZE / 2);
        let number = known.unwrap_or_else(|| {
            objects.push(input.bits & !63);
            objects.len() - 1
        });
        let start = u128::from(space.heap.start) + (number as u128 + 1) * OBJECT_SIZE;
        input.set(start + input.bits - objects[number]);
    }
}
