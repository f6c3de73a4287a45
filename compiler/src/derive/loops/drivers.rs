//! The clauses that step a `loop` and end it when they run out: `for` and `repeat`.
//!
//! Each gives code for the first pass, which stands before the `while`, and for later ones, which
//! ends its body. So a plain loop tests no flag, and has the shape that `ahead` looks for.

use tlisp_isa::Datum;

use super::Loop;
use super::variables::Target;
use crate::diagnostic::Fallible;
use crate::syntax::{Form, Node};

/// One step of a driver, in phases. Drivers that `and` joins go through each phase together.
#[derive(Clone, Default)]
struct Step {
    /// Moves on in a list or vector, and ends the loop if no item is left.
    advance: Vec<Form>,
    /// Variables and their values, in turn. All values are computed before any is assigned.
    assignments: Vec<Form>,
    /// Assigns the names of a pattern.
    take_apart: Vec<Form>,
    /// Ends the loop if the new value is past the end.
    test: Vec<Form>,
    /// Runs only if no driver has ended the loop.
    afterwards: Vec<Form>,
}

struct Driver {
    first: Step,
    later: Step,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Start,
    Limit { is_reached: bool },
    Stride,
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Up,
    Down,
}

/// The words of a counter, with the direction that each demands.
const PREPOSITIONS: &[(&str, Role, Option<Direction>)] = &[
    ("from", Role::Start, None),
    ("upfrom", Role::Start, Some(Direction::Up)),
    ("downfrom", Role::Start, Some(Direction::Down)),
    ("to", Role::Limit { is_reached: true }, None),
    (
        "upto",
        Role::Limit { is_reached: true },
        Some(Direction::Up),
    ),
    (
        "downto",
        Role::Limit { is_reached: true },
        Some(Direction::Down),
    ),
    (
        "below",
        Role::Limit { is_reached: false },
        Some(Direction::Up),
    ),
    (
        "above",
        Role::Limit { is_reached: false },
        Some(Direction::Down),
    ),
    ("by", Role::Stride, None),
];

/// What the words of a counter say. The forms are variables.
#[derive(Default)]
struct Range {
    start: Option<Form>,
    limit: Option<Form>,
    reaches_limit: bool,
    stride: Option<Form>,
    /// Whether the stride may be zero or less.
    has_doubtful_stride: bool,
    direction: Option<Direction>,
}

impl Loop<'_, '_> {
    pub(super) fn for_clause(&mut self) -> Fallible<()> {
        let mut drivers = vec![self.driver()?];
        while self.accept(&["and"]) {
            drivers.push(self.driver()?);
        }
        self.end_bindings();
        let first = self.join(drivers.iter().map(|driver| &driver.first).collect());
        let later = self.join(drivers.iter().map(|driver| &driver.later).collect());
        if self.code.body.is_empty() {
            self.code.first_steps.extend(first);
            self.code.later_steps.extend(later);
        } else {
            let flag = self.first_pass();
            let either = self
                .d
                .fill("(if $0 (begin $1) (begin $2))", &[&[flag], &first, &later]);
            self.code.body.push(either);
        }
        Ok(())
    }

    /// `repeat` counts the passes of the whole body, wherever it stands.
    pub(super) fn repeat(&mut self) -> Fallible<()> {
        let count = self.form()?;
        let left = self.temporary(Some(count));
        let test = self.fill("(if (<= $0 0) (return-from %finish))", &[left]);
        let count_down = self.fill("(%step $0 (- $0 1))", &[left]);
        let place = self.code.head_length.unwrap_or(self.code.body.len());
        if place == 0 {
            self.code.first_steps.push(test);
            self.code.later_steps.extend([count_down, test]);
        } else {
            let both = self.fill("(begin $0 $1)", &[test, count_down]);
            self.code.body.insert(place, both);
            self.code.head_length = self.code.head_length.map(|length| length + 1);
        }
        Ok(())
    }

