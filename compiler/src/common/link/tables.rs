//! The functions that the linker writes, by which a running program finds its functions, variables and
//! records from their names. Each is a row of tests, so the analyses see just what it can touch.

use smallvec::smallvec;
use tlisp_isa::{Arity, FuncId, Prim};

use super::discover::Reached;
use crate::common::Session;
use crate::common::node::{FunctionName, Node};
use crate::common::resolve::{Context, Operator};
use crate::ir::{Expr, ExprKind, Exprs, Var};
use crate::syntax::Name;

/// A flag says whether it is about the functions named `(setf name)`.
#[derive(Clone, Copy, PartialEq)]
pub enum Table {
    Function(bool),
    SetFunction(bool),
    IsVariable,
    Value,
    SetValue,
    Symbols,
    Primitive,
    /// `%lookup` of a kind.
    Records(Name),
}

impl Table {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "%linked-function" => Self::Function(false),
            "%linked-setf-function" => Self::Function(true),
            "%set-linked-function" => Self::SetFunction(false),
            "%set-linked-setf-function" => Self::SetFunction(true),
            "%linked-variable?" => Self::IsVariable,
            "%linked-value" => Self::Value,
            "%set-linked-value" => Self::SetValue,
            "%source-symbols" => Self::Symbols,
            "%primitive" => Self::Primitive,
            _ => return None,
        })
    }

    fn parameters(self) -> u32 {
        match self {
            Self::Symbols => 0,
            Self::Function(_) | Self::IsVariable | Self::Value | Self::Records(_) => 1,
            Self::SetFunction(_) | Self::SetValue => 2,
            Self::Primitive => 1 + Prim::MAX_ARITY as u32,
        }
    }
}

