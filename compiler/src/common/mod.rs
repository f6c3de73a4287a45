//! The front end for Common Lisp: text to the IR.
//!
//! Each top-level form is `read`, and then `resolve`d once, in the world that the forms before it
//! have left. The result is kept in an `image`, as `node`s that name their global functions. The
//! `library` joins the image one definition at a time, as it is needed. `link` then copies what some
//! statements reach into an IR: for the program, or for a macro that needs a VM. Most `macros` need
//! none, since `evaluate` runs their nodes at once.

mod consult;
mod evaluate;
mod image;
mod late;
mod library;
mod link;
mod macros;
mod node;
mod packages;
mod read;
mod replay;
mod resolve;
mod sharp;
mod special;
mod toplevel;
mod unfinished;
mod watch;

use std::ops::{Deref, DerefMut};

use tlisp_isa::Position;

pub use self::consult::Consultant;
pub use self::image::Image;
pub use self::toplevel::Showing;
pub use self::unfinished::ends_inside_form;
use crate::expand::derive::Deriver;
use crate::expand::runner::MacroRunner;
use crate::ir::Ir;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::SourceFile;
use crate::syntax::{Form, Name};

/// One compilation, which adds to an image.
struct Session<'a> {
    image: &'a mut Image,
    runner: &'a mut dyn MacroRunner,
    context: resolve::Context,
    /// How deep the current form is nested, expansions included.
    depth: usize,
    machine: evaluate::Machine,
}

impl Deref for Session<'_> {
    type Target = Image;

    fn deref(&self) -> &Image {
        self.image
    }
}

impl DerefMut for Session<'_> {
    fn deref_mut(&mut self) -> &mut Image {
        self.image
    }
}

impl Image {
    /// The IR of a file. A form with an error is reported, and fails when it is reached. It must run
    /// within `on_own_stack`.
    pub fn compile(
        &mut self,
        file: SourceFile,
        showing: Showing,
        runner: &mut dyn MacroRunner,
    ) -> Ir {
        Session::new(self, runner).compile(file, showing)
    }
}

impl<'a> Session<'a> {
    fn new(image: &'a mut Image, runner: &'a mut dyn MacroRunner) -> Self {
        Self {
            image,
            runner,
            context: resolve::Context::default(),
            depth: 0,
            machine: evaluate::Machine::default(),
        }
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        let position: Option<Position> = diagnostic.position.or(self.context.position);
        self.image.diagnostics.push(Diagnostic {
            position,
            ..diagnostic
        });
    }

    fn deriver(&mut self, form: Form) -> Deriver<'_> {
        let Image {
            syntax, templates, ..
        } = self.image;
        Deriver::new(syntax, templates, form)
    }

    /// A template with one form for each hole, at the position of `place`.
    fn fill(&mut self, place: Form, template: &'static str, parts: &[Form]) -> Form {
        self.deriver(place)
            .fill(template, &parts.chunks(1).collect::<Vec<_>>())
    }

    /// The name that the library means by a word.
    fn own(&mut self, word: &str) -> Name {
        self.syntax.library_name(word)
    }
}
