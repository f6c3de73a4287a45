//! The compiler, the interpreter and the heap, each on its own: `cargo bench --bench parts`.

#![allow(missing_docs, reason = "criterion's macros make a public function")]

use std::fmt::Write;

use criterion::{Criterion, criterion_group, criterion_main};
use tlisp::{Options, Program, Runtime};
use tlisp_vm::{Engine, Host, Machine, Settings};

const FUNCTIONS: usize = 2000;

/// A large program for the analysis: one cycle of functions, each of which assigns its own global.
fn ring_of_functions() -> String {
    let mut source = String::new();
    for index in 0..FUNCTIONS {
        let next = (index + 1) % FUNCTIONS;
        let calls = format!("(+ (f{next} (- n 1)) (f{next} (- n 2)))");
        let body = format!("(if (< n 1) (setq g{index} n) {calls})");
        writeln!(source, "(defun f{index} (n) {body})").unwrap();
    }
    source
}

fn compiler(criterion: &mut Criterion) {
    let many = ring_of_functions();
    let mut group = criterion.benchmark_group("compiler");
    let sources = [
        ("fib", include_str!("../examples/fib.lsp")),
        ("raytracer", include_str!("../examples/raytracer.lsp")),
        ("2000 functions", &many),
    ];
    for (name, source) in sources {
        group.bench_function(name, |bencher| {
            bencher.iter(|| Program::compile(name, source).unwrap())
        });
    }
    let bytes = Program::compile("many", &many).unwrap().to_bytecode();
    let load = || {
        let program = Program::from_bytecode(&bytes).unwrap();
        Runtime::new(&program, &Options::new().workers(1)).unwrap()
    };
    group.bench_function("decode, verify and load 2000 functions", |bencher| {
        bencher.iter(load)
    });
}

/// A host for programs that do no input or output.
struct Silent;

impl Host for Silent {
    fn write(&mut self, _: &[u8]) -> std::io::Result<()> {
        Ok(())
    }
}

/// Times each program on one interpreted worker.
fn interpret(criterion: &mut Criterion, group: &str, programs: &[(&str, &str)]) {
    let mut group = criterion.benchmark_group(group);
    for (name, source) in programs {
        let bytes = Program::compile(name, source).unwrap().to_bytecode();
        let module = tlisp_isa::decode(&bytes).unwrap();
        let mut machine = Machine::new(Settings {
            engine: Engine::Interpreter,
            ..Settings::default()
        });
        let program = machine.load(&tlisp_isa::verify(module).unwrap()).unwrap();
        group.bench_function(*name, |bencher| {
            bencher.iter(|| machine.run(program, &mut Silent).unwrap())
        });
    }
}

fn interpreter(criterion: &mut Criterion) {
    let programs = [
        (
            "calls",
            "(defun fib (x) (if (< x 2) x (+ (fib (- x 1)) (fib (- x 2))))) (fib 22)",
        ),
        (
            "integer loop",
            "(let ((sum 0)) (dotimes (i 100000) (setq sum (mod (+ sum i) 1009))))",
        ),
        (
            "double loop",
            "(let ((sum 0.0)) (dotimes (i 100000) (setq sum (+ (* sum 0.5) 1.0))))",
        ),
        (
            "closures",
            "(let ((n 0)) (let ((bump (lambda (by) (incf n by))))
               (dotimes (i 100000) (funcall bump i))))",
        ),
    ];
    interpret(criterion, "interpreter", &programs);
}

fn heap(criterion: &mut Criterion) {
    let programs = [
        (
            "make and drop a list",
            "(let ((made '())) (dotimes (i 100000) (push i made)))",
        ),
        (
            "make and drop a tree",
            "(defun grow (n) (if (= n 0) '() (cons (grow (- n 1)) (grow (- n 1)))))
             (null (grow 16))",
        ),
        (
            "update a vector",
            "(let ((v (make-vector 1000 0)))
               (dotimes (i 100000) (setq v (vset v (mod i 1000) i))))",
        ),
        (
            "fill a table",
            "(let ((table (make-table))) (dotimes (i 100000) (setq table (table-put table i i))))",
        ),
    ];
    interpret(criterion, "heap", &programs);
}

criterion_group!(parts, compiler, interpreter, heap);
criterion_main!(parts);
