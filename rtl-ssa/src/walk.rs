//! Walking a doubly linked list.

/// The members of a doubly linked list from `first` to `last`, which can be taken from either end.
#[inline]
pub(crate) fn walk<T: Copy + PartialEq>(
    first: Option<T>,
    last: Option<T>,
    next: impl Fn(T) -> Option<T> + Clone,
    prev: impl Fn(T) -> Option<T> + Clone,
) -> impl DoubleEndedIterator<Item = T> + Clone {
    Walk { ends: first.zip(last), next, prev }
}

#[derive(Clone)]
struct Walk<T, N, P> {
    ends: Option<(T, T)>,
    next: N,
    prev: P,
}

impl<T: Copy + PartialEq, N: Fn(T) -> Option<T>, P> Iterator for Walk<T, N, P> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let (first, last) = self.ends.take()?;
        if first != last {
            self.ends = (self.next)(first).zip(Some(last));
        }
        Some(first)
    }
}

impl<T, N, P> DoubleEndedIterator for Walk<T, N, P>
where
    T: Copy + PartialEq,
    N: Fn(T) -> Option<T>,
    P: Fn(T) -> Option<T>,
{
    #[inline]
    fn next_back(&mut self) -> Option<T> {
        let (first, last) = self.ends.take()?;
        if first != last {
            self.ends = Some(first).zip((self.prev)(last));
        }
        Some(last)
    }
}
