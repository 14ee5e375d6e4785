//! Four-byte ids, and tables indexed by them.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// The release of id-arena whose arenas the ids of [`define_id!`](crate::define_id) can key.
pub use id_arena;

/// A dense index with a type of its own. [`define_id!`](crate::define_id) makes one.
pub trait Id: Copy + Eq {
    /// The id at position `index`.
    fn from_index(index: usize) -> Self;
    /// The id's position, counted from zero.
    fn index(self) -> usize;
}

/// Defines an [`Id`] whose `Option` is four bytes too, and which can key an `id_arena::Arena`.
#[macro_export]
macro_rules! define_id {
    ($(#[$meta:meta])* $vis:vis struct $name:ident = $prefix:literal) => {
        $(#[$meta])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $name(::std::num::NonZeroU32);

        impl $crate::id::Id for $name {
            #[inline]
            fn from_index(index: usize) -> Self {
                debug_assert!(index < u32::MAX as usize);
                Self(::std::num::NonZeroU32::MIN.saturating_add(index as u32))
            }

            #[inline]
            fn index(self) -> usize {
                self.0.get() as usize - 1
            }
        }

        // Every arena has the number 0: that drops the wrong-arena check and 12 bytes per id.
        impl $crate::id::id_arena::ArenaBehavior for $name {
            type Id = Self;

            #[inline]
            fn new_id(_arena: u32, index: usize) -> Self {
                $crate::id::Id::from_index(index)
            }

            #[inline]
            fn index(id: Self) -> usize {
                $crate::id::Id::index(id)
            }

            #[inline]
            fn arena_id(_: Self) -> u32 {
                0
            }

            #[inline]
            fn new_arena_id() -> u32 {
                0
            }
        }

        impl ::std::fmt::Debug for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                write!(f, "{}#{}", $prefix, $crate::id::Id::index(*self))
            }
        }
    };
}

/// A vector indexed by an [`Id`]: the side table of an analysis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdMap<K, V> {
    values: Vec<V>,
    key: PhantomData<fn(K)>,
}

impl<K: Id, V> IdMap<K, V> {
    /// An empty table with room for `capacity` entries.
    pub fn with_capacity(capacity: usize) -> Self {
        Vec::with_capacity(capacity).into()
    }

    /// A table that maps the first `len` ids to `value`.
    pub fn filled(len: usize, value: V) -> Self
    where
        V: Clone,
    {
        vec![value; len].into()
    }

    /// Makes room for `more` entries.
    pub fn reserve(&mut self, more: usize) {
        self.values.reserve(more);
    }

    /// Appends an entry and returns its id.
    #[inline]
    pub fn push(&mut self, value: V) -> K {
        let id = self.next_id();
        self.values.push(value);
        id
    }

    /// The id that the next [`push`](Self::push) will return.
    #[inline]
    pub fn next_id(&self) -> K {
        K::from_index(self.values.len())
    }

    /// The entry for `id`, if the table reaches that far.
    #[inline]
    pub fn get(&self, id: K) -> Option<&V> {
        self.values.get(id.index())
    }

    /// The entry for `id`, after growing the table with default values if it is too short.
    #[inline]
    pub fn get_or_grow(&mut self, id: K) -> &mut V
    where
        V: Default,
    {
        if id.index() >= self.values.len() {
            self.values.resize_with(id.index() + 1, V::default);
        }
        &mut self[id]
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The entries in order of id.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (K, &V)> + ExactSizeIterator {
        self.values.iter().enumerate().map(|(index, value)| (K::from_index(index), value))
    }
}

impl<K, V> Default for IdMap<K, V> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<K, V> From<Vec<V>> for IdMap<K, V> {
    fn from(values: Vec<V>) -> Self {
        Self { values, key: PhantomData }
    }
}

impl<K: Id, V> Index<K> for IdMap<K, V> {
    type Output = V;

    #[inline]
    fn index(&self, id: K) -> &V {
        &self.values[id.index()]
    }
}

impl<K: Id, V> IndexMut<K> for IdMap<K, V> {
    #[inline]
    fn index_mut(&mut self, id: K) -> &mut V {
        &mut self.values[id.index()]
    }
}
