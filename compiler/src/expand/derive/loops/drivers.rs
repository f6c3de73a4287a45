//! The clauses that step a `loop` and end it when they run out: `for` and `repeat`.
//!
//! Each gives code for the first pass, which stands before the `while`, and for later ones, which
//! ends its body. So a plain loop tests no flag, and has the shape that `parallel` looks for.

use tlisp_isa::Datum;

use super::LoopParser;
use super::variables::TypedPattern;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, FormNode};

/// One step of a driver, in phases. Drivers that `and` joins go through each phase together.
#[derive(Clone, Default)]
struct Phases {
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

/// The step before the first pass, and that before each later one.
struct Driver {
    first: Phases,
    later: Phases,
    /// Whether the two are the same assignment.
    is_recomputed: bool,
}

impl Driver {
    /// A driver whose later steps differ from its first in what they assign.
    fn assigning(first: Phases, assignments: Vec<Form>) -> Self {
        let later = Phases {
            assignments,
            ..first.clone()
        };
        Self {
            first,
            later,
            is_recomputed: false,
        }
    }

    /// A driver whose later steps differ from its first in how they advance.
    fn advancing(first: Phases, advance: Vec<Form>) -> Self {
        let later = Phases {
            advance,
            ..first.clone()
        };
        Self {
            first,
            later,
            is_recomputed: false,
        }
    }
}

/// What the value after a word of a counter is.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Start,
    /// The last value.
    Through,
    /// The first value that is not reached.
    Before,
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
    ("to", Role::Through, None),
    ("upto", Role::Through, Some(Direction::Up)),
    ("downto", Role::Through, Some(Direction::Down)),
    ("below", Role::Before, Some(Direction::Up)),
    ("above", Role::Before, Some(Direction::Down)),
    ("by", Role::Stride, None),
];

/// The keys of a hash table, or its values.
#[derive(Clone, Copy)]
struct Side {
    word: &'static str,
    /// Reads it, from a table and a place.
    template: &'static str,
}

const KEYS: Side = Side {
    word: "hash-key",
    template: "(%map-key $0 $1)",
};

const VALUES: Side = Side {
    word: "hash-value",
    template: "(%map-value $0 $1)",
};

/// What the words of a counter say. The forms are variables.
#[derive(Default)]
struct CounterClause {
    start: Option<Form>,
    limit: Option<Form>,
    reaches_limit: bool,
    stride: Option<Form>,
    /// Whether the stride may be zero or less.
    has_doubtful_stride: bool,
    direction: Option<Direction>,
}

