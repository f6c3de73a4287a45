//! `tlisp explain`, in its three formats. Names and source lines are always quoted, so they stay
//! text.

mod dot;
mod json;
mod terms;
mod text;

use clap::ValueEnum;
use tlisp_compiler::SourceFile;
use tlisp_compiler::explain::FunctionReport;

pub use self::terms::can_move;

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// The source, with a note on each call
    Text,
    /// The same facts, for tools
    Json,
    /// The dependence graph, for Graphviz
    Dot,
}

pub fn render(format: Format, reports: &[FunctionReport], sources: &[SourceFile]) -> String {
    match format {
        Format::Text => text::render(reports, sources),
        Format::Json => json::render(reports, sources),
        Format::Dot => dot::render(reports),
    }
}
