//! The `tlisp` command.

fn main() -> std::process::ExitCode {
    tlisp::cli::main()
}