impl LoopParser<'_, '_> {
    pub(super) fn for_clause(&mut self) -> Fallible<()> {
        let mut drivers = vec![self.driver()?];
        while self.accept(&["and"]) {
            drivers.push(self.driver()?);
        }
        self.end_bindings();
        let first = self.join(drivers.iter().map(|driver| &driver.first).collect());
        let later = self.join(drivers.iter().map(|driver| &driver.later).collect());
        if drivers.iter().all(|driver| driver.is_recomputed) {
            // At the head of a pass, its value is plainly not carried over from the last.
            self.code.body.extend(first);
        } else if self.code.body.is_empty() {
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

    /// The variable that is true during the first pass.
    fn first_pass(&mut self) -> Form {
        if let Some(flag) = self.code.first_pass {
            return flag;
        }
        let truth = self.d.symbol("T");
        let flag = self.temporary(Some(truth));
        self.code.first_pass = Some(flag);
        flag
    }

    /// The code of steps that are taken together.
    fn join(&mut self, steps: Vec<&Phases>) -> Vec<Form> {
        let phase = |select: fn(&Phases) -> &[Form]| {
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
            self.over_items(target, list)
        } else if self.d.syntax.is_common() && self.accept(&["being"]) {
            self.being(target)
        } else if let Some(list) = self.form_after("on")? {
            self.over_tails(target, list)
        } else if let Some(vector) = self.form_after("across")? {
            Ok(self.across(target, vector))
        } else if let Some(value) = self.form_after("=")? {
            let then = self.form_after("then")?;
            let (variable, take_apart) = self.declare(target);
            let first = Phases {
                assignments: vec![variable, value],
                take_apart,
                ..Phases::default()
            };
            Ok(Driver {
                is_recomputed: then.is_none(),
                ..Driver::assigning(first, vec![variable, then.unwrap_or(value)])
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
        target: TypedPattern,
        list: Form,
        test: &'static str,
        value: &'static str,
    ) -> Fallible<Driver> {
        let rest = self.temporary(Some(list));
        let by = self.tail_function()?;
        let (variable, take_apart) = self.declare(target);
        let test = self.fill(test, &[rest]);
        let value = self.fill(value, &[rest]);
        let mut first = Phases {
            advance: vec![test],
            assignments: vec![variable, value],
            take_apart,
            ..Phases::default()
        };
        // The program can see when its own function is called, which is before the body.
        if let Some(by) = by {
            first
                .afterwards
                .push(self.fill("(%step $0 (funcall $1 $0))", &[rest, by]));
            return Ok(Driver {
                later: first.clone(),
                first,
                is_recomputed: false,
            });
        }
        let advance = vec![self.fill("(%step $0 (cdr $0))", &[rest]), test];
        Ok(Driver::advancing(first, advance))
    }

    fn over_items(&mut self, target: TypedPattern, list: Form) -> Fallible<Driver> {
        let test = "(if (null? $0) (return-from %finish))";
        self.walk(target, list, test, "(car $0)")
    }

    /// The entries of a hash table, or the symbols of a package.
    fn being(&mut self, target: TypedPattern) -> Fallible<Driver> {
        if !self.accept(&["the", "each"]) {
            return Err(self.unexpected("`the` or `each`"));
        }
        let symbols = match self.peek().map(|word| word.trim_end_matches('s')) {
            Some("hash-key") => return self.over_table(target, KEYS, VALUES),
            Some("hash-value") => return self.over_table(target, VALUES, KEYS),
            Some("symbol") => "(%accessible-symbols (%the-package $0))",
            Some("present-symbol") => "(%present-symbols (%the-package $0))",
            Some("external-symbol") => "(%external-symbols (%the-package $0))",
            _ => return Err(self.unexpected("`hash-keys`, `hash-values` or `symbols`")),
        };
        self.skip_word();
        let package = if self.accept(&["in", "of"]) {
            self.form()?
        } else {
            self.fill("*package*", &[])
        };
        let symbols = self.fill(symbols, &[package]);
        self.over_items(target, symbols)
    }

    /// `target` takes one side of each entry, and a variable after `using` the other.
    fn over_table(&mut self, target: TypedPattern, side: Side, other: Side) -> Fallible<Driver> {
        self.skip_word();
        if !self.accept(&["in", "of"]) {
            return Err(self.unexpected("`of` or `in`"));
        }
        let table = self.form()?;
        let table = self.temporary(Some(table));
        let place = self.temporary(None);
        let mut targets = vec![(target, side)];
        if let Some(phrase) = self.form_after("using")? {
            let pattern = match self.d.syntax.items(phrase).as_deref() {
                Some(&[word, pattern]) if self.d.syntax.bare_word(word) == Some(other.word) => {
                    pattern
                }
                _ => {
                    let wanted = format!("`({} name)`", other.word);
                    return Err(self.d.syntax.expected(&wanted, phrase));
                }
            };
            let declared = None;
            targets.push((TypedPattern { pattern, declared }, other));
        }
        let test = self.fill("(if (null? $0) (return-from %finish))", &[place]);
        let start = self.fill("(%step $1 (%map-next $0 0))", &[table, place]);
        let mut first = Phases {
            advance: vec![start, test],
            ..Phases::default()
        };
        for (target, side) in targets {
            let (variable, take_apart) = self.declare(target);
            let value = self.fill(side.template, &[table, place]);
            first.assignments.extend([variable, value]);
            first.take_apart.extend(take_apart);
        }
        let next = self.fill("(%step $1 (%map-next $0 (+ $1 1)))", &[table, place]);
        Ok(Driver::advancing(first, vec![next, test]))
    }

    /// A plain variable is itself the place in the list: it ends as the last `cdr`, and assigning
    /// it moves the loop.
    fn over_tails(&mut self, target: TypedPattern, list: Form) -> Fallible<Driver> {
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
        let first = Phases {
            test: vec![self.fill(END_AT_ATOM, &[rest])],
            ..Phases::default()
        };
        Ok(Driver::assigning(first, vec![rest, next]))
    }

    fn across(&mut self, target: TypedPattern, vector: Form) -> Driver {
        let vector = self.temporary(Some(vector));
        let zero = self.d.atom(Datum::Int(0));
        let index = self.temporary(Some(zero));
        let (variable, take_apart) = self.declare(target);
        let mut length = self.fill("(length $0)", &[vector]);
        // A fill pointer may move meanwhile, and SBCL keeps to where it was.
        if self.d.syntax.is_common() {
            length = self.temporary(Some(length));
        }
        let test = self.fill("(if (>= $0 $1) (return-from %finish))", &[index, length]);
        let item = self.fill("(vref $0 $1)", &[vector, index]);
        let first = Phases {
            advance: vec![test],
            assignments: vec![variable, item],
            take_apart,
            ..Phases::default()
        };
        let advance = vec![self.fill("(%step $0 (+ $0 1))", &[index]), test];
        Driver::advancing(first, advance)
    }

    /// `for i from a to b by c`, and its kin.
    fn counter(&mut self, target: TypedPattern) -> Fallible<Driver> {
        let counter = self.parse_counter()?;
        let start = counter.start.unwrap_or_else(|| self.d.atom(Datum::Int(0)));
        let stride = counter.stride.unwrap_or_else(|| self.d.atom(Datum::Int(1)));
        if counter.has_doubtful_stride && counter.limit.is_some() {
            let check = self.fill("(if (<= $0 0) (%refuse-stride $0))", &[stride]);
            self.temporary(Some(check));
        }
        let variable = if self.d.syntax.is_nil(target.pattern) {
            self.temporary(Some(start))
        } else {
            self.bind(target.pattern, Some(start))
        };
        let (next, past) = match (
            counter.direction.unwrap_or(Direction::Up),
            counter.reaches_limit,
        ) {
            (Direction::Up, true) => ("(+ $0 $1)", "(if (> $0 $1) (return-from %finish))"),
            (Direction::Up, false) => ("(+ $0 $1)", "(if (>= $0 $1) (return-from %finish))"),
            (Direction::Down, true) => ("(- $0 $1)", "(if (< $0 $1) (return-from %finish))"),
            (Direction::Down, false) => ("(- $0 $1)", "(if (<= $0 $1) (return-from %finish))"),
        };
        let test = counter
            .limit
            .map(|limit| self.fill(past, &[variable, limit]))
            .into_iter()
            .collect();
        let first = Phases {
            test,
            ..Phases::default()
        };
        let next = self.fill(next, &[variable, stride]);
        Ok(Driver::assigning(first, vec![variable, next]))
    }

    fn parse_counter(&mut self) -> Fallible<CounterClause> {
        let mut counter = CounterClause::default();
        while let Some(&(word, role, direction)) = PREPOSITIONS
            .iter()
            .find(|(word, ..)| self.peek() == Some(word))
        {
            let place = self.form()?;
            let value = self.form()?;
            let slot = match role {
                Role::Start => &mut counter.start,
                Role::Through | Role::Before => {
                    counter.reaches_limit = role == Role::Through;
                    &mut counter.limit
                }
                Role::Stride => {
                    counter.has_doubtful_stride =
                        !matches!(self.d.syntax.node(value), FormNode::Atom(Datum::Int(1..)));
                    &mut counter.stride
                }
            };
            let is_second = slot.replace(self.temporary(Some(value))).is_some();
            let turns_round = direction
                .zip(counter.direction)
                .is_some_and(|(new, old)| new != old);
            if is_second || turns_round {
                let help =
                    "a counter has one start, one limit, one step and one direction".to_owned();
                let message = format!("`{word}` contradicts an earlier word of this `for`");
                return Err(self.d.syntax.error(place, message).with_help(help));
            }
            counter.direction = counter.direction.or(direction);
        }
        if counter.start.or(counter.limit).or(counter.stride).is_none() {
            let help = (self.peek() == Some("being"))
                .then(|| "for a table, write `in (table-keys table)`".to_owned());
            return Err(self
                .unexpected("`in`, `on`, `across`, `=`, `from`, `to` or `below`")
                .with_help(help));
        }
        Ok(counter)
    }
}
