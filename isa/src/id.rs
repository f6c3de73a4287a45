//! The typed indices by which one part of a module names another. Each prints with its own prefix.

use cranelift_entity::entity_impl;

/// The index of a datum in its pool.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DataId(u32);
entity_impl!(DataId, "k");

/// The index of a function in its module.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FuncId(u32);
entity_impl!(FuncId, "f");

impl FuncId {
    /// The function that holds the top-level forms.
    pub const MAIN: Self = Self(0);
}

/// The index of a global variable in its module.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(u32);
entity_impl!(GlobalId, "g");

/// The index of an instruction in its function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Target(u32);
entity_impl!(Target, "@");

/// A task, numbered within its function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Task(u32);
entity_impl!(Task, "t");