    fn first_pass(&mut self) -> Form {
        let flag = self.code.first_pass.unwrap_or_else(|| {
            let truth = self.d.symbol("T");
            self.temporary(Some(truth))
        });
        *self.code.first_pass.insert(flag)
    }

    fn join(&mut self, steps: Vec<&Step>) -> Vec<Form> {
        let phase = |select: fn(&Step) -> &[Form]| {
            steps
                .iter()
                .flat_map(|step| select(step))
                .copied()
                .collect()
        };
        let mut code: Vec<Form> = phase(|step| &step.advance);
        let assignments: Vec<Form> = phase(|step| &step.assignments);
        match assignments[..] {
            [] => {}
            [variable, value] => code.push(self.d.assignment(variable, value)),
            _ => code.push(self.d.fill("(%step-together $0)", &[&assignments])),
        }
        code.append(&mut phase(|step| &step.take_apart));
        code.append(&mut phase(|step| &step.test));
        code.append(&mut phase(|step| &step.afterwards));
        code
    }

    fn driver(&mut self) -> Fallible<Driver> {
        let target = self.target()?;
        if let Some(list) = self.form_after("in")? {
            self.walk(
                target,
                list,
                "(if (null? $0) (return-from %finish))",
                "(car $0)",
            )
        } else if let Some(list) = self.form_after("on")? {
            self.over_tails(target, list)
        } else if let Some(vector) = self.form_after("across")? {
            Ok(self.across(target, vector))
        } else if let Some(value) = self.form_after("=")? {
            let then = self.form_after("then")?.unwrap_or(value);
            let (variable, take_apart) = self.declare(target);
            let first = Step {
                assignments: vec![variable, value],
                take_apart,
                ..Step::default()
            };
            Ok(Driver {
                later: Step {
                    assignments: vec![variable, then],
                    ..first.clone()
                },
                first,
            })
        } else {
            self.counter(target)
        }
    }

    /// The variable that holds the function after `by`, if that comes next.
    fn tail_function(&mut self) -> Fallible<Option<Form>> {
        Ok(self
            .form_after("by")?
            .map(|function| self.temporary(Some(function))))
    }

    /// Walks a list in a hidden variable. `test` and `value` are templates of that variable.
    fn walk(
        &mut self,
        target: Target,
        list: Form,
        test: &'static str,
        value: &'static str,
    ) -> Fallible<Driver> {
        let rest = self.temporary(Some(list));
        let by = self.tail_function()?;
        let (variable, take_apart) = self.declare(target);
        let test = self.fill(test, &[rest]);
        let value = self.fill(value, &[rest]);
        let mut first = Step {
            advance: vec![test],
            assignments: vec![variable, value],
            take_apart,
            ..Step::default()
        };
        // The program can see when its own function is called, which is before the body.
        if let Some(by) = by {
            first
                .afterwards
                .push(self.fill("(%step $0 (funcall $1 $0))", &[rest, by]));
            return Ok(Driver {
                later: first.clone(),
                first,
            });
        }
        let advance = vec![self.fill("(%step $0 (cdr $0))", &[rest]), test];
        Ok(Driver {
            later: Step {
                advance,
                ..first.clone()
            },
            first,
        })
    }

    /// A plain variable is itself the place in the list: it ends as the last `cdr`, and assigning
    /// it moves the loop.
    fn over_tails(&mut self, target: Target, list: Form) -> Fallible<Driver> {
        const END_AT_ATOM: &str = "(if (atom $0) (return-from %finish))";
        if self.d.syntax.name(target.pattern).is_none() {
            return self.walk(target, list, END_AT_ATOM, "(begin $0)");
        }
        let list = self.temporary(Some(list));
        let rest = self.bind(target.pattern, Some(list));
        let next = match self.tail_function()? {
            Some(by) => self.fill("(funcall $1 $0)", &[rest, by]),
            None => self.fill("(cdr $0)", &[rest]),
        };
        let first = Step {
            test: vec![self.fill(END_AT_ATOM, &[rest])],
            ..Step::default()
        };
        Ok(Driver {
            later: Step {
                assignments: vec![rest, next],
                ..first.clone()
            },
            first,
        })
    }

