//! Tests of the passes over graphs, with a file for each. Exact results are checked on hand-written
//! bytecode, so that they do not depend on the compiler. Invariants are checked on a compiled
//! program too.

mod borrow;
mod build;
mod counts;
mod dominators;
mod reach;
mod simplify;
mod tails;

use cranelift_entity::PrimaryMap;
use tlisp_isa::Op::*;
use tlisp_isa::{Arity, DataId, FuncId, Function, GlobalId, Module, Op, Prim, Target, Verified};

use super::{Action, Block, GlobalSlot, Graph, Operand, Step, Val};
use crate::heap::Word;
use crate::system::Settings;

pub type Graphs = PrimaryMap<FuncId, Graph>;

/// The functions of a test are numbered from 1, since main comes first.
pub fn f(number: u32) -> FuncId {
    FuncId::from_u32(number)
}

pub fn at(pc: u32) -> Target {
    Target::from_u32(pc)
}

pub fn global(number: u32) -> GlobalId {
    GlobalId::from_u32(number)
}

pub fn int(number: i32) -> Operand {
    Operand::Const(Word::small(number))
}

pub fn function(parameters: u32, code: &[Op]) -> Function {
    Function {
        arity: Arity::exactly(parameters),
        code: code.to_vec(),
        ..Function::default()
    }
}

/// A module with two globals, an empty main function, and then `functions`.
pub fn module(functions: &[Function]) -> Verified {
    let main = function(0, &[Nil, Return]);
    let module = Module {
        globals: ["a", "b"].map(String::from).into_iter().collect(),
        functions: [main].iter().chain(functions).cloned().collect(),
        ..Module::default()
    };
    tlisp_isa::verify(module).unwrap()
}

/// The passes never follow a constant, so an immediate stands for each and no heap is needed.
fn constants(module: &Module) -> PrimaryMap<DataId, Word> {
    module.data.values().map(|_| Word::T).collect()
}

fn slots(module: &Module) -> PrimaryMap<GlobalId, GlobalSlot> {
    module.globals.keys().map(GlobalId::as_u32).collect()
}

/// Two workers, since a lone one keeps no tasks.
fn settings() -> Settings {
    Settings {
        workers: 2,
        ..Settings::default()
    }
}

/// The graphs as the first pass leaves them.
pub fn built(functions: &[Function]) -> Graphs {
    let module = module(functions);
    super::build::build(&module, &settings(), &constants(&module), &slots(&module))
}

fn lower(module: &Verified) -> Graphs {
    super::lower(module, &settings(), &constants(module), &slots(module))
}

/// The graphs after all passes.
pub fn lowered(functions: &[Function]) -> Graphs {
    lower(&module(functions))
}

/// The graphs of a program with loops, closures, updates, handlers and tasks, and of the library
/// functions that it reaches.
pub fn sample_program() -> Graphs {
    let graphs = lower(&crate::tests::compile(
        "(defun fib (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))
         (defun counter (n) (lambda () (setq n (+ n 1))))
         (defun squares (n)
           (let ((v (make-vector n)))
             (dotimes (i n) (setq v (vset v i (* i i))))
             v))
         (defun pairs (xs ys)
           (let ((all ()))
             (dolist (x xs) (dolist (y ys) (push (cons x y) all)))
             (reverse all)))
         (print (sort (mapcar #'fib '(3 1 2)) #'<))
         (print (funcall (counter 1)))
         (print (catch 'done (throw 'done (squares 4))))
         (format t \"~a~%\" (pairs '(1 2) '(3 4)))",
    ));
    assert!(
        graphs.iter().any(|(id, graph)| graph.source != id),
        "no task"
    );
    graphs
}

pub fn actions(graph: &Graph) -> Vec<Action> {
    graph.steps().map(|step| step.action).collect()
}

#[track_caller]
pub fn only_step(graph: &Graph, action: Action) -> &Step {
    let found: Vec<_> = graph.steps().filter(|step| step.action == action).collect();
    assert_eq!(found.len(), 1, "{action:?} in {:?}", actions(graph));
    found[0]
}

#[track_caller]
pub fn result_of(graph: &Graph, action: Action) -> Val {
    only_step(graph, action).result.unwrap()
}

#[track_caller]
pub fn only_header(graph: &Graph) -> Block {
    let blocks = graph.blocks.keys().skip(1);
    let headers: Vec<_> = blocks
        .filter(|block| graph.blocks[*block].poll.is_some())
        .collect();
    assert_eq!(headers.len(), 1);
    headers[0]
}

/// `(defun walk (list default) (if list (walk (cdr list) default) default))`, as function 1.
pub fn walk_by_tail_call() -> Function {
    function(
        2,
        &[
            Local(0),
            JumpUnless(at(6)),
            Local(0),
            Prim(Prim::Cdr),
            Local(1),
            TailCall(f(1)),
            Local(1),
            Return,
        ],
    )
}
