//! Typed indices into the flat arrays.

use std::marker::PhantomData;
use std::ops::{self, Deref, DerefMut};

/// What indexes an [`IdVec`].
pub(crate) trait Id: Copy {
    fn from_index(index: usize) -> Self;

    fn into_index(self) -> usize;

    /// The first so many, ascending.
    fn up_to(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (0..count).map(Self::from_index)
    }
}

/// For a position in a sequence.
impl Id for usize {
    #[inline(always)]
    fn from_index(index: usize) -> Self {
        index
    }

    #[inline(always)]
    fn into_index(self) -> usize {
        self
    }
}

/// An array that only one kind of index can index.
#[derive(Clone, Debug)]
pub(crate) struct IdVec<I, T>(Vec<T>, PhantomData<I>);

impl<I, T> IdVec<I, T> {
    pub(crate) fn filled(value: T, count: usize) -> Self
    where
        T: Clone,
    {
        Self(vec![value; count], PhantomData)
    }
}

impl<I, T> Default for IdVec<I, T> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Self(Vec::from_iter(items), PhantomData)
    }
}

impl<I, T> Deref for IdVec<I, T> {
    type Target = Vec<T>;

    #[inline(always)]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<I, T> DerefMut for IdVec<I, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<I: Id, T> ops::Index<I> for IdVec<I, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: I) -> &T {
        &self.0[id.into_index()]
    }
}

impl<I: Id, T> ops::IndexMut<I> for IdVec<I, T> {
    #[inline(always)]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.into_index()]
    }
}

/// Declares a 32-bit index that cannot be mixed up with another kind.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name(u32);

        impl $name {
            #[inline(always)]
            pub(crate) fn new(index: usize) -> Self {
                debug_assert!(u32::try_from(index).is_ok());
                Self(index as u32)
            }

            #[inline(always)]
            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Id for $name {
            #[inline(always)]
            fn from_index(index: usize) -> Self {
                Self::new(index)
            }

            #[inline(always)]
            fn into_index(self) -> usize {
                self.index()
            }
        }
    };
}

id! {
    /// A variable of the model.
    VariableId
}
id! {
    /// An edge of the model.
    EdgeId
}
id! {
    /// A factor of the model.
    FactorId
}
id! {
    /// An edge, a factor or a triplet of a factor graph.
    TermId
}
id! {
    /// One subproblem's copy of a variable.
    SiteId
}
id! {
    /// A subproblem as it was given to the engine, before contraction.
    ParentId
}
id! {
    /// One of the independent pieces into which a face splits its parent.
    ChildId
}
id! {
    /// A node of a submodel, which stands for some of a model's variables.
    NodeId
}
id! {
    /// A label of a variable whose copies are in play.
    LiveId
}
id! {
    /// A variable of a network, or of another piece that a search has cut out of the model.
    LocalId
}
id! {
    /// A factor of a network, or a table that elimination has made of those.
    LocalTableId
}
id! {
    /// A factor of a network, as one of its variables sees it.
    ArcId
}
