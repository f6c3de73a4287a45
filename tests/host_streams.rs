//! The host's reader and writer: when they are called, and that a panic in one leaves the runtime
//! as it was.

use std::io::{self, BufReader, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use tlisp::{Options, Program, Runtime, Value};

const SOURCE: &str = "
(defvar *kept* (list 1 2 3))
(defun burn (n) (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))
(defun kept () (cons (burn 20) *kept*))
(defun chatter (lines) (dotimes (i lines) (ignore-errors (print (list i (burn 8))))))
(defun flood () (dotimes (i 100000000) (print i)))
(defun lines () (loop while (ignore-errors (read-line () ())) count T))
(defun data () (loop while (ignore-errors (read () ())) count T))
(defun next-line () (read-line))";

/// Works for so many bytes, and then panics once.
struct Fuse(Option<usize>);

impl Fuse {
    fn burn(&mut self, bytes: usize) {
        let Some(left) = self.0 else { return };
        self.0 = left.checked_sub(bytes);
        if self.0.is_none() {
            // Unlike `panic!`, this prints no message.
            std::panic::resume_unwind(Box::new("blown"));
        }
    }
}

impl Write for Fuse {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        assert!(
            self.0.is_some(),
            "the writer is used again in the run in which it panicked"
        );
        self.burn(bytes.len());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Fuse {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let line = b"(1 2)\n";
        self.burn(line.len());
        line.as_slice().read(buffer)
    }
}

fn runtime(workers: usize) -> Runtime {
    let program = Program::compile("fuse.lsp", SOURCE).unwrap();
    let mut runtime = Runtime::new(&program, &Options::new().workers(workers)).unwrap();
    runtime.run(&mut io::sink()).unwrap();
    runtime
}

/// Checks that the fuse's panic reaches the host, and that the runtime works afterwards.
#[track_caller]
fn assert_blows(
    runtime: &mut Runtime,
    function: &str,
    arguments: &[Value],
    output: &mut dyn Write,
) {
    let panic = catch_unwind(AssertUnwindSafe(|| {
        runtime.call(function, arguments, output)
    }))
    .unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"blown"));
    assert_eq!(
        runtime
            .call("kept", &[], &mut io::sink())
            .unwrap()
            .to_string(),
        "(6765 1 2 3)"
    );
}

#[test]
fn a_writer_may_panic() {
    for workers in [1, 3] {
        let mut runtime = runtime(workers);
        // At the end of a run, in the interpreter, and in native code with tasks away.
        for (lines, bytes) in [(1, 0), (1_000_000, 100), (1_000_000, 1_000_000)] {
            let mut fuse = Fuse(Some(bytes));
            assert_blows(&mut runtime, "chatter", &[lines.into()], &mut fuse);
        }
        assert_blows(&mut runtime, "flood", &[], &mut Fuse(Some(2_000_000)));
    }
}

#[test]
fn a_reader_may_panic() {
    for (function, bytes) in [
        ("lines", 0),
        ("lines", 600_000),
        ("data", 60),
        ("data", 600_000),
    ] {
        let mut runtime = runtime(2);
        runtime.set_input(BufReader::new(Fuse(Some(bytes))));
        assert_blows(&mut runtime, function, &[], &mut io::sink());
        let next = runtime.call("next-line", &[], &mut io::sink()).unwrap();
        assert!(
            next == "(1 2)".into() || (function == "data" && next == "".into()),
            "{next}"
        );
    }
}

/// Keeps each write apart.
#[derive(Default)]
struct Writes(Vec<Vec<u8>>);

impl Write for Writes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.push(bytes.to_vec());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn output_is_written_before_work_on_a_huge_integer() {
    for work in [
        "(expt 7 200000)",
        "(* n n)",
        "(/ n 3)",
        "(mod n 3)",
        "(floor n 3)",
        "(gcd n 3)",
        "(format () \"~d\" n)",
    ] {
        let source = format!(
            "(setq n (ash 1 300000)) (print 1) (dotimes (i 999)) (print 2) (setq x {work}) (print 3)"
        );
        let program = Program::compile("long.lsp", &source).unwrap();
        let mut writes = Writes::default();
        Runtime::new(&program, &Options::new())
            .unwrap()
            .run(&mut writes)
            .unwrap();
        assert_eq!(writes.0.concat(), b"1\n2\n3\n");
        assert_eq!(writes.0.last().unwrap(), b"3\n", "{work}");
    }
}
