//! Builds IR from a template in Lisp, for the passes that write code of their own.
//!
//! A template has integers, `()`, `let` (which binds in turn), `setq`, `if`, `and`, `or`, `begin`,
//! `while`, `block`, `return-from`, `list`, `fork`, and the primitives by their names. Any other
//! name is bound in the template, or is one of its holes. Templates are the compiler's own text, so
//! a fault in one is a panic.

use std::iter::Peekable;

use tlisp_isa::{FuncId, Prim};

use super::{Expr, ExprKind, Exprs, Ir, Label, Var};

/// What a name in a template stands for.
#[derive(Clone)]
pub enum Hole {
    /// Any number of expressions, spliced in. The template names them once.
    Code(Exprs),
    Variable(Var),
    Function(FuncId),
    Block(Label),
    Number(i32),
}

impl From<Expr> for Hole {
    fn from(expr: Expr) -> Self {
        Self::Code(Exprs::from_elem(expr, 1))
    }
}

impl From<Exprs> for Hole {
    fn from(exprs: Exprs) -> Self {
        Self::Code(exprs)
    }
}

impl From<Var> for Hole {
    fn from(variable: Var) -> Self {
        Self::Variable(variable)
    }
}

impl From<FuncId> for Hole {
    fn from(function: FuncId) -> Self {
        Self::Function(function)
    }
}

impl From<Label> for Hole {
    fn from(label: Label) -> Self {
        Self::Block(label)
    }
}

impl From<i32> for Hole {
    fn from(number: i32) -> Self {
        Self::Number(number)
    }
}

/// `fill!(program, "(+ a b)", a, b = 1)` adds the expression to the program. In a hole's name, `_`
/// stands for `-`.
macro_rules! fill {
    ($program:expr, $text:expr $(, $name:ident $(= $value:expr)?)* $(,)?) => {{
        let holes = vec![$((
            stringify!($name).replace('_', "-"),
            $crate::ir::template::Hole::from($crate::ir::template::fill!(@value $name $($value)?)),
        )),*];
        $program.fill($text, holes)
    }};
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
}

pub(crate) use fill;

impl Ir {
    /// See `fill!`.
    pub fn fill(&mut self, text: &str, holes: Vec<(String, Hole)>) -> Expr {
        let spaced = text.replace('(', " ( ").replace(')', " ) ");
        let mut filler = Filler {
            program: self,
            tokens: spaced.split_whitespace().peekable(),
            scope: holes,
        };
        let expr = filler.one();
        assert!(filler.tokens.next().is_none(), "a template is one form");
        expr
    }
}

struct Filler<'a, 't> {
    program: &'a mut Ir,
    tokens: Peekable<std::str::SplitWhitespace<'t>>,
    /// The innermost name comes last.
    scope: Vec<(String, Hole)>,
}

impl<'t> Filler<'_, 't> {
    fn token(&mut self) -> &'t str {
        self.tokens.next().expect("a template's lists are closed")
    }

    fn accept(&mut self, wanted: &str) -> bool {
        self.tokens.next_if_eq(&wanted).is_some()
    }

    fn expect(&mut self, wanted: &str) {
        assert_eq!(self.token(), wanted);
    }

    fn meaning(&self, name: &str) -> Option<Hole> {
        let (_, hole) = self.scope.iter().rfind(|(known, _)| known == name)?;
        Some(hole.clone())
    }

    fn one(&mut self) -> Expr {
        let [only] = self.form()[..] else {
            panic!("a template has several expressions where one is due")
        };
        only
    }

    /// The forms up to the end of the list.
    fn rest(&mut self) -> Exprs {
        let mut forms = Exprs::new();
        while !self.accept(")") {
            forms.extend(self.form());
        }
        forms
    }

    fn body(&mut self) -> Expr {
        let forms = self.rest();
        self.program.sequence(forms)
    }

    fn form(&mut self) -> Exprs {
        let kind = match self.token() {
            "(" => self.combination(),
            name => match self.meaning(name) {
                Some(Hole::Code(code)) => return code,
                Some(Hole::Variable(variable)) => ExprKind::Local(variable),
                Some(Hole::Number(number)) => ExprKind::Int(number),
                Some(Hole::Function(_) | Hole::Block(_)) => panic!("`{name}` has no value"),
                None => ExprKind::Int(name.parse().unwrap_or_else(|_| panic!("`{name}`?"))),
            },
        };
        Exprs::from_elem(self.program.add(kind), 1)
    }

    /// What follows an opening parenthesis.
    fn combination(&mut self) -> ExprKind {
        match self.token() {
            ")" => ExprKind::Nil,
            "let" => self.bind(),
            "setq" => {
                let name = self.token();
                let Some(Hole::Variable(variable)) = self.meaning(name) else {
                    panic!("`{name}` is no variable")
                };
                ExprKind::SetLocal(variable, self.body())
            }
            "if" => ExprKind::If(self.one(), self.one(), self.body()),
            "while" => ExprKind::While(self.one(), self.body()),
            "fork" => ExprKind::Fork(self.one(), self.body()),
            "begin" => ExprKind::Seq(Exprs::from_elem(self.body(), 1)),
            "list" => ExprKind::List(self.rest()),
            "and" => self.chain(|program, first, rest| {
                ExprKind::If(first, rest, program.add(ExprKind::Nil))
            }),
            "or" => self.chain(|_, first, rest| ExprKind::Or(first, rest)),
            "block" => self.block(),
            "return-from" => {
                let name = self.token();
                let Some(Hole::Block(label)) = self.meaning(name) else {
                    panic!("`{name}` is no block")
                };
                ExprKind::Leave(label, self.body())
            }
            name => match (self.meaning(name), Prim::named(name)) {
                (Some(Hole::Function(function)), _) => ExprKind::Call(function, self.rest()),
                (_, Some(prim)) => ExprKind::Prim(prim, self.rest()),
                _ => panic!("`{name}` is no function"),
            },
        }
    }

    /// Joins one form or more from the right.
    fn chain(&mut self, join: fn(&mut Ir, Expr, Expr) -> ExprKind) -> ExprKind {
        let mut forms = self.rest();
        let last = forms.pop().expect("`and` and `or` have an operand");
        let whole = forms.into_iter().rfold(last, |rest, first| {
            let joined = join(self.program, first, rest);
            self.program.add(joined)
        });
        match self.program.exprs[whole].clone() {
            (kind, None) => kind,
            (_, Some(_)) => ExprKind::Seq(Exprs::from_elem(whole, 1)),
        }
    }

    /// A name that is a hole for a variable binds that variable.
    fn bind(&mut self) -> ExprKind {
        let outer = self.scope.len();
        let mut bindings = Vec::new();
        self.expect("(");
        while self.accept("(") {
            let name = self.token();
            let value = self.body();
            let variable = match self.meaning(name) {
                Some(Hole::Variable(variable)) => variable,
                _ => self.program.temporary(),
            };
            self.scope.push((name.to_owned(), variable.into()));
            bindings.push((variable, value));
        }
        self.expect(")");
        let body = self.body();
        self.scope.truncate(outer);
        ExprKind::Let(bindings, body)
    }

    /// A name that is a hole for a block is that block.
    fn block(&mut self) -> ExprKind {
        let name = self.token();
        let label = match self.meaning(name) {
            Some(Hole::Block(label)) => label,
            _ => self.program.new_label(),
        };
        self.scope.push((name.to_owned(), label.into()));
        let body = self.body();
        self.scope.pop();
        ExprKind::Block(label, body)
    }
}
