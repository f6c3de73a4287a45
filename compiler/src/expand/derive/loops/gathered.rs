//! A list that a `loop` gathers `into` a name, and that its clauses can read while it grows.
//!
//! A pair cannot be changed, so the list is kept as a functional queue is: a front in order, and
//! the newer items in reverse. Adding an item takes constant time. Reading the whole list moves the
//! newer items to the front, which walks the front unless there are none. The usual questions,
//! `Reading`, are answered without that walk.

use crate::expand::derive::Deriver;
use crate::syntax::Form;

/// What a form wants to know of the list.
#[derive(Clone, Copy)]
pub enum Reading {
    Whole,
    /// Any true value if it has an item, and else `()`.
    HasItems,
    /// Any true value if it has the item that this form gives, and else `()`.
    Has(Form),
    Length,
    /// Its last pair.
    Last,
    /// A list that starts as it does, as far as the index that this variable or literal gives.
    UpTo(Form),
}

/// A list of the name, `$0` in the templates, and of the variables that hold the items:
///
/// | | Holds |
/// |---|---|
/// | `$1` | The front |
/// | `$2` | The newer items, in reverse |
/// | `$3` | The number of all items |
/// | `$4` | The last item of the front |
/// | `$5` | A table of the oldest items, which the first test of membership makes |
/// | `$6` | The number of items that have been put in that table |
#[derive(Clone, Copy)]
pub struct GatheredList(Form);

/// `$1` to `$6`.
const VARIABLES: usize = 6;

impl GatheredList {
    pub fn new(d: &mut Deriver, name: Form) -> Self {
        let mut parts = vec![name];
        parts.extend((0..VARIABLES).map(|_| d.syntax.fresh()));
        Self(d.list(&parts))
    }

    /// Fills a template, in which `more` follows the variables as `$7` and so on.
    fn fill(self, d: &mut Deriver, template: &'static str, more: &[Form]) -> Form {
        let own = d.syntax.items(self.0).unwrap_or_default();
        d.fill(
            template,
            &own.chunks(1).chain(more.chunks(1)).collect::<Vec<_>>(),
        )
    }

    pub fn bindings(self, d: &mut Deriver) -> Vec<Form> {
        let bindings = self.fill(d, "(($1) ($2) ($3 0) ($4) ($5) ($6 0))", &[]);
        d.syntax.items(bindings).unwrap_or_default().to_vec()
    }

    /// `code`, in which the name reads the list. Any function may read a dynamic variable, so that
    /// must be a real one.
    pub fn while_growing(self, d: &mut Deriver, code: Form) -> Form {
        self.fill(
            d,
            "(%if-dynamic $0 (let (($0)) $7) (%gathering $0 $8 $7))",
            &[code, self.0],
        )
    }

    /// `code`, in which the name is an ordinary variable that holds the list.
    pub fn when_complete(self, d: &mut Deriver, code: Form) -> Form {
        self.fill(d, "(let (($0 (%append $1 (revappend $2 ())))) $7)", &[code])
    }

    pub fn collect(self, d: &mut Deriver, item: Form) -> Form {
        self.grow(d, "(%step $2 (cons $7 $2) $3 (+ $3 1))", item)
    }

    pub fn append(self, d: &mut Deriver, items: Form) -> Form {
        self.grow(
            d,
            "(let ((%added $7)) (%step $3 (+ $3 (length %added)) $2 (revappend %added $2)))",
            items,
        )
    }

    fn grow(self, d: &mut Deriver, template: &'static str, value: Form) -> Form {
        let add = self.fill(d, template, &[value]);
        let whole = self.read(d, Reading::Whole);
        self.fill(
            d,
            "(%if-dynamic $0 (begin $7 (%step $0 $8)) $7)",
            &[add, whole],
        )
    }

    fn read(self, d: &mut Deriver, reading: Reading) -> Form {
        match reading {
            Reading::Whole => self.fill(
                d,
                "(begin (if $2 (%step $4 (car $2) $1 (%append $1 (revappend $2 ())) $2 ())) $1)",
                &[],
            ),
            Reading::HasItems => self.fill(d, "(> $3 0)", &[]),
            Reading::Has(item) => {
                let template = "(let ((%item $7))
                                  (if (< $6 $3) (%step $5 (%with-newest $5 (- $3 $6) $1 $2) $6 $3))
                                  (and $5 (%table-get $5 %item ())))";
                self.fill(d, template, &[item])
            }
            Reading::Length => self.fill(d, "(begin $3)", &[]),
            Reading::Last => self.fill(d, "(cond ($2 (list (car $2))) ($1 (list $4)))", &[]),
            Reading::UpTo(index) => {
                let whole = self.read(d, Reading::Whole);
                self.fill(d, "(if (nthcdr $7 $1) $1 $8)", &[index, whole])
            }
        }
    }
}

impl Deriver<'_> {
    /// The code that reads the list which a `%gathering` form names.
    pub fn read_gathered(&mut self, list: Form, reading: Reading) -> Form {
        GatheredList(list).read(self, reading)
    }
}
