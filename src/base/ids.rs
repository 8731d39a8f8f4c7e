//! Typed indices into the flat arrays.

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
