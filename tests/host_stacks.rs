//! Deep data and code through the Rust API, whatever stack the host's thread has.

use std::io::{self, Cursor, Write};

use tlisp::{Error, Options, Program, Runtime, Value};

/// From the default of musl to more than any recursion here would need.
const THREAD_STACKS: [usize; 4] = [128 << 10, 512 << 10, 8 << 20, 64 << 20];

/// Limits of a job's own stack, which is where `read` runs.
const JOB_STACKS: [usize; 2] = [1 << 20, 8 << 20];

/// Just within what the reader allows.
const DEEP: usize = 99_000;

/// How deep a result may nest.
const RESULT_DEPTH: usize = 500;

fn on_each_stack(test: impl Fn() + Sync) {
    for bytes in THREAD_STACKS {
        let thread = std::thread::Builder::new()
            .name(format!("{}K of stack", bytes >> 10))
            .stack_size(bytes);
        std::thread::scope(|scope| thread.spawn_scoped(scope, &test).unwrap().join().unwrap());
    }
}

fn nest(open: &str, inside: &str, close: &str, depth: usize) -> String {
    format!("{}{inside}{}", open.repeat(depth), close.repeat(depth))
}

/// Deep texts of each shape, with how they print.
fn deep_data() -> [(String, String); 4] {
    let list = nest("(", "x", ")", DEEP);
    let vector = nest("#(", "x", ")", DEEP);
    let dotted = nest("(", "x", " . y)", DEEP);
    let quotes = nest("'", "x", "", DEEP);
    let spelt_out = nest("(quote ", "x", ")", DEEP);
    [
        (list.clone(), list),
        (vector.clone(), vector),
        (dotted.clone(), dotted),
        (quotes, spelt_out),
    ]
}

fn load(source: &str, options: &Options) -> Runtime {
    Runtime::new(&Program::compile("deep.lsp", source).unwrap(), options).unwrap()
}

/// What a program prints, without the last newline.
fn output_of(source: &str, input: &str, options: &Options) -> String {
    let mut runtime = load(source, options);
    runtime.set_input(Cursor::new(input.to_owned()));
    let mut output = Vec::new();
    runtime.run(&mut output).unwrap();
    String::from_utf8(output).unwrap().trim_end().to_owned()
}

/// The texts are too long for `assert_eq!` to show.
fn prints(source: &str, expected: &str) -> bool {
    output_of(source, "", &Options::new()) == expected
}

#[test]
fn deep_data_is_read() {
    on_each_stack(|| {
        for bytes in JOB_STACKS {
            let options = Options::new().max_stack(bytes);
            for (text, printed) in deep_data() {
                assert!(output_of("(print (read))", &text, &options) == printed);
                assert!(
                    output_of("(print (read-from-string (read-line)))", &text, &options) == printed
                );
            }
        }
    });
}

#[test]
fn data_that_is_too_deep_or_never_closed_is_an_error_that_can_be_handled() {
    let source = "(princ (handler-case (read) (error (why) why)))";
    on_each_stack(|| {
        assert!(output_of(source, &"(".repeat(DEEP), &Options::new()).contains("never closed"));
        assert!(
            output_of(source, &"(".repeat(2 * DEEP), &Options::new())
                .contains("nested more than 100000 deep")
        );
    });
}

#[test]
fn deep_constants_compile_and_pass_through_macros() {
    on_each_stack(|| {
        for (text, printed) in deep_data() {
            assert!(prints(&format!("(print '{text})"), &printed));
            assert!(prints(
                &format!("(defmacro same (x) (list 'quote x)) (print (same {text}))"),
                &printed
            ));
        }
        let list = nest("(", "x", ")", DEEP);
        assert!(prints(&format!("(print `{list})"), &list));
        assert!(prints(
            &format!("(defmacro m () (list 'quote (read-from-string \"{list}\"))) (print (m))"),
            &list
        ));
    });
}

