//! A compiled and verified program, from source or from a `.tbc`.

use std::path::Path;

use tlisp_compiler::{Compiler, Encoding, Input, SourceFile, read_bounded};
use tlisp_isa::{Module, Verified};

use crate::macros::MacroMachine;
use crate::report::Sources;
use crate::{Diagnostic, Error};

/// A program that is ready to run, any number of times.
///
/// ```
/// use tlisp::{Options, Program, Runtime};
///
/// let bytes = Program::compile("hello.lsp", "(print 'hello)")?.to_bytecode();
/// let mut output = Vec::new();
/// Runtime::new(&Program::from_bytecode(&bytes)?, &Options::new())?.run(&mut output)?;
/// assert_eq!(output, b"hello\n");
/// # Ok::<(), tlisp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) module: Verified,
    pub(crate) sources: Vec<SourceFile>,
    warnings: Vec<Diagnostic>,
}

pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::File::open(path)
        .and_then(read_bounded)
        .map_err(|error| Error::io(format_args!("read `{}`", path.display()), &error))
}

pub(crate) fn verify(module: Module) -> Result<Verified, Error> {
    tlisp_isa::verify(module).map_err(|error| Error::Bytecode(error.to_string()))
}

/// Whether a file is meant as bytecode, even if it is damaged.
pub(crate) fn is_bytecode(path: &Path, bytes: &[u8]) -> bool {
    bytes.starts_with(&tlisp_isa::MAGIC)
        || path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("tbc"))
}

impl Program {
    /// Compiles source text. Messages call it `name`, and `load` finds files beside that path.
    pub fn compile(name: impl AsRef<Path>, source: &str) -> Result<Self, Error> {
        Self::from_source(SourceFile::from_text(name.as_ref(), source), true)
            .map(|(program, _)| program)
    }

    /// Compiles a `.lsp` file, or reads a `.tbc` file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_file(
            path.as_ref(),
            &read_file(path.as_ref())?,
            Encoding::default(),
            true,
        )
        .map(|(program, _)| program)
    }

    /// Reads the contents of a `.tbc` file. They are checked, so they may come from anywhere.
    pub fn from_bytecode(bytes: &[u8]) -> Result<Self, Error> {
        let module =
            verify(tlisp_isa::decode(bytes).map_err(|error| Error::Bytecode(error.to_string()))?)?;
        let sources = module
            .sources
            .iter()
            .map(|source| SourceFile::from_text(Path::new(&source.name), ""))
            .collect();
        Ok(Self {
            module,
            sources,
            warnings: Vec::new(),
        })
    }

    /// The contents of its `.tbc` file.
    pub fn to_bytecode(&self) -> Vec<u8> {
        tlisp_isa::encode(&self.module)
    }

    /// What the compiler warned of.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(crate) fn from_source(file: SourceFile, parallel: bool) -> Result<(Self, Compiler), Error> {
        let mut compiler = Compiler::new(tlisp_compiler::Options {
            parallel,
            interactive: false,
        });
        let module = compiler.compile(Input::File(file), &mut MacroMachine::default());
        let found = compiler.take_diagnostics();
        let diagnostics = Sources(compiler.sources()).diagnostics(found);
        let Some(module) = module else {
            return Err(Error::Compile(diagnostics));
        };
        Ok((
            Self {
                module: verify(module)?,
                sources: compiler.sources().to_vec(),
                warnings: diagnostics,
            },
            compiler,
        ))
    }

    /// The compiler comes with it, unless the file is bytecode.
    pub(crate) fn from_file(
        path: &Path,
        bytes: &[u8],
        encoding: Encoding,
        parallel: bool,
    ) -> Result<(Self, Option<Compiler>), Error> {
        if !is_bytecode(path, bytes) {
            let compiled =
                Self::from_source(SourceFile::from_bytes(path, bytes, encoding), parallel);
            return compiled.map(|(program, compiler)| (program, Some(compiler)));
        }
        let mut program = Self::from_bytecode(bytes).map_err(|error| match error {
            Error::Bytecode(message) => Error::Bytecode(format!("{}: {message}", path.display())),
            other => other,
        })?;
        // Messages quote a source that lies beside the bytecode, unless it has changed since.
        for (source, file) in program.module.sources.iter().zip(&mut program.sources) {
            let beside = Some(path.with_file_name(&source.name)).filter(|beside| beside.is_file());
            if let Some(found) = beside
                .and_then(|beside| SourceFile::read(&beside, encoding).ok())
                .filter(|found| found.checksum() == source.checksum)
            {
                *file = found;
            }
        }
        Ok((program, None))
    }
}
