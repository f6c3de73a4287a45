//! What a Common Lisp script sees of files, its input and the system, where that takes more than a
//! script and its output. `tests/common/` has the rest.

mod support;

use std::fs;

use support::{Folder, Ran, command, feed};

const CODES: &str = "(defun codes (stream)
                       (loop for line = (read-line stream nil) while line
                             do (princ (map 'list #'char-code line))))";

fn script(folder: &Folder, flags: &str, source: &str, input: &[u8]) -> Ran {
    folder.write("s.lisp", source);
    folder.tlisp(&format!("{flags} --script s.lisp"), input)
}

#[test]
fn files_and_input_are_decoded_as_sources_are_and_keep_carriage_returns() {
    let cases: [(&str, &[u8], bool); 5] = [
        ("", b"a\xc3\xa9\r\nb", false),
        ("", b"\xef\xbb\xbfa\xc3\xa9\r\nb", false),
        ("", b"\xff\xfea\0\xe9\0\r\0\n\0b\0", false),
        ("", b"a\xe9\r\nb", true),
        ("--encoding latin2", b"a\xe9\r\nb", false),
    ];
    let folder = Folder::new();
    for (flags, bytes, warns) in cases {
        folder.write("in", bytes);
        for reading in ["(codes nil)", "(codes (open \"in\"))"] {
            let ran = script(&folder, flags, &format!("{CODES} {reading}"), bytes);
            assert_eq!(ran.stdout, "(97 233 13)(98)", "{bytes:?}: {ran:?}");
            assert_eq!(ran.stderr.contains("Windows-1252"), warns, "{ran:?}");
        }
    }
}

#[test]
fn an_external_format_is_honoured_or_refused() {
    let folder = Folder::new();
    folder.write("in", b"a\xe9");
    let reading = |format: &str| format!("(read-line (open \"in\" :external-format {format}))");
    script(&folder, "", &reading(":utf-8"), b"").assert_fails(1, "not text in its encoding");
    script(&folder, "", &reading(":ebcdic-us"), b"").assert_fails(1, "is not supported");
}

#[test]
fn output_reaches_a_file_that_is_never_closed() {
    let folder = Folder::new();
    for ending in ["", "(error \"no\")", "(sb-ext:exit :abort t)"] {
        let writing = "(princ 42 (open \"out\" :direction :output :if-exists :supersede))";
        script(&folder, "", &format!("{writing} {ending}"), b"");
        assert_eq!(fs::read(folder.join("out")).unwrap(), b"42", "{ending}");
        fs::remove_file(folder.join("out")).unwrap();
    }
}

#[test]
fn effects_happen_once_and_in_order_on_any_tree() {
    let source = "(defun fib (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))
                  (defun note (n)
                    (let ((value (fib n)))
                      (with-open-file (out \"log\" :direction :output :if-exists :append)
                        (print value out))
                      value))
                  (princ (+ (note 20) (note 10) (note 15)))";
    let folder = Folder::new();
    folder.write("s.lisp", source);
    for line in ["run -j 3 --schedule eager", "simulate -j 1,3,7"] {
        let log = folder.write("log", "");
        let ran = folder.tlisp(&format!("{line} --dialect common s.lisp"), "");
        assert_eq!(ran.stdout, "7430", "{ran:?}");
        assert_eq!(fs::read_to_string(log).unwrap(), "\n6765 \n55 \n610 ");
    }
}

#[test]
fn bytes_and_text_keep_their_order_on_the_standard_streams() {
    let source = "(princ (read-line))
                  (write-byte (read-byte *standard-input*) *standard-output*)
                  (princ (read-char))
                  (format *error-output* \"a~&b\")";
    let ran = script(&Folder::new(), "", source, b"line\nXy");
    assert_eq!((&*ran.stdout, &*ran.stderr), ("lineXy", "a\nb"));
}

#[cfg(unix)]
#[test]
fn the_local_time_follows_the_zone() {
    let source = "(princ (multiple-value-list (decode-universal-time 3800000000)))
                  (princ (encode-universal-time 20 33 7 1 6 2020))";
    let mut zoned = command("--script -");
    let ran = feed(zoned.env("TZ", "EST5EDT,M3.2.0,M11.1.0"), source);
    assert_eq!(ran.stdout, "(20 33 7 1 6 2020 0 T 5)3800000000");
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_sleep_and_leaves_what_was_written() {
    let folder = Folder::new();
    let source = "(princ 1 (open \"out\" :direction :output)) (write-line \"asleep\") (sleep 1000)";
    folder.write("s.lisp", source);
    let mut sleeper = command("--script s.lisp");
    let mut child = sleeper.current_dir(folder.path()).spawn().unwrap();
    support::first_line(child.stdout.as_mut().unwrap());
    support::interrupt(&child);
    support::assert_died_by_interrupt(child.wait().unwrap());
    assert_eq!(fs::read(folder.join("out")).unwrap(), b"1");
}
