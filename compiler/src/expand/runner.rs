//! What the compiler needs of its host to run macros. It depends on no VM itself.

use tlisp_isa::{Data, DataId, Module, Position};

use crate::syntax::source::SourceFile;

/// Why a macro gave no expansion.
#[derive(Clone, Debug)]
pub struct MacroFault {
    /// The error.
    pub message: String,
    /// Where in the macro's code it arose.
    pub position: Option<Position>,
}

impl MacroFault {
    /// The advice that says where it arose.
    pub(crate) fn place(&self, sources: &[SourceFile]) -> Option<String> {
        let at = self.position?;
        let path = sources[at.source as usize].path.display();
        Some(format!(
            "the macro failed at {path}:{}:{}",
            at.line, at.column
        ))
    }
}

/// The evaluator that the compiler borrows. All modules share their globals.
pub trait MacroRunner {
    /// Loads a module and runs its main function. Returns a number by which `call` can name it.
    fn load(&mut self, module: Module) -> Result<usize, MacroFault>;

    /// Calls an exported function with one argument, and adds the result to `data`. A list from
    /// `data` that the result holds must keep its index, since that is how the user's code keeps
    /// its source positions.
    fn call(
        &mut self,
        module: usize,
        function: &str,
        data: &mut Data,
        argument: DataId,
    ) -> Result<DataId, MacroFault>;
}
