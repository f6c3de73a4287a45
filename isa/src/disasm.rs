//! Lists a module as text. Operands are shown by name, so a listing changes only when the code
//! does.

use std::fmt::Write;

use crate::module::{Function, Module};
use crate::op::{Op, Operand};
use crate::text;
use crate::verify::Verified;

/// The bytes after which a constant is cut short, so that it stays on about one line.
const CONSTANT_WIDTH: usize = 60;

/// The listing of each function that `wanted` accepts.
pub fn disassemble(module: &Verified, wanted: impl Fn(&Function) -> bool) -> String {
    let listings: Vec<_> = module
        .functions
        .values()
        .filter(|function| wanted(function))
        .map(|function| list_function(module, function))
        .collect();
    listings.join("\n")
}

fn list_function(module: &Module, function: &Function) -> String {
    let mut out = format!("function {} ({}", function.name, function.arity);
    if function.captures > 0 {
        let _ = write!(out, ", captures {}", function.captures);
    }
    out.push_str(")\n");
    // The code of a task is indented, by one step for each task that it lies in.
    let mut task_ends = Vec::new();
    for (pc, &op) in function.code.iter().enumerate() {
        task_ends.retain(|end| *end as usize > pc);
        let instruction = "  ".repeat(task_ends.len()) + &show_op(module, op);
        let _ = match function.position(pc) {
            Some(at) => writeln!(out, "{pc:5}  {instruction:32} ; {}:{}", at.line, at.column),
            None => writeln!(out, "{pc:5}  {instruction}"),
        };
        if let Op::Request(_, end) = op {
            task_ends.push(end.as_u32());
        }
    }
    out
}

fn show_op(module: &Module, op: Op) -> String {
    let mut out = upper_snake_case(op.mnemonic());
    for operand in op.operands() {
        let shown = match operand {
            Operand::Number(number) => number.to_string(),
            Operand::Data(id) => text::show(&module.data, id, CONSTANT_WIDTH),
            Operand::Global(id) => module.globals[id].clone(),
            Operand::Function(id) => module.functions[id].name.clone(),
            Operand::Target(target) => target.to_string(),
            Operand::Task(task) => task.to_string(),
        };
        out.extend([" ", &shown.replace('\n', "\\n")]);
    }
    out
}

/// The mnemonic of a primitive is the name of its variant. This spells `VectorRef` as `VECTOR_REF`,
/// like the other instructions.
fn upper_snake_case(name: &str) -> String {
    let mut out = String::new();
    let mut after_lower_case = false;
    for letter in name.chars() {
        if after_lower_case && letter.is_uppercase() {
            out.push('_');
        }
        out.push(letter.to_ascii_uppercase());
        after_lower_case = letter.is_lowercase();
    }
    out
}