#[test]
fn deep_code_compiles_or_is_refused() {
    on_each_stack(|| {
        let sums = nest("(+ 1 ", "0", ")", 5000);
        assert!(prints(&format!("(print {sums})"), "5000"));
        let closures = nest("(funcall (lambda () ", "1", "))", 1000);
        assert!(prints(&format!("(print {closures})"), "1"));
        let catches = nest("(catch 'tag ", "1", ")", 500);
        assert!(prints(&format!("(print {catches})"), "1"));
        let tests = nest("(if x ", "1", " 2)", 2000);
        assert!(prints(&format!("(setq x T) (print {tests})"), "1"));
        for source in [
            nest("(+ 1 ", "0", ")", DEEP),
            format!("(let ({}) 1)", nest("(", "x", ")", DEEP)),
        ] {
            assert!(matches!(
                Program::compile("deep.lsp", &source),
                Err(Error::Compile(_))
            ));
        }
    });
}

/// Output that compiles a deep program when it is written to, and so on the stack of a job.
struct CompilingOutput;

impl Write for CompilingOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let source = format!("`{}", nest("(", "x", ")", DEEP));
        Program::compile("inner.lsp", &source)
            .map(|_| bytes.len())
            .map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_host_may_compile_while_it_handles_output() {
    on_each_stack(|| {
        load(
            "(print 1) (read-line nil nil)",
            &Options::new().max_stack(1 << 20),
        )
        .run(&mut CompilingOutput)
        .unwrap();
    });
}

/// Takes nested lists apart from the outside, since Rust would drop them by recursion.
fn dismantle(mut value: Value) {
    while let Value::List(mut items) = value {
        let Some(inner) = items.pop() else { return };
        value = inner;
    }
}

#[test]
fn a_deep_argument_is_passed_and_displayed() {
    let source = "(defun depth (x) (loop while (consp x) count T do (setq x (car x))))";
    on_each_stack(|| {
        let deep = [(0..DEEP).fold(Value::Int(1), |inner, _| Value::List(vec![inner]))];
        let depth = load(source, &Options::new()).call("depth", &deep, &mut io::sink());
        assert_eq!(depth.unwrap(), Value::Int(DEEP as i64));
        assert!(deep[0].to_string() == nest("(", "1", ")", DEEP));
        let [deep] = deep;
        dismantle(deep);
    });
}

#[test]
fn a_deep_or_immense_result_is_returned_or_refused() {
    let source = "(defun wrap (n) (let ((x 1)) (dotimes (i n x) (setq x (list x)))))
                  (defun double (n) (let ((x 1)) (dotimes (i n x) (setq x (list x x)))))";
    on_each_stack(|| {
        let mut runtime = load(source, &Options::new());
        let mut call =
            |name, count: usize| runtime.call(name, &[Value::Int(count as i64)], &mut io::sink());
        let deepest = call("wrap", RESULT_DEPTH).unwrap();
        assert!(deepest.to_string() == nest("(", "1", ")", RESULT_DEPTH));
        for (name, count) in [("wrap", RESULT_DEPTH + 1), ("wrap", DEEP), ("double", 100)] {
            assert!(matches!(call(name, count), Err(Error::Conversion(_))));
        }
    });
}

#[test]
fn every_kind_of_value_crosses_in_both_directions() {
    let mut runtime = load(
        "(defun same (x) x) (defun prepend (x rest) (cons x rest))",
        &Options::new(),
    );
    let mut call = |name, arguments: &[Value]| runtime.call(name, arguments, &mut io::sink());
    let dotted = |items, tail| Value::DottedList(items, Box::new(tail));
    let atoms = vec![
        1.into(),
        2.5.into(),
        'c'.into(),
        "text".into(),
        true.into(),
        Value::BigInt("9".repeat(30)),
    ];
    let empty = Value::Vector(vec![false.into(), Value::Vector(Vec::new())]);
    let all = Value::List(vec![
        atoms.clone().into(),
        dotted(atoms, empty.clone()),
        empty,
    ]);
    assert_eq!(call("same", std::slice::from_ref(&all)).unwrap(), all);
    assert_eq!(
        call("same", &[dotted(Vec::new(), 1.into())]).unwrap(),
        Value::Int(1)
    );
    let joined = call(
        "prepend",
        &[1.into(), dotted(vec![2.into()], vec![3.into()].into())],
    );
    assert_eq!(
        joined.unwrap(),
        Value::List(vec![1.into(), 2.into(), 3.into()])
    );
    assert!(matches!(
        call("same", &[vec![Value::BigInt("12x".into())].into()]),
        Err(Error::Conversion(_))
    ));
}
