//! Disassembly, diagnostics and expansions, one small case for each rule.
//!
//! `UPDATE_GOLDENFILES=1 cargo test --test golden` renews the files, and the pages of the manual
//! that are generated.

mod support;

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::Path;

use goldenfile::Mint;
use support::{programs_in, root, run_everywhere, tlisp};
use tlisp_isa::{Op, Prim};

fn check_file(mint: &mut Mint, path: &Path, text: &str) {
    let mut file = mint.new_goldenfile(path).unwrap();
    file.write_all(text.as_bytes()).unwrap();
}

/// Compares what each program of a folder produces with the `.txt` file beside it.
fn check_folder(folder: &str, produce: impl Fn(&str) -> String) {
    let mut mint = Mint::new(root());
    for path in programs_in(folder) {
        let text = produce(&path.display().to_string());
        check_file(&mut mint, &path.with_extension("txt"), &text);
    }
}

/// The name of a case says whether a SPAWN belongs in it, so renewing a listing cannot hide that
/// one came or went.
#[test]
fn disassembly() {
    check_folder("golden/disasm", |path| {
        let listing = tlisp(&format!("disasm {path}"), "").stdout;
        assert_eq!(
            listing.contains("SPAWN"),
            path.contains("/spawn-"),
            "{path}:\n{listing}"
        );
        assert!(
            !tlisp(&format!("disasm --no-parallel {path}"), "")
                .stdout
                .contains("SPAWN"),
            "{path}"
        );
        listing
    });
}

#[test]
fn diagnostics() {
    check_folder("golden/diagnostics", |path| {
        let checked = tlisp(&format!("check {path}"), "");
        let ran = if checked.status == Some(0) {
            run_everywhere(path, "")
        } else {
            checked
        };
        format!(
            "{}{}status: {}\n",
            ran.stdout,
            ran.stderr,
            ran.status.unwrap()
        )
    });
}

#[test]
fn expansions() {
    check_folder("golden/expand", |path| {
        let expanded = tlisp(&format!("expand {path}"), "").stdout;
        let ran = tlisp(&format!("run {path}"), "");
        assert_eq!(
            tlisp("run -", &expanded),
            ran,
            "the expansion of {path} is another program"
        );
        format!("{expanded};; It prints:\n{}", ran.stdout)
    });
}

#[test]
fn explanations() {
    let mut mint = Mint::new(root());
    for path in programs_in("golden/explain") {
        for (format, extension) in [("text", "txt"), ("json", "json"), ("dot", "dot")] {
            let ran = tlisp(&format!("explain {} --format {format}", path.display()), "");
            assert_eq!(ran.status, Some(0), "{ran:?}");
            check_file(&mut mint, &path.with_extension(extension), &ran.stdout);
        }
    }
}

/// Adds a row to a table in Markdown.
fn row(page: &mut String, cells: &[&str]) {
    let escaped: Vec<String> = cells.iter().map(|cell| cell.replace('|', "\\|")).collect();
    writeln!(page, "| {} |", escaped.join(" | ")).unwrap();
}

/// Replaces what follows the marker in a page of the manual.
fn check_page(path: &str, generated: &str) {
    const MARKER: &str = "<!-- The rest of this page is generated: see tests/golden.rs. -->\n";
    let page = support::read(path);
    let (written, _) = page.split_once(MARKER).unwrap();
    let text = [written, MARKER, generated].concat();
    check_file(&mut Mint::new(root()), Path::new(path), &text);
}

#[test]
fn the_manual_lists_every_built_in_name() {
    let mut page = String::new();
    let mut topic = "";
    for entry in tlisp_compiler::reference() {
        assert!(
            entry.doc.ends_with(['.', '`']),
            "`{}` has no description",
            entry.name
        );
        if entry.topic != topic {
            topic = entry.topic;
            write!(page, "\n## {topic}\n\n| Name | Meaning |\n|---|---|\n").unwrap();
        }
        row(&mut page, &[&format!("`{}`", entry.usage), &entry.doc]);
    }
    check_page("docs/builtins.md", &page);
}

#[test]
fn the_manual_lists_what_is_missing() {
    let mut page = "\n| Missing | In its place |\n|---|---|\n".to_owned();
    for (names, advice) in tlisp_compiler::MISSING {
        row(
            &mut page,
            &[&format!("`{}`", names.replace(' ', "` `")), advice],
        );
    }
    check_page("docs/differences.md", &page);
}

#[test]
fn the_manual_lists_every_instruction() {
    let mut page = "\n| Byte | Instruction | Meaning |\n|---|---|---|\n".to_owned();
    for op in Op::TABLE {
        let usage = format!("`{}`", [&[op.mnemonic], op.operands].concat().join(" "));
        row(&mut page, &[&op.byte.to_string(), &usage, op.doc]);
    }
    page += "\nA primitive pops its arguments and pushes its result.\n";
    page += "\n| Byte | Primitive | Result |\n|---|---|---|\n";
    for prim in Prim::ALL {
        let usage = format!(
            "`({})`",
            [&[prim.name()], prim.parameters()].concat().join(" ")
        );
        row(&mut page, &[&prim.opcode().to_string(), &usage, prim.doc()]);
    }
    check_page("docs/bytecode.md", &page);
}
