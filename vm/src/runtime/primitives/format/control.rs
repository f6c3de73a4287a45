//! The directives that choose, repeat and stop: `~*`, `~[`, `~{` and `~^`. An iteration that would
//! not end is an error, and a long one can be interrupted.

use super::directives::{MAX_COUNT, Parameter, Parameters};
use super::parse::{Directive, Head, Piece};
use super::run::{Arguments, Flow, Formatter};
use crate::heap::View;
use crate::runtime::Fallible;

/// How many passes that use up no argument one call may make. Without this, nested counts would
/// multiply.
const MAX_IDLE_PASSES: usize = MAX_COUNT as usize;

/// After so many passes and items, some milliseconds' worth, a call counts as long work. It may
/// then have to start again once, so that the output before it is flushed; a short call is spared
/// that.
const UNCHECKED_WORK: usize = 1 << 16;

impl Formatter<'_, '_> {
    /// `~*` goes forward, `~:*` back, and `~@*` to an index.
    pub fn jump(
        &self,
        head: &Head,
        parameters: &Parameters,
        arguments: &mut Arguments,
    ) -> Fallible<()> {
        let count = parameters.count(0);
        let place = if head.at {
            Some(count.unwrap_or(0))
        } else if head.colon {
            arguments.next.checked_sub(count.unwrap_or(1))
        } else {
            Some(arguments.next + count.unwrap_or(1))
        };
        let place = place.filter(|place| *place <= arguments.all.len());
        arguments.next = place.ok_or_else(|| self.fail("has no argument where `~*` points"))?;
        Ok(())
    }

    /// `~^`.
    pub fn escape(
        &self,
        head: &Head,
        parameters: &Parameters,
        arguments: &Arguments,
    ) -> Fallible<Flow> {
        use Parameter::{Absent, Character, Integer};

        let left = match arguments.sublists_left {
            _ if !head.colon => arguments.left(),
            Some(sublists) => sublists,
            None => return Err(self.fail("takes `~:^` only directly inside `~:{` or `~:@{`")),
        };
        let stops = match [0, 1, 2].map(|index| parameters.get(index)) {
            [Absent, Absent, Absent] => left == 0,
            [only, Absent, Absent] => only == Integer(0),
            [first, second, Absent] => first == second,
            [Integer(low), Integer(middle), Integer(high)] => (low..=high).contains(&middle),
            [Character(low), Character(middle), Character(high)] => (low..=high).contains(&middle),
            _ => {
                return Err(
                    self.fail("needs three integers or three characters to compare for `~^`")
                );
            }
        };
        Ok(match (stops, head.colon) {
            (false, _) => Flow::Finished,
            (true, false) => Flow::Escaped,
            (true, true) => Flow::EscapedAllSublists,
        })
    }

    /// `~[`.
    pub fn select(
        &mut self,
        Directive { head, clauses, .. }: &Directive,
        parameters: &Parameters,
        arguments: &mut Arguments,
    ) -> Fallible<Flow> {
        let chosen = if head.colon {
            clauses.get(usize::from(!self.take(arguments)?.is_nil()))
        } else if head.at {
            // A true argument is left for the clause.
            let is_true = !self.take(arguments)?.is_nil();
            arguments.next -= usize::from(is_true);
            clauses.first().filter(|_| is_true)
        } else {
            let default = match &clauses[..] {
                [.., before, last] if before.end.colon => Some(last),
                _ => None,
            };
            self.clause_index(parameters, arguments)?
                .and_then(|index| clauses.get(index))
                .or(default)
        };
        chosen.map_or(Ok(Flow::Finished), |clause| {
            self.run(&clause.pieces, arguments)
        })
    }

    /// The integer that selects a clause, unless it is negative or huge.
    fn clause_index(
        &self,
        parameters: &Parameters,
        arguments: &mut Arguments,
    ) -> Fallible<Option<usize>> {
        if let Some(index) = parameters.integer(0) {
            return Ok(usize::try_from(index).ok());
        }
        let index = self.take(arguments)?;
        match index.view() {
            View::Int(index) => Ok(usize::try_from(index).ok()),
            View::BigInt(_) => Ok(None),
            _ => Err(self.expected("an integer for `~[`", index)),
        }
    }

    /// `~{`. It goes through a list, or with `@` through the arguments that are left.
    pub fn iterate(
        &mut self,
        directive: &Directive,
        parameters: &Parameters,
        arguments: &mut Arguments,
    ) -> Fallible<()> {
        let parsed;
        let mut body = &directive.clauses[0].pieces[..];
        // An empty `~{~}` takes its body from the next argument. The standard requires that string,
        // but here it may be left out.
        let is_string_next = arguments
            .all
            .get(arguments.next)
            .is_some_and(|next| next.characters().is_some());
        if body.is_empty() && is_string_next {
            parsed = self.parse(self.take(arguments)?)?;
            body = &parsed;
        }
        if directive.head.at {
            let mut rest = Arguments {
                sublists_left: None,
                ..*arguments
            };
            self.run_passes(directive, body, parameters.count(0), &mut rest)?;
            arguments.next = rest.next;
            return Ok(());
        }
        let items = self.call.items(self.take(arguments)?)?;
        self.count_work(items.len())?;
        self.run_passes(
            directive,
            body,
            parameters.count(0),
            &mut Arguments::new(&items),
        )
    }

    /// Runs the body until the items are used up, or `most` times.
    fn run_passes(
        &mut self,
        directive: &Directive,
        body: &[Piece],
        most: Option<usize>,
        items: &mut Arguments,
    ) -> Fallible<()> {
        let runs_at_least_once = directive.clauses[0].end.colon;
        for pass in 0..most.unwrap_or(usize::MAX) {
            if items.left() == 0 && (pass > 0 || !runs_at_least_once) {
                break;
            }
            // What a pass does depends only on the item that it starts at. With more passes than
            // items, two have started at the same one, and so the passes repeat for ever.
            if most.is_none() && pass > items.all.len() {
                return Err(self.fail("would never end, since its `~{` takes no argument,"));
            }
            self.count_work(1)?;
            let start = items.next;
            let goes_on = if directive.head.colon {
                self.run_on_sublist(body, items)? != Flow::EscapedAllSublists
            } else {
                self.run(body, items)? == Flow::Finished
            };
            if !goes_on {
                break;
            }
            if items.next <= start && items.left() > 0 {
                self.count_idle_pass()?;
            }
        }
        Ok(())
    }

    fn run_on_sublist(&mut self, body: &[Piece], sublists: &mut Arguments) -> Fallible<Flow> {
        // `~:}` runs the body even if there is no sublist.
        let items = if sublists.left() == 0 {
            Default::default()
        } else {
            self.call.items(self.take(sublists)?)?
        };
        self.count_work(items.len())?;
        self.run(
            body,
            &mut Arguments {
                all: &items,
                next: 0,
                sublists_left: Some(sublists.left()),
            },
        )
    }

    /// Lists that share their parts may be small in the heap, and still take hours to go through.
    pub fn count_work(&mut self, amount: usize) -> Fallible<()> {
        self.work += amount;
        if self.work > UNCHECKED_WORK {
            self.call.job.before_long_work()?;
        }
        Ok(())
    }

    fn count_idle_pass(&mut self) -> Fallible<()> {
        self.idle_passes += 1;
        if self.idle_passes > MAX_IDLE_PASSES {
            return Err(self.fail(&format!(
                "repeats `~{{` more than {MAX_IDLE_PASSES} times without taking an argument"
            )));
        }
        Ok(())
    }
}
