//! Lists a module as text. Operands are shown by name, so a listing changes only when the code
//! does.

use std::fmt::Write;

use crate::op::Operand;
use crate::{Function, Module, Op, Verified, text};

const CONSTANT_WIDTH: usize = 60;

/// The listing of each function that `wanted` accepts.
pub fn disassemble(module: &Verified, wanted: impl Fn(&Function) -> bool) -> String {
    let listings = module
        .functions
        .values()
        .filter(|function| wanted(function));
    listings
        .map(|function| list_function(module, function))
        .collect::<Vec<_>>()
        .join("\n")
}

fn list_function(module: &Module, function: &Function) -> String {
    let mut out = format!("function {} ({}", function.name, function.arity);
    if function.captures > 0 {
        let _ = write!(out, ", captures {}", function.captures);
    }
    out.push_str(")\n");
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
    let (mnemonic, operands) = op.parts();
    let mut out = String::new();
    let mut after_lower_case = false;
    for letter in mnemonic.chars() {
        out.extend((after_lower_case && letter.is_uppercase()).then_some('_'));
        out.push(letter.to_ascii_uppercase());
        after_lower_case = letter.is_lowercase();
    }
    for operand in operands {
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
