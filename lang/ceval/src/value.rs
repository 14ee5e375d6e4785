//! Values, and truth with a third choice.

use std::fmt;
use std::ops::Not;
use std::sync::Arc;

/// What an answer would have needed: the name of a function or a variable, or a few words.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lack(pub(crate) Arc<str>);

impl Lack {
    /// The name or the words.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Lack {
    fn from(what: &str) -> Self {
        Self(what.into())
    }
}

impl std::error::Error for Lack {}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// True, false or unknown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Truth {
    /// It holds.
    True,
    /// It does not.
    False,
    /// It depends on something that is not known.
    Unknown(Lack),
}

impl Truth {
    /// Unknown for lack of `what`.
    pub fn unknown(what: &str) -> Self {
        Self::Unknown(what.into())
    }

    /// The answer, if it is known.
    #[inline]
    pub fn known(&self) -> Option<bool> {
        match self {
            Self::True => Some(true),
            Self::False => Some(false),
            Self::Unknown(_) => None,
        }
    }

    /// False if either is, even if the other is unknown. `other` runs only if it can matter.
    #[inline]
    pub fn and<T: Into<Self>>(self, other: impl FnOnce() -> T) -> Self {
        match self {
            Self::True => other().into(),
            Self::False => Self::False,
            unknown => {
                if other().into() == Self::False {
                    Self::False
                } else {
                    unknown
                }
            }
        }
    }

    /// True if either is, even if the other is unknown. `other` runs only if it can matter.
    #[inline]
    pub fn or<T: Into<Self>>(self, other: impl FnOnce() -> T) -> Self {
        !(!self).and(|| !other().into())
    }

    /// Whether all are true. It stops at the first that is false.
    #[inline]
    pub fn all(truths: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Self::True;
        for truth in truths {
            all = all.and(|| truth);
            if all == Self::False {
                break;
            }
        }
        all
    }

    /// Whether any is true. It stops at the first that is.
    #[inline]
    pub fn any(truths: impl IntoIterator<Item = Self>) -> Self {
        !Self::all(truths.into_iter().map(Self::not))
    }

    /// `then` or `otherwise`. If the choice is unknown, that matters only if they differ.
    pub fn choose(self, then: impl FnOnce() -> Self, otherwise: impl FnOnce() -> Self) -> Self {
        match self {
            Self::True => then(),
            Self::False => otherwise(),
            unknown => {
                let then = then();
                if then == otherwise() { then } else { unknown }
            }
        }
    }
}

impl From<bool> for Truth {
    #[inline]
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

impl Not for Truth {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self {
            Self::True => Self::False,
            Self::False => Self::True,
            unknown => unknown,
        }
    }
}

/// What a C expression gives. `O` is the host's own kind of value, such as an `rtx` or a mode.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value<O> {
    /// A signed integer or a `bool`. Zero is the null pointer too.
    Int(i64),
    /// An unsigned integer.
    Unsigned(u64),
    /// One of the host's, which is never null.
    Object(O),
    /// It depends on something that is not known.
    Unknown(Lack),
}

impl<O> Value<O> {
    /// The value as a condition.
    #[inline]
    pub fn truth(self) -> Truth {
        match self {
            Self::Unknown(lack) => Truth::Unknown(lack),
            known => (known.as_int() != Some(0)).into(),
        }
    }

    /// The bits of an integer of either kind.
    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        match *self {
            Self::Int(value) => Some(value),
            Self::Unsigned(value) => Some(value as i64),
            _ => None,
        }
    }
}

impl<O> From<Truth> for Value<O> {
    #[inline]
    fn from(truth: Truth) -> Self {
        match truth {
            Truth::Unknown(lack) => Self::Unknown(lack),
            known => (known == Truth::True).into(),
        }
    }
}

impl<O> From<bool> for Value<O> {
    #[inline]
    fn from(holds: bool) -> Self {
        Self::Int(holds.into())
    }
}

impl<O> From<i64> for Value<O> {
    #[inline]
    fn from(value: i64) -> Self {
        Self::Int(value)
    }
}
