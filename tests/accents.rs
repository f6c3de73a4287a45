//! A name is the same whether its accents are composed or decomposed. Strings keep their
//! characters.

mod support;

use std::io;

use support::{root, run_everywhere, tlisp};
use tlisp::{Options, Program, Runtime, Value};

const SPELLINGS: [&str; 2] = ["\u{e9}", "e\u{301}"];

/// The text with each spelling of the accented letter for `<1>`, and each for `<2>`.
fn in_all_spellings(text: &str) -> Vec<String> {
    let with_first =
        |first| SPELLINGS.map(|second| text.replace("<1>", first).replace("<2>", second));
    SPELLINGS.into_iter().flat_map(with_first).collect()
}

#[test]
fn names_in_source_are_found_in_either_spelling() {
    let source = "(defun caf<1> (th<1> &key (cl<1> 0)) (+ th<2> cl<2>))
                  (defvar *<1>t<1>* 1)
                  (defmacro r<1>p<1>ter (x) (list (intern \"caf<2>\") x))
                  (print (let ((*<2>t<2>* 2)) (caf<2> *<1>t<2>* :cl<2> 3)))
                  (print (list (r<2>p<2>ter 4) (CAF<2> 5) (block arr<1>t (return-from arr<2>t 6))))
                  (print (list (eq '<1> '<2>) (eq '<1> '|<2>|) (eq '<1> (intern \"<2>\")) (case '<1> (<2> 'found))))";
    for source in in_all_spellings(source) {
        let ran = run_everywhere("-", &source);
        assert_eq!(
            (ran.stdout.as_str(), ran.stderr.as_str()),
            ("5\n(4 5 6)\n(T T T found)\n", ""),
            "{source}"
        );
    }
}

#[test]
fn strings_and_characters_are_left_as_they_are() {
    // NFC would turn this ohm sign into an omega.
    let source = "(print (list \"e\u{301}\" (length \"e\u{301}\") (char-code #\\\u{2126})))";
    assert_eq!(tlisp("run -", source).stdout, "(\"e\u{301}\" 2 8486)\n");
    tlisp("run -", "(print #\\e\u{301})")
        .assert_fails(1, "is not one character: it has the combining mark U+0301");
}

#[test]
fn the_prompt_finds_names_in_either_spelling() {
    for session in
        in_all_spellings("(defun caf<1> () 1)\n(setq th<1> 2)\n:disasm caf<2>\n:describe th<2>\n")
    {
        let ran = tlisp("", session);
        assert!(
            ran.stderr.is_empty() && ran.stdout.contains("is a global variable, now 2"),
            "{ran:?}"
        );
    }
}

/// The program must define `café` to say whether its argument, and the next datum of its input, are
/// the symbol `thé`.
fn assert_answers_to_either_spelling(program: &Program) {
    for accented in SPELLINGS {
        let mut runtime = Runtime::new(program, &Options::new()).unwrap();
        runtime.set_input(io::Cursor::new(format!("th{accented}")));
        let argument = Value::Symbol(format!("th{accented}"));
        let answer = runtime.call(&format!("caf{accented}"), &[argument], &mut io::sink());
        assert_eq!(answer.unwrap().to_string(), "(T T)");
    }
}

#[test]
fn a_host_may_use_either_spelling() {
    for source in in_all_spellings("(defun caf<1> (x) (list (eq x 'th<2>) (eq (read) 'th<2>)))") {
        assert_answers_to_either_spelling(&Program::compile("cafe.lsp", &source).unwrap());
    }
}

/// The file holds the program above, from a compiler that kept decomposed names.
#[test]
fn bytecode_with_decomposed_names_still_works() {
    assert_answers_to_either_spelling(
        &Program::open(root().join("tests/formats/decomposed-names.tbc")).unwrap(),
    );
}

#[test]
fn wordcount_keeps_marks_in_their_words_and_counts_both_spellings_as_one() {
    // The marks in this Hindi word have no composed form.
    let hindi = "\u{939}\u{93f}\u{928}\u{94d}\u{926}\u{940}";
    for text in in_all_spellings(&format!("r<1>sum<1>, R<2>sum<2> {hindi}\n")) {
        let expected =
            format!("1 line, 3 words, 22 characters\n     2 r\u{e9}sum\u{e9}\n     1 {hindi}\n");
        assert_eq!(tlisp("run examples/wordcount.lsp", text).stdout, expected);
    }
}
