//! Tests that need the inside of the VM. They run under shuttle, whose threads and locks `sync`
//! takes in this build.

mod model;

use shuttle::scheduler::{RandomScheduler, Scheduler};
use tlisp_compiler::{Compiler, Dialect, Input, MacroFault, MacroRunner, Options, SourceFile};
use tlisp_isa::{Data, DataId, Module, Verified};

struct NoMacros;

impl MacroRunner for NoMacros {
    fn load(&mut self, _: Module) -> Result<usize, MacroFault> {
        unreachable!("these programs define no macros")
    }

    fn call(&mut self, _: usize, _: &str, _: &mut Data, _: DataId) -> Result<DataId, MacroFault> {
        unreachable!("these programs define no macros")
    }
}

pub fn compile(source: &str) -> Verified {
    compile_in(Dialect::Classic, source)
}

pub fn compile_in(dialect: Dialect, source: &str) -> Verified {
    let mut compiler = Compiler::new(Options {
        dialect,
        parallel: true,
        ..Options::default()
    });
    let module = compiler.compile(
        Input::File(SourceFile::from_text("test.lsp".as_ref(), source)),
        &mut NoMacros,
    );
    tlisp_isa::verify(module.unwrap_or_else(|| panic!("{:?}", compiler.take_diagnostics())))
        .unwrap()
}

/// Runs a test under each schedule that the scheduler makes. A deadlock fails it, as does a run
/// that does not end.
pub fn explore(scheduler: impl Scheduler + 'static, test: impl Fn() + Send + Sync + 'static) {
    let mut config = shuttle::Config::new();
    config.stack_size = 1 << 20;
    config.max_steps = shuttle::MaxSteps::FailAfter(20_000_000);
    config.silence_warnings = true;
    config.failure_persistence = shuttle::FailurePersistence::None;
    shuttle::Runner::new(scheduler, config).run(test);
}

/// Runs a test that has one thread, but needs shuttle's locks.
pub fn once(test: impl Fn() + Send + Sync + 'static) {
    explore(RandomScheduler::new_from_seed(1, 1), test);
}
