//! Random choices, for the generators of programs.

/// Two short forms for the choices that generators make most.
pub trait Choices {
    /// True once in `odds` times.
    fn one_in(&mut self, odds: usize) -> bool;

    /// One of `items`, which must not be empty.
    fn one_of<T: Clone>(&mut self, items: &[T]) -> T;
}

impl Choices for fastrand::Rng {
    fn one_in(&mut self, odds: usize) -> bool {
        self.usize(..odds) == 0
    }

    fn one_of<T: Clone>(&mut self, items: &[T]) -> T {
        self.choice(items).expect("there is something to choose").clone()
    }
}