    fn across(&mut self, target: Target, vector: Form) -> Driver {
        let vector = self.temporary(Some(vector));
        let zero = self.d.atom(Datum::Int(0));
        let index = self.temporary(Some(zero));
        let (variable, take_apart) = self.declare(target);
        let test = self.fill(
            "(if (>= $0 (length $1)) (return-from %finish))",
            &[index, vector],
        );
        let item = self.fill("(vref $0 $1)", &[vector, index]);
        let first = Step {
            advance: vec![test],
            assignments: vec![variable, item],
            take_apart,
            ..Step::default()
        };
        let advance = vec![self.fill("(%step $0 (+ $0 1))", &[index]), test];
        Driver {
            later: Step {
                advance,
                ..first.clone()
            },
            first,
        }
    }

    /// `for i from a to b by c`, and its kin.
    fn counter(&mut self, target: Target) -> Fallible<Driver> {
        let range = self.range()?;
        let start = range.start.unwrap_or_else(|| self.d.atom(Datum::Int(0)));
        let stride = range.stride.unwrap_or_else(|| self.d.atom(Datum::Int(1)));
        if range.has_doubtful_stride && range.limit.is_some() {
            let check = self.fill("(if (<= $0 0) (%refuse-stride $0))", &[stride]);
            self.temporary(Some(check));
        }
        let variable = match self.d.syntax.is_nil(target.pattern) {
            true => self.temporary(Some(start)),
            false => self.bind(target.pattern, Some(start)),
        };
        let (next, past) = match (
            range.direction.unwrap_or(Direction::Up),
            range.reaches_limit,
        ) {
            (Direction::Up, true) => ("(+ $0 $1)", "(if (> $0 $1) (return-from %finish))"),
            (Direction::Up, false) => ("(+ $0 $1)", "(if (>= $0 $1) (return-from %finish))"),
            (Direction::Down, true) => ("(- $0 $1)", "(if (< $0 $1) (return-from %finish))"),
            (Direction::Down, false) => ("(- $0 $1)", "(if (<= $0 $1) (return-from %finish))"),
        };
        let test = range
            .limit
            .map(|limit| self.fill(past, &[variable, limit]))
            .into_iter()
            .collect();
        let first = Step {
            test,
            ..Step::default()
        };
        let next = self.fill(next, &[variable, stride]);
        Ok(Driver {
            later: Step {
                assignments: vec![variable, next],
                ..first.clone()
            },
            first,
        })
    }

    fn range(&mut self) -> Fallible<Range> {
        let mut range = Range::default();
        while let Some(&(word, role, direction)) = PREPOSITIONS
            .iter()
            .find(|(word, ..)| self.peek() == Some(word))
        {
            let place = self.form()?;
            let value = self.form()?;
            let slot = match role {
                Role::Start => &mut range.start,
                Role::Limit { is_reached } => {
                    range.reaches_limit = is_reached;
                    &mut range.limit
                }
                Role::Stride => {
                    range.has_doubtful_stride =
                        !matches!(self.d.syntax.node(value), Node::Atom(Datum::Int(1..)));
                    &mut range.stride
                }
            };
            let is_second = slot.replace(self.temporary(Some(value))).is_some();
            if is_second
                || direction
                    .zip(range.direction)
                    .is_some_and(|(new, old)| new != old)
            {
                let help =
                    "a counter has one start, one limit, one step and one direction".to_owned();
                let message = format!("`{word}` contradicts an earlier word of this `for`");
                return Err(self.d.syntax.error(place, message).with_help(help));
            }
            range.direction = range.direction.or(direction);
        }
        if range.start.or(range.limit).or(range.stride).is_none() {
            let help = (self.peek() == Some("being"))
                .then(|| "for a table, write `in (table-keys table)`".to_owned());
            return Err(self
                .unexpected("`in`, `on`, `across`, `=`, `from`, `to` or `below`")
                .with_help(help));
        }
        Ok(range)
    }
}
