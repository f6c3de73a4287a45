//! Text means the same however it was saved: as a source, a loaded file, standard input, or a file
//! that is read.

mod support;

use support::{Folder, Ran};

/// Runs `text` in each of those roles. Each prints its first datum's second item.
fn in_each_role(text: &[u8], flags: &str) -> [Ran; 4] {
    let folder = Folder::new();
    folder.write("text.lsp", text);
    folder.write("load.lsp", b"(load \"text.lsp\")");
    folder.write("input.lsp", b"(print (cadr (read)))");
    folder.write(
        "file.lsp",
        b"(print (cadr (read-from-string (read-file \"text.lsp\"))))",
    );
    ["text", "load", "input", "file"]
        .map(|role| folder.tlisp(&format!("run {role}.lsp {flags}"), text))
}

#[track_caller]
fn assert_reads(text: &[u8], flags: &str, expected: &str, has_warning: bool) {
    for ran in in_each_role(text, flags) {
        assert_eq!(
            (ran.stdout.as_str(), ran.status),
            (expected, Some(0)),
            "{}: {ran:?}",
            text.escape_ascii()
        );
        assert_eq!(
            ran.stderr.matches("read as Windows-1252").count(),
            usize::from(has_warning),
            "{ran:?}"
        );
    }
}

#[test]
fn the_usual_encodings_and_line_endings_need_no_flag() {
    let text = "; caf\u{e9}\n\x0c(print\t\u{a0}\n\"na\u{ef}ve\nline\")";
    let expected = "\"na\u{ef}ve\nline\"\n";
    for text in [
        text.to_owned(),
        text.replace('\n', "\r\n") + "\r\n\x1a",
        text.replace('\n', "\r") + "\r",
    ] {
        for text in [format!("\u{feff}{text}"), text.clone()] {
            assert_reads(text.as_bytes(), "", expected, false);
            for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                let utf16: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
                assert_reads(&utf16, "", expected, false);
            }
        }
        let windows_1252: Vec<u8> = text.chars().map(|character| character as u8).collect();
        assert_reads(&windows_1252, "", expected, true);
    }
}

#[test]
fn other_encodings_can_be_named_and_a_mark_overrules_the_name() {
    assert_reads(
        b"(print \"\xa3\xf3d\xbc\")",
        "--encoding latin2",
        "\"Łódź\"\n",
        false,
    );
    // The second byte of this character is a backslash in ASCII.
    assert_reads(
        b"(print \"\x95\x5c\")",
        "--encoding shift_jis",
        "\"表\"\n",
        false,
    );
    assert_reads(
        "\u{feff}(print\n\"é\")".as_bytes(),
        "--encoding latin2",
        "\"é\"\n",
        false,
    );
    in_each_role(b"", "--encoding klingon")[0].assert_fails(2, "expected a name such as");
}

#[test]
fn bytes_that_are_no_text_in_the_named_encoding_are_an_error() {
    let [source, loaded, input, file] = in_each_role(b"(print\n\"\xe9\")", "--encoding utf-8");
    for ran in [source, loaded] {
        ran.assert_fails(1, "text.lsp:2:2");
    }
    for ran in [input, file] {
        ran.assert_fails(1, "line 2 has bytes that are not text");
    }
}