impl Session<'_> {
    pub(super) fn declare_table(&mut self, table: Table) -> FuncId {
        let function = self.within(Context::of_library(), |this| {
            this.declare(Arity::exactly(table.parameters()), false)
        });
        let parameters = (0..table.parameters())
            .map(|_| self.code.temporary())
            .collect();
        let declared = &mut self.code.functions[function];
        declared.parameters = parameters;
        declared.name = "lookup of a name".to_owned();
        function
    }

    /// Writes the body of a table anew, for what has been reached by now.
    pub(super) fn write_table(
        &mut self,
        table: Table,
        function: FuncId,
        reached: &mut Reached,
    ) -> Expr {
        let parameters = self.code.functions[function].parameters.clone();
        let body = self.within(Context::of_library(), |this| match table {
            Table::Symbols => {
                let mut names: Vec<Name> = this.source_symbols.iter().copied().collect();
                names.sort_by_key(|name| name.spelling);
                let forms: Vec<_> = names
                    .into_iter()
                    .map(|name| this.syntax.named(name, None))
                    .collect();
                let list = this.syntax.list(&forms, None);
                this.datum(list)
            }
            Table::Primitive => this.primitives(Prim::ALL, &parameters),
            _ => {
                let rows = this.rows(table, &parameters, reached);
                let otherwise = this.plain(if table == Table::Value {
                    ExprKind::Unsupplied
                } else {
                    ExprKind::Nil
                });
                this.choice(parameters[0], rows, otherwise)
            }
        });
        self.code.functions[function].body = body;
        body
    }

    /// Each name that a table knows, with the node of what it gives.
    fn rows(
        &mut self,
        table: Table,
        parameters: &[Var],
        reached: &mut Reached,
    ) -> Vec<(Name, Expr)> {
        let mut rows = Vec::new();
        match table {
            Table::Function(is_setf) => {
                for name in self.callable_names(is_setf, reached) {
                    rows.push((name.symbol, self.add(Node::FunctionOrNil(name))));
                }
            }
            Table::SetFunction(is_setf) => {
                for name in self.assignable_names(is_setf, reached) {
                    let function = self.local(parameters[1]);
                    let steps = [self.add(Node::SetFunction(name, function)), self.truth()];
                    rows.push((name.symbol, self.sequence(steps)));
                }
            }
            Table::Records(kind) => {
                let own = self.records.iter().filter(|((of, name), record)| {
                    *of == kind && !name.is_setf && !record.is_library
                });
                rows.extend(own.map(|((_, name), record)| (name.symbol, record.value)));
                rows.sort_by_key(|(_, value)| value.as_u32());
            }
            Table::IsVariable | Table::Value | Table::SetValue => {
                for global in self.named_globals(reached) {
                    let Some(name) = self.globals[global].symbol else {
                        continue;
                    };
                    let row = match table {
                        Table::IsVariable => self.truth(),
                        Table::Value => self.current_value(global),
                        _ => {
                            let value = self.local(parameters[1]);
                            let steps =
                                [self.plain(ExprKind::SetGlobal(global, value)), self.truth()];
                            self.sequence(steps)
                        }
                    };
                    rows.push((name, row));
                }
            }
            Table::Symbols | Table::Primitive => {}
        }
        rows
    }

    /// The globals that are reached, and the library's that the program quotes.
    fn named_globals(&mut self, reached: &Reached) -> Vec<tlisp_isa::GlobalId> {
        let mut globals = reached.globals.items.clone();
        for &name in &reached.quoted.items {
            if matches!(self.library_variable(name), Some((false, _))) {
                let global = self.global(name);
                globals.extend(Some(global).filter(|it| !reached.globals.contains(*it)));
            }
        }
        globals
    }

    /// Whether the program may name any function, and not just those that it quotes.
    fn has_open_names(&mut self, reached: &Reached) -> bool {
        reached.uses(self.own("%open-names"))
    }

    fn own_names(&self) -> Vec<FunctionName> {
        let mut all: Vec<_> = self
            .definitions
            .iter()
            .map(|(name, functions)| (functions[0], *name))
            .collect();
        all.sort_by_key(|(function, _)| *function);
        all.into_iter().map(|(_, name)| name).collect()
    }

    fn callable_names(&mut self, is_setf: bool, reached: &Reached) -> Vec<FunctionName> {
        let mut names = super::discover::Ordered::default();
        for &symbol in &reached.quoted.items {
            let name = FunctionName { symbol, is_setf };
            let is_function = is_setf || matches!(self.global_operator(symbol), Operator::Global);
            if self.definitions.contains_key(&name)
                || reached.cells.contains(name)
                || (is_function && self.library_has(name))
            {
                names.insert(name);
            }
        }
        if self.has_open_names(reached) {
            let is_table = |name: &FunctionName| Table::named(self.text(name.symbol)).is_some();
            let all = reached.names.items.iter().copied().chain(self.own_names());
            for name in
                all.filter(|name| name.is_setf == is_setf && (!is_table(name) || reached.is_open))
            {
                names.insert(name);
            }
        }
        names.items
    }

    /// A function that is never quoted is called directly, unless the program evaluates code that it
    /// reads or names as it runs.
    fn assignable_names(&mut self, is_setf: bool, reached: &Reached) -> Vec<FunctionName> {
        let mut names = reached.names.items.clone();
        names.retain(|name| {
            let is_own = self.definitions.contains_key(name);
            let is_undefined = !is_own && !reached.targets.contains_key(name);
            let is_named = reached.quoted.contains(name.symbol)
                || reached.cells.contains(*name)
                || (reached.is_open && reached.makes_names);
            name.is_setf == is_setf && (is_undefined || (is_own && is_named))
        });
        names
    }

    /// The value of the first row whose name is in a variable.
    fn choice(&mut self, variable: Var, rows: Vec<(Name, Expr)>, otherwise: Expr) -> Expr {
        let label = self.code.new_label();
        let mut steps = Exprs::new();
        for (name, value) in rows {
            let operands = [self.local(variable), self.symbol(name)];
            let test = self.prim(Prim::Eql, operands);
            let leave = self.plain(ExprKind::Leave(label, value));
            let nil = self.nil();
            steps.push(self.plain(ExprKind::If(test, leave, nil)));
        }
        steps.push(otherwise);
        let body = self.sequence(steps);
        self.plain(ExprKind::Block(label, body))
    }

    /// Applies the one of some primitives whose number is the first parameter.
    fn primitives(&mut self, prims: &[Prim], parameters: &[Var]) -> Expr {
        use tlisp_isa::prim::Chapter;
        if let [prim] = *prims {
            // The compiler alone writes those that share work.
            if matches!(prim.chapter(), Chapter::Share(_) | Chapter::Ahead(_)) {
                return self.nil();
            }
            let operands = parameters[1..=prim.arity() as usize]
                .iter()
                .map(|it| self.local(*it))
                .collect();
            return self.plain(ExprKind::Prim(prim, operands));
        }
        let (low, high) = prims.split_at(prims.len() / 2);
        let operands = smallvec![
            self.local(parameters[0]),
            self.plain(ExprKind::Int(high[0] as i32))
        ];
        let is_low = self.plain(ExprKind::Prim(Prim::Less, operands));
        let choice = ExprKind::If(
            is_low,
            self.primitives(low, parameters),
            self.primitives(high, parameters),
        );
        self.plain(choice)
    }
}
