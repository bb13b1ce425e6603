//! The two things that are compared, in the order in which the user named them.

use std::fmt;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    First,
    Second,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::First, Self::Second];
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::First => "first",
            Self::Second => "second",
        })
    }
}

/// One value for each side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sides<T> {
    pub first: T,
    pub second: T,
}

impl<T> Sides<T> {
    pub fn new(first: T, second: T) -> Self {
        Self { first, second }
    }

    pub fn from_fn(mut make: impl FnMut(Side) -> T) -> Self {
        Self::new(make(Side::First), make(Side::Second))
    }

    /// Leaves the second side alone if the first fails.
    pub fn try_from_fn<E>(mut make: impl FnMut(Side) -> Result<T, E>) -> Result<Self, E> {
        Ok(Self::new(make(Side::First)?, make(Side::Second)?))
    }

    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Sides<U> {
        Sides::new(convert(self.first), convert(self.second))
    }

    pub fn as_ref(&self) -> Sides<&T> {
        Sides::new(&self.first, &self.second)
    }

    pub fn differ(&self) -> bool
    where
        T: PartialEq,
    {
        self.first != self.second
    }
}

impl<T> Sides<Option<T>> {
    /// `None` unless each side has a value.
    pub fn both(self) -> Option<Sides<T>> {
        Some(Sides::new(self.first?, self.second?))
    }

    /// The first side's value, or else the second's.
    pub fn either(self) -> Option<T> {
        self.first.or(self.second)
    }
}

impl<T> Index<Side> for Sides<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::First => &self.first,
            Side::Second => &self.second,
        }
    }
}

impl<T> IndexMut<Side> for Sides<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::First => &mut self.first,
            Side::Second => &mut self.second,
        }
    }
}
