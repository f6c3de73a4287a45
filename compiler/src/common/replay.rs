//! Gives a macro that depends on the program's state the world that the earlier forms would leave.
//!
//! A program is compiled whole before it runs. So if a macro can see a global variable, a property
//! list, a class or the like, the machine that runs macros first *replays* the earlier statements:
//! those that give the variables which it needs their values, and all others but those that print or
//! read and change nothing. That machine drops their output, and lets them change no file. Their errors
//! are left for the program's own run.

use hashbrown::HashSet;
use tlisp_isa::GlobalId;

use super::Session;
use super::node::{FunctionName, Node};
use crate::ir::{Expr, ExprKind};

/// The standard functions that give what earlier forms may have changed.
const READ_STATE: &[&str] = &[
    "get",
    "symbol-plist",
    "symbol-value",
    "boundp",
    "fboundp",
    "symbol-function",
    "fdefinition",
    "make-instance",
    "find-class",
    "class-of",
    "slot-value",
    "find-package",
    "find-symbol",
    "intern",
    "read",
    "read-from-string",
    "eval",
    "typep",
    "subtypep",
];

/// Those that write text, though `format` may only make a string.
const WRITE: &[&str] = &[
    "print",
    "prin1",
    "princ",
    "pprint",
    "write",
    "write-line",
    "write-string",
    "write-char",
    "terpri",
    "fresh-line",
    "format",
    "warn",
    "describe",
];

/// Those that read or change the world in other ways.
const TOUCH_WORLD: &[&str] = &[
    "open",
    "read",
    "read-line",
    "read-char",
    "load",
    "sleep",
    "delete-file",
    "rename-file",
    "ensure-directories-exist",
    "sb-ext::exit",
    "sb-ext::quit",
];

/// Those that change data or definitions, beside the functions of `setf`.
const CHANGE: &[&str] = &[
    "set",
    "makunbound",
    "fmakunbound",
    "remhash",
    "clrhash",
    "remprop",
    "rplaca",
    "rplacd",
    "nconc",
    "fill",
    "replace",
    "map-into",
    "vector-push",
    "vector-push-extend",
    "vector-pop",
    "adjust-array",
    "eval",
    "load",
];

/// What the program's own code does, from some node on. The library's functions count by their names.
#[derive(Default)]
pub struct Reach {
    pub functions: Vec<FunctionName>,
    globals: Vec<GlobalId>,
    pub looks_up: bool,
    reads_state: bool,
    changes: bool,
    prints: bool,
    touches_world: bool,
}

impl Reach {
    pub fn has_state(&self) -> bool {
        self.reads_state || !self.globals.is_empty()
    }

    pub fn has_effects(&self) -> bool {
        self.prints || (self.changes && self.has_state())
    }
}

impl Session<'_> {
    pub(super) fn reach_of(&mut self, root: Expr) -> Reach {
        let mut reach = Reach::default();
        let mut seen = HashSet::new();
        let mut pending = vec![root];
        while let Some(expr) = pending.pop() {
            let node = self.node(expr).clone();
            pending.extend(node.children());
            let mut functions: Vec<_> = node.inner_function().into_iter().collect();
            match node {
                Node::Call(name, _)
                | Node::Function(name)
                | Node::Inlined(name, ..)
                | Node::FunctionOrNil(name) => {
                    functions.extend(self.definitions.get(&name).and_then(|all| all.last()));
                    self.note_call(name, &node, &mut reach);
                }
                Node::Plain(ExprKind::Global(global) | ExprKind::Bound(global)) => {
                    self.note_global(global, &mut reach)
                }
                Node::Plain(ExprKind::SetGlobal(global, _)) => {
                    self.note_global(global, &mut reach);
                    reach.changes = true;
                }
                Node::SetFunction(..) => reach.changes = true,
                Node::Plain(ExprKind::Prim(prim, _)) => {
                    reach.changes |= prim.stores();
                    reach.prints |= prim.effect() == tlisp_isa::Effect::Output;
                    reach.touches_world |= prim.effect() == tlisp_isa::Effect::Input;
                }
                _ => {}
            }
            functions.retain(|function| seen.insert(*function));
            pending.extend(functions.iter().map(|it| self.code.functions[*it].body));
        }
        reach
    }

    fn note_global(&self, global: GlobalId, reach: &mut Reach) {
        if self.globals[global].first.is_none() && !reach.globals.contains(&global) {
            reach.globals.push(global);
        }
    }

    fn note_call(&mut self, name: FunctionName, node: &Node, reach: &mut Reach) {
        if !self.library_has(name) {
            // One without a top-level definition is made by running code, as a generic function is.
            reach.reads_state |= !self.definitions.contains_key(&name);
            if !reach.functions.contains(&name) {
                reach.functions.push(name);
            }
            return;
        }
        let shown = self.shown(FunctionName {
            is_setf: false,
            ..name
        });
        let word = shown.as_str();
        let is_to_string = matches!(node, Node::Call(_, arguments)
            if arguments.first().is_some_and(|it| matches!(self.node(*it), Node::Plain(ExprKind::Nil))));
        reach.looks_up |= word.starts_with("macro")
            || matches!(word, "get-setf-expansion" | "eval" | "typep" | "subtypep");
        reach.reads_state |= READ_STATE.contains(&word);
        reach.changes |= name.is_setf || CHANGE.contains(&word);
        reach.prints |= WRITE.contains(&word) && !(word == "format" && is_to_string);
        reach.touches_world |= TOUCH_WORLD.contains(&word) || word.starts_with("uiop::read");
    }

    /// Replays the statements that a macro with this reach may depend on.
    pub(super) fn replay_for(&mut self, reach: &Reach) {
        let mut needed: HashSet<GlobalId> = reach.globals.iter().copied().collect();
        let mut chosen = Vec::new();
        for index in (0..self.statements.len()).rev() {
            let statement = self.statements[index];
            if statement.is_replayed
                || statement
                    .initialises
                    .is_some_and(|global| !needed.contains(&global))
            {
                continue;
            }
            let own = self.reach_of(statement.body);
            let is_definition = matches!(
                self.node(statement.body),
                Node::Define(..) | Node::Quote { .. } | Node::Plain(ExprKind::Nil)
            );
            // A method is defined by a statement, which may hold code that prints and not run it.
            let defines_code = statement.is_definition;
            let is_quiet = !(own.prints || own.touches_world);
            let matters = defines_code || is_quiet || own.changes;
            if !is_definition && (matters || statement.initialises.is_some()) {
                needed.extend(own.globals);
                chosen.push(statement.body);
            }
            self.statements[index].is_replayed = true;
        }
        if chosen.is_empty() {
            return;
        }
        self.has_replayed = true;
        let all = self.within(Default::default(), |this| {
            let attempts: Vec<Expr> = chosen
                .into_iter()
                .rev()
                .map(|body| this.attempt(body, 0))
                .collect();
            this.sequence(attempts)
        });
        // A limit or an interrupt ends the replay, and the macro then sees what has been done.
        _ = self.run_on_vm(all);
    }
}
