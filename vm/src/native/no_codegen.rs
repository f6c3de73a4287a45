//! Stands in for the code generator in a build without the `native` feature, in which there is no
//! backend.

use super::unit::{Generated, Stubs, Unit};
use crate::world::World;

pub enum Backend {}

impl Backend {
    pub fn new() -> Option<(Self, Stubs)> {
        None
    }

    pub fn compile(&mut self, _: &World, _: &'static Unit) -> Option<Generated> {
        match *self {}
    }
}
