//! The primitives, in safe code. This is their one definition: the engines only short-cut the
//! common cases, and come here for the rest and for every error.

mod format;
mod numbers;
mod sequences;

pub use numbers::{arithmetic, compare, on_doubles};
pub use sequences::{append, reverse_onto};
use smallvec::SmallVec;
use tlisp_isa::Prim;

use super::{Cause, Fallible, Job, Target, Unwind, error};
use crate::heap::{Origin, Table, Value, View, Word, equal};
use crate::system::limits::ITEMS;

/// One call of a primitive.
pub struct Call<'a, 'job> {
    pub job: &'a mut Job<'job>,
    pub prim: Prim,
}

impl Call<'_, '_> {
    fn name(&self) -> &'static str {
        self.prim.name_in_errors()
    }

    #[cold]
    fn fail(&self, complaint: &str) -> Box<Unwind> {
        let name = self.name();
        let tick = if name.contains(' ') { "" } else { "`" };
        error(&format!("{tick}{name}{tick} {complaint}"))
    }

    #[cold]
    fn expected(&self, wanted: &str, found: &Value) -> Box<Unwind> {
        self.fail(&format!(
            "expects {wanted}, but was given {}",
            self.job.show(found)
        ))
    }

    fn char(&self, value: &Value) -> Fallible<char> {
        if let View::Char(character) = value.view() {
            Ok(character)
        } else {
            Err(self.expected("a character", value))
        }
    }

    fn string<'v>(&self, value: &'v Value) -> Fallible<&'v [char]> {
        if let View::String(characters) = value.view() {
            Ok(characters)
        } else {
            Err(self.expected("a string", value))
        }
    }

    fn text(&self, value: &Value) -> Fallible<String> {
        Ok(self.string(value)?.iter().collect())
    }

    fn table<'v>(&self, value: &'v Value) -> Fallible<&'v Table> {
        if let View::Table(table) = value.view() {
            Ok(table)
        } else {
            Err(self.expected("a table", value))
        }
    }

    fn signal<'v>(&self, value: &'v Value) -> Fallible<&'v crate::heap::Signal> {
        if let View::Signal(signal) = value.view() {
            Ok(signal)
        } else {
            Err(self.expected("a signal", value))
        }
    }

    /// An integer from 0 up to, but not including, `limit`.
    #[inline]
    fn below(&self, value: &Value, limit: usize, what: &str) -> Fallible<usize> {
        match value.view() {
            View::Int(number) if (number as u64) < limit as u64 => Ok(number as usize),
            _ if limit == 0 => Err(self.fail(&format!(
                "was given the index {}, but there are no items",
                self.job.show(value)
            ))),
            _ => Err(self.expected(&format!("{what} from 0 to {}", limit - 1), value)),
        }
    }

    /// The items of a proper list.
    fn items<'v>(&self, list: &'v Value) -> Fallible<SmallVec<[&'v Value; 32]>> {
        let (mut items, mut rest) = (SmallVec::new(), list);
        while let Some((item, next)) = rest.as_pair() {
            items.push(item);
            rest = next;
        }
        if rest.is_nil() {
            Ok(items)
        } else {
            Err(self.expected("a proper list", list))
        }
    }

    /// Fails before an object of `count` items, of `size` bytes each, is made, if it would pass a
    /// limit.
    fn reserve(&self, count: usize, size: usize) -> Fallible<()> {
        match count {
            ..=ITEMS => self.job.reserve(count * size),
            _ => Err(
                Cause::Limit(format!("a vector or string may have at most {ITEMS} items")).into(),
            ),
        }
    }

    fn make_text(&self, text: &str) -> Fallible<Value> {
        self.reserve(text.len(), size_of::<char>())?;
        Ok(Value::text(text))
    }

    /// Applies a primitive that leaves its arguments as they are.
    #[inline]
    pub fn apply(&mut self, arguments: [&Value; Prim::MAX_ARITY]) -> Fallible<Value> {
        self.dispatch(arguments)
            .or_else(|unwind| self.retry(unwind, arguments))
    }

    /// Applies the primitive again, if that is what it has asked for.
    #[cold]
    pub fn retry(
        &mut self,
        mut unwind: Box<Unwind>,
        arguments: [&Value; Prim::MAX_ARITY],
    ) -> Fallible<Value> {
        while matches!(unwind.cause, Cause::Retry) {
            self.job.catch_up()?;
            match self.dispatch(arguments) {
                Err(again) => unwind = again,
                done => return done,
            }
        }
        Err(unwind)
    }

    fn dispatch(&mut self, [a, b, c]: [&Value; Prim::MAX_ARITY]) -> Fallible<Value> {
        let test = |holds| Ok(Value::truth(holds));
        match self.prim {
            Prim::Add | Prim::Sub | Prim::Mul | Prim::Div | Prim::Mod | Prim::Rem => {
                arithmetic(self, a, b)
            }
            Prim::Less | Prim::Greater | Prim::LessEq | Prim::GreaterEq | Prim::Same => {
                test(compare(self, a, b)?)
            }
            Prim::Floor | Prim::Ceiling | Prim::Round | Prim::Truncate => {
                numbers::rounded_quotient(self, a, b)
            }
            Prim::Float
            | Prim::Sqrt
            | Prim::Exp
            | Prim::Log
            | Prim::Sin
            | Prim::Cos
            | Prim::Tan
            | Prim::Asin
            | Prim::Acos => numbers::real_function(self, a),
            Prim::Atan => Ok(Value::float(self.double(a)?.atan2(self.double(b)?))),
            Prim::Expt => numbers::power(self, a, b),
            Prim::Ash => numbers::shift(self, a, b),
            Prim::LogAnd | Prim::LogOr | Prim::LogXor | Prim::Gcd => {
                numbers::combine_integers(self, a, b)
            }
            Prim::Isqrt | Prim::IntegerLength => numbers::measure_integer(self, a),
            Prim::Random => numbers::random(self, a, b),
            Prim::ParseInteger => numbers::parse_integer(self, a, b),

            Prim::Equal => test(equal(a, b)),
            Prim::IsNull => test(a.is_nil()),
            Prim::IsPair => test(a.word().is_pair()),
            Prim::IsNumber => test(matches!(
                a.view(),
                View::Int(_) | View::BigInt(_) | View::Float(_)
            )),
            Prim::IsSymbol => test(matches!(a.view(), View::Symbol(_))),
            Prim::IsInteger => test(matches!(a.view(), View::Int(_) | View::BigInt(_))),
            Prim::IsFloat => test(matches!(a.view(), View::Float(_))),
            Prim::IsString => test(matches!(a.view(), View::String(_))),
            Prim::IsChar => test(matches!(a.view(), View::Char(_))),
            Prim::IsFunction => test(matches!(a.view(), View::Closure(..))),
            Prim::IsVector => test(matches!(a.view(), View::Vector(_) | View::String(_))),
            Prim::IsTable => test(matches!(a.view(), View::Table(_))),
            Prim::IsSignal => test(matches!(a.view(), View::Signal(_))),
            Prim::IsUnsupplied => test(a.word() == Word::UNSUPPLIED),

            Prim::Cons => Ok(Value::pair(a.clone(), b.clone())),
            Prim::Car | Prim::Cdr => match a.as_pair() {
                Some((car, cdr)) => Ok(if self.prim == Prim::Car { car } else { cdr }.clone()),
                None if a.is_nil() => Ok(Value::NIL),
                None => Err(self.expected("a list", a)),
            },
            Prim::Length => sequences::length(self, a),
            Prim::Items => sequences::items(self, a),
            Prim::Slice => sequences::slice(self, a, b, c),
            Prim::VectorRef => sequences::item(self, a, b),
            Prim::MakeVector => sequences::make_vector(self, a, b),
            Prim::ListToVector => sequences::list_to_vector(self, a),
            Prim::ReverseOnto
            | Prim::Append
            | Prim::VectorSet
            | Prim::TablePut
            | Prim::TableRemove => self.update(a.clone(), b, c, None),

            Prim::MakeString => sequences::make_string(self, a),
            Prim::RepeatChar => sequences::repeat_char(self, a, b),
            Prim::ExpectPairs => sequences::expect_pairs(self, a),
            Prim::Join => sequences::join(self, a),
            Prim::CompareStrings => Ok(Value::int(self.string(a)?.cmp(self.string(b)?) as i64)),
            Prim::Char => self.string(a).and_then(|_| sequences::item(self, a, b)),
            Prim::CharCode => Ok(Value::int(u32::from(self.char(a)?).into())),
            Prim::CodeChar => {
                let character =
                    char::from_u32(self.below(a, char::MAX as usize + 1, "a code")? as u32);
                Ok(character.map_or(Value::NIL, Value::char))
            }
            Prim::CharUpcase => self
                .char(a)
                .map(|letter| other_case(letter, letter.to_uppercase())),
            Prim::CharDowncase => self
                .char(a)
                .map(|letter| other_case(letter, letter.to_lowercase())),
            Prim::IsAlpha => test(self.char(a)?.is_alphabetic()),
            Prim::IsCombining => test(tlisp_isa::text::is_combining_mark(self.char(a)?)),
            Prim::NormalizeNfc => self.make_text(&tlisp_isa::text::nfc(&self.text(a)?)),
            Prim::SymbolName => match a.view() {
                View::Symbol(symbol) => Ok(self.job.world().symbols.with_name(symbol, Value::text)),
                View::Nil => Ok(Value::text("nil")),
                _ => Err(self.expected("a symbol", a)),
            },
            Prim::Intern => Ok(match self.text(a)? {
                name if name.eq_ignore_ascii_case("nil") => Value::NIL,
                name => self.job.world().symbols.intern(&name, Origin::Computed),
            }),
            Prim::Format => format::to_string(self, a, b),

            Prim::MakeTable => Ok(Value::table(Table::default())),
            Prim::TableGet => Ok(self.table(a)?.get(b).unwrap_or(c).clone()),
            Prim::TableKeys => Ok(Value::list(
                self.table(a)?.entries().map(|(key, _)| key.clone()),
                Value::NIL,
            )),
            Prim::TableCount => Ok(Value::int(self.table(a)?.len() as i64)),

            Prim::MakeBox => Ok(Value::new_box(a.clone())),
            Prim::Unbox => self.job.read_box(a),
            Prim::SetBox => self.job.write_box(a, b.clone()).map(|()| Value::NIL),

            Prim::Error => Err(error(&self.text(a)?)),
            Prim::Throw => Err(Cause::Signal {
                tag: Value::pair(a.clone(), Value::NIL),
                value: b.clone(),
            }
            .into()),
            Prim::Rethrow => Err(Unwind::resume(self.signal(a)?.clone())),
            Prim::SignalTag => Ok(self.signal(a)?.tag.clone()),
            Prim::SignalValue => Ok(self.signal(a)?.value.clone()),

            // The loader knows where this is true.
            Prim::IsAhead => test(false),
            Prim::Yield => test(self.job.yield_result(a)),
            Prim::YieldAll => test(self.job.yield_all(a)),
            Prim::LeadAhead => test(self.job.lead_ahead(a)),
            Prim::Workers => Ok(Value::int(self.job.world().settings.all_workers().into())),
            Prim::Replay => self.job.replay(a),
            Prim::Print => self.job.print(a).map(|()| a.clone()),
            Prim::Write => format::to_output(self, a, b).map(|()| Value::NIL),
            Prim::Exit => Err(Cause::Exit(self.below(a, 256, "a status")? as u8).into()),
            Prim::Read => self.read(None, a),
            Prim::ReadString => self.read(Some(&self.text(a)?), b),
            Prim::ReadLine => {
                let line = self
                    .job
                    .with_host(|host| host.read_line())?
                    .map_err(|why| self.fail(&format!("failed: {why}")))?;
                line.map_or(Ok(a.clone()), |line| self.make_text(&line))
            }
            Prim::ReadFile => {
                let path = self.text(a)?;
                let text = self.job.with_host(|host| host.read_file(&path))?;
                self.make_text(
                    &text.map_err(|why| self.fail(&format!("cannot read `{path}`: {why}")))?,
                )
            }
            Prim::Arguments => Ok(Value::list(
                self.job
                    .with_host(|host| host.arguments())?
                    .iter()
                    .map(|text| Value::text(text)),
                Value::NIL,
            )),
            Prim::Clock => self
                .job
                .with_host(|_| ())
                .map(|()| Value::int(self.job.clock() as i64)),
            Prim::WriteError => {
                let text = self.text(a)?;
                self.job
                    .with_host(|host| host.write_error(&text))
                    .map(|()| Value::NIL)
            }
        }
    }

    fn read(&mut self, from: Option<&str>, end: &Value) -> Fallible<Value> {
        let mut data = tlisp_isa::Data::new();
        let datum = self
            .job
            .with_host(|host| host.read_datum(from, &mut data))?;
        let datum = datum.map_err(|why| error(&format!("`read` failed: {why}")))?;
        Ok(datum.map_or(end.clone(), |id| {
            crate::heap::convert::import(&data, &self.job.world().symbols, Origin::Computed)[id]
                .clone()
        }))
    }

    /// Applies a primitive that returns a changed `target`, in place if nothing else holds it.
    ///
    /// `destination` is the variable that the result is about to be stored in. Once nothing can
    /// fail, it lets go of the target, so that `(setq v (vset v i x))` copies nothing whatever kind
    /// of variable `v` is.
    pub fn update(
        &mut self,
        mut target: Value,
        b: &Value,
        c: &Value,
        destination: Option<Target>,
    ) -> Fallible<Value> {
        match self.prim {
            Prim::ReverseOnto => return reverse_onto(self.job, target, b.clone()),
            Prim::Append => return append(self.job, target, b.clone()),
            _ => {}
        }
        let index = match target.view() {
            View::Vector(items) if self.prim == Prim::VectorSet => {
                self.below(b, items.len(), "an index")?
            }
            _ if self.prim == Prim::VectorSet => return Err(self.expected("a vector", &target)),
            _ => self.table(&target).map(|_| 0)?,
        };
        if let Some(destination) = destination {
            self.job.let_go(destination, &target);
        }
        match self.prim {
            Prim::TablePut => target.update_table(|table| table.put(b, c)),
            Prim::TableRemove => target.update_table(|table| table.remove(b)),
            _ => sequences::set_item(&mut target, index, c.clone()),
        }
        Ok(target)
    }
}

/// A letter whose other case takes several characters, such as ß, stays as it is.
fn other_case(letter: char, mut converted: impl ExactSizeIterator<Item = char>) -> Value {
    Value::char(if converted.len() == 1 {
        converted.next().unwrap_or(letter)
    } else {
        letter
    })
}
