//! A compiled and verified program, from source or from a `.tbc`.
//!
//! Whichever way it came, its module has passed the verifier.

use std::path::Path;

use tlisp_compiler::{Compiler, Dialect, Encoding, Input, Showing, SourceFile, read_bounded};
use tlisp_isa::{Module, Verified};

use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::macros::MacroMachine;
use crate::sources::Sources;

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

/// How a source is to be taken.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    pub encoding: Encoding,
    /// `None` if nobody has named one.
    pub dialect: Option<Dialect>,
    /// Whether a form of Common Lisp that has an error fails only when it is reached.
    pub defers_errors: bool,
    pub showing: Showing,
}

impl Reading {
    fn of(dialect: Dialect) -> Self {
        Self {
            dialect: Some(dialect),
            ..Self::default()
        }
    }

    pub fn is_common(self) -> bool {
        self.dialect == Some(Dialect::Common)
    }
}

/// Whether the compiler places SPAWNs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spawns {
    Placed,
    Omitted,
}

/// The contents of a file, unless it is larger than any program may be.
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
    /// Compiles source text of the classic dialect. Messages call it `name`, and `load` finds files
    /// beside that path.
    pub fn compile(name: impl AsRef<Path>, source: &str) -> Result<Self, Error> {
        Self::compile_in(Dialect::Classic, name, source)
    }

    /// The same for either dialect. Common Lisp's `load` finds files from the current folder, and its
    /// symbols are spelt in upper case.
    ///
    /// ```
    /// use tlisp::{Dialect, Options, Program, Runtime, Value};
    ///
    /// let source = "(defun tag (x) (list :half (float (/ x 2))))";
    /// let program = Program::compile_in(Dialect::Common, "tag.lisp", source)?;
    /// let mut runtime = Runtime::new(&program, &Options::new())?;
    /// let tagged = runtime.call("tag", &[3.into()], &mut Vec::new())?;
    /// assert_eq!(tagged, Value::List(vec![Value::Symbol(":HALF".into()), 1.5.into()]));
    /// # Ok::<(), tlisp::Error>(())
    /// ```
    pub fn compile_in(
        dialect: Dialect,
        name: impl AsRef<Path>,
        source: &str,
    ) -> Result<Self, Error> {
        let file = SourceFile::from_text(name.as_ref(), source);
        let (program, _) = Self::from_source(file, Reading::of(dialect), Spawns::Placed)?;
        Ok(program)
    }

    /// Compiles a file of the classic dialect, or reads a `.tbc` file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_in(Dialect::Classic, path)
    }

    /// The same for either dialect. A `.tbc` file runs whichever is named.
    pub fn open_in(dialect: Dialect, path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = read_file(path)?;
        if is_bytecode(path, &bytes) {
            return Self::from_tbc(path, &bytes, Encoding::default());
        }
        let file = SourceFile::from_bytes(path, &bytes, Encoding::default());
        let (program, _) = Self::from_source(file, Reading::of(dialect), Spawns::Placed)?;
        Ok(program)
    }

    /// Reads the contents of a `.tbc` file. They are checked, so they may come from anywhere.
    pub fn from_bytecode(bytes: &[u8]) -> Result<Self, Error> {
        let decoded =
            tlisp_isa::decode(bytes).map_err(|error| Error::Bytecode(error.to_string()))?;
        let module = verify(decoded)?;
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

    /// The compiler comes with it, to be asked what it expanded and decided.
    pub(crate) fn from_source(
        file: SourceFile,
        reading: Reading,
        spawns: Spawns,
    ) -> Result<(Self, Compiler), Error> {
        let dialect = reading.dialect.unwrap_or_default();
        let mut compiler = Compiler::new(tlisp_compiler::Options {
            parallel: spawns == Spawns::Placed,
            interactive: false,
            dialect,
            defers_errors: reading.defers_errors,
            showing: reading.showing,
        });
        let module = compiler.compile(Input::File(file), &mut MacroMachine::new(dialect));
        let found = compiler.take_diagnostics();
        let diagnostics = Sources(compiler.sources()).diagnostics(found);
        let Some(module) = module else {
            return Err(Error::Compile(diagnostics));
        };
        let program = Self {
            module: verify(module)?,
            sources: compiler.sources().to_vec(),
            warnings: diagnostics,
        };
        Ok((program, compiler))
    }

    /// Decodes the bytes of the `.tbc` file at a path.
    pub(crate) fn from_tbc(path: &Path, bytes: &[u8], encoding: Encoding) -> Result<Self, Error> {
        let mut program = Self::from_bytecode(bytes).map_err(|error| match error {
            Error::Bytecode(message) => Error::Bytecode(format!("{}: {message}", path.display())),
            other => other,
        })?;
        program.find_sources_beside(path, encoding);
        Ok(program)
    }

    /// Lets messages quote each source that lies beside the bytecode and has not changed since.
    fn find_sources_beside(&mut self, bytecode: &Path, encoding: Encoding) {
        for (source, file) in self.module.sources.iter().zip(&mut self.sources) {
            let beside = bytecode.with_file_name(&source.name);
            if beside.is_file()
                && let Ok(found) = SourceFile::read(&beside, encoding)
                && found.checksum() == source.checksum
            {
                *file = found;
            }
        }
    }
}
