//! The kinds of object. Each has one [`Description`], and one way to be taken apart into
//! [`Contents`] and put together again. Freeing, transfer, packing, comparing, hashing and printing
//! follow those.
//!
//! Every match on a kind here is exhaustive. So a new kind does not compile until it has all of
//! them, and then needs only a constructor in `value`, and an arm in `convert`.

use std::fmt::Write;

use dashu_int::IBig;
use tlisp_isa::{Shape, text};

use super::packed::{self, Packed};
use super::{Map, Signal, Style, SymbolNumber, Table, Trace, Value, layout};

/// Defines [`Kind`], and the list of all kinds.
macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// What a cell other than a pair is.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u32)]
        pub enum Kind {
            $($(#[$doc])* $name,)*
        }

        impl Kind {
            /// In the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }
    };
}

// Each shape comes first, with the same number.
kinds! {
    Ratio,
    Complex,
    Instance,
    Window,
    Grid,
    Map,
    Vector,
    String,
    Bits,
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    Fixnums,
    Singles,
    Doubles,
    /// The address of its function, disguised as an integer, and then what it captured.
    Closure,
    /// A variable that closures share.
    Box,
    /// One frame of a continuation: its return address, disguised as an integer, the frame below,
    /// and its values.
    Frame,
    /// A symbol that has no number. It holds its spelling.
    Symbol,
    /// A double that fits no word.
    Float,
    BigInt,
    Table,
    Signal,
}

/// The pattern of the vectors of unboxed numbers.
macro_rules! packed {
    () => {
        Kind::Bits
            | Kind::U8
            | Kind::U16
            | Kind::U32
            | Kind::U64
            | Kind::I8
            | Kind::I16
            | Kind::I32
            | Kind::I64
            | Kind::Fixnums
            | Kind::Singles
            | Kind::Doubles
    };
}

/// The pattern of the fixed rows of values.
macro_rules! record {
    () => {
        Kind::Ratio | Kind::Complex | Kind::Instance | Kind::Window | Kind::Grid
    };
}

/// All that the heap knows of a kind.
pub(super) struct Description {
    pub storage: Storage,
    pub equality: Equality,
    pub notation: Notation,
    /// Whether a task copies a small one that it is lent. See [`Value::local_copy`].
    pub is_copied_on_loan: bool,
}

/// What follows an object's header.
#[derive(Clone, Copy)]
pub(super) enum Storage {
    /// `length` values.
    Values,
    /// `length` items that hold no value.
    Plain { item_bits: usize },
    /// A Rust value of so many words. `length` is the words that it has allocated for itself.
    Rust {
        words: usize,
        has_parts: bool,
        /// Drops it, but not the LISP values in it, which have been released.
        drop_shell: unsafe fn(*mut u8),
    },
}

/// When two objects of a kind are `equal`.
#[derive(Clone, Copy)]
pub(super) enum Equality {
    /// When their [`Contents`] are.
    Contents,
    /// Only when they are the same object.
    Identity,
}

/// How an object is printed.
#[derive(Clone, Copy)]
pub(super) enum Notation {
    /// This opening, its parts, and a closing parenthesis.
    Items(&'static str),
    /// By this function, which is given a view of that kind.
    Atom(fn(View, Style, &mut String)),
    /// As the immediate form of the same type is.
    AsImmediate,
    /// Programs never hold one.
    Internal,
}

impl Storage {
    const fn plain<T>() -> Self {
        Self::Plain {
            item_bits: 8 * size_of::<T>(),
        }
    }

    const fn rust<T: Payload>() -> Self {
        unsafe fn drop_shell<T: Payload>(payload: *mut u8) {
            // SAFETY: the caller passes the payload of a dead object that holds a `T`.
            unsafe { payload.cast::<T>().read() }.forget_parts();
        }
        assert!(align_of::<T>() <= 8);
        Self::Rust {
            words: size_of::<T>().div_ceil(8),
            has_parts: T::HAS_PARTS,
            drop_shell: drop_shell::<T>,
        }
    }
}

/// A Rust value that an object holds.
pub(super) trait Payload: Sized {
    const KIND: Kind;

    /// Whether it may hold LISP values. One that holds none is freed without being taken apart.
    const HAS_PARTS: bool = true;

    /// What it has allocated for itself, which counts against the heap's limit.
    fn outside_words(&self) -> usize;

    /// Drops it without releasing the values in it.
    fn forget_parts(self);
}

impl Payload for IBig {
    const KIND: Kind = Kind::BigInt;
    const HAS_PARTS: bool = false;

    fn outside_words(&self) -> usize {
        self.as_sign_words().1.len()
    }

    fn forget_parts(self) {}
}

impl Payload for Table {
    const KIND: Kind = Kind::Table;

    fn outside_words(&self) -> usize {
        self.allocated_words()
    }

    fn forget_parts(self) {
        self.into_values().for_each(std::mem::forget);
    }
}

impl Payload for Map {
    const KIND: Kind = Kind::Map;

    fn outside_words(&self) -> usize {
        self.entries.allocated_words()
    }

    fn forget_parts(self) {
        self.entries.forget_parts();
    }
}

impl Payload for Signal {
    const KIND: Kind = Kind::Signal;

    fn outside_words(&self) -> usize {
        0
    }

    fn forget_parts(self) {
        std::mem::forget((self.tag, self.value));
    }
}

impl Kind {
    #[inline(always)]
    pub const fn of(shape: Shape) -> Self {
        Self::ALL[shape as usize]
    }

    #[inline(always)]
    pub const fn shape(self) -> Option<Shape> {
        if (self as usize) < Shape::ALL.len() {
            Some(Shape::ALL[self as usize])
        } else {
            None
        }
    }

    #[inline(always)]
    pub(super) const fn description(self) -> Description {
        const INTERNAL: Description = Description {
            storage: Storage::Values,
            equality: Equality::Identity,
            notation: Notation::Internal,
            is_copied_on_loan: false,
        };
        const fn data(storage: Storage, notation: Notation) -> Description {
            Description {
                storage,
                equality: Equality::Contents,
                notation,
                is_copied_on_loan: false,
            }
        }
        match self {
            Self::Vector => Description {
                is_copied_on_loan: true,
                ..data(Storage::Values, Notation::Items("#("))
            },
            Self::Closure => Description {
                is_copied_on_loan: true,
                ..data(Storage::Values, Notation::Atom(write_closure))
            },
            Self::Box | Self::Frame => INTERNAL,
            Self::Ratio => data(Storage::Values, Notation::Atom(write_ratio)),
            Self::Complex => data(Storage::Values, Notation::Items("#C(")),
            Self::Instance | Self::Window | Self::Grid => Description {
                notation: Notation::Items(text::record_opening(Shape::ALL[self as usize])),
                ..INTERNAL
            },
            Self::Map => Description {
                storage: Storage::rust::<Map>(),
                notation: Notation::Atom(|_, _, out| out.push_str("#<hash table>")),
                ..INTERNAL
            },
            packed!() => Description {
                storage: Storage::Plain {
                    item_bits: packed::item_bits(Shape::ALL[self as usize]),
                },
                notation: Notation::Atom(write_packed),
                ..INTERNAL
            },
            Self::String => data(Storage::plain::<char>(), Notation::Atom(write_string)),
            Self::Symbol => data(Storage::plain::<u8>(), Notation::AsImmediate),
            Self::Float => data(Storage::plain::<f64>(), Notation::AsImmediate),
            Self::BigInt => data(Storage::rust::<IBig>(), Notation::Atom(write_integer)),
            Self::Table => data(Storage::rust::<Table>(), Notation::Atom(write_table)),
            Self::Signal => Description {
                storage: Storage::rust::<Signal>(),
                ..INTERNAL
            },
        }
    }
}

fn write_closure(view: View, _: Style, out: &mut String) {
    if let View::Closure(function, _) = view {
        _ = write!(out, "#<function {}>", function.name);
    }
}

fn write_string(view: View, style: Style, out: &mut String) {
    if let View::String(characters) = view {
        match style {
            Style::Plain => out.extend(characters),
            Style::Readable => text::write_string(out, characters.iter().copied()),
        }
    }
}

fn write_integer(view: View, _: Style, out: &mut String) {
    if let View::BigInt(number) = view {
        _ = write!(out, "{number}");
    }
}

fn write_ratio(view: View, style: Style, out: &mut String) {
    if let View::Record(_, parts) = view {
        for (part, mark) in parts.iter().zip(["/", ""]) {
            match part.view() {
                View::Int(number) => _ = write!(out, "{number}"),
                other => write_integer(other, style, out),
            }
            out.push_str(mark);
        }
    }
}

fn write_packed(view: View, _: Style, out: &mut String) {
    if let View::Packed(items) = view {
        _ = write!(out, "#<vector of {} numbers>", items.len());
    }
}

fn write_table(view: View, _: Style, out: &mut String) {
    if let View::Table(table) = view {
        _ = write!(out, "#<table of {}>", table.len());
    }
}

/// What the heap knows of the function of a closure.
pub struct FunctionHeader {
    name: String,
    captures: u32,
}

impl FunctionHeader {
    /// # Safety
    /// No closure is made of it unless it lies at the start of a loaded function, for which the
    /// engines take it.
    pub unsafe fn new(name: String, captures: u32) -> Self {
        Self { name, captures }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many values each of its closures holds.
    pub fn captures(&self) -> usize {
        self.captures as usize
    }
}

/// The two forms of a symbol. No name has both in one machine.
#[derive(Clone, Copy, PartialEq)]
pub enum Symbol<'a> {
    Numbered(SymbolNumber),
    Spelt(&'a str),
}

/// What a value is, and what it holds.
#[derive(Clone, Copy)]
pub enum View<'a> {
    Nil,
    Int(i64),
    BigInt(&'a IBig),
    Float(f64),
    Single(f32),
    Char(char),
    Symbol(Symbol<'a>),
    Pair(&'a Value, &'a Value),
    String(&'a [char]),
    Vector(&'a [Value]),
    /// A vector of unboxed numbers.
    Packed(Packed<'a>),
    /// The slots of a record. They are as many as its shape needs, and those of a number are numbers.
    Record(Shape, &'a [Value]),
    Map(&'a Map),
    Table(&'a Table),
    Closure(&'static FunctionHeader, &'a [Value]),
    Signal(&'a Signal),
    /// The return address, the frame below, and the values.
    Frame(usize, &'a Value, &'a [Value]),
    Box,
    Marker,
}

/// An object taken apart, in the same form for every kind.
pub struct Contents<'a> {
    pub kind: Kind,
    pub head: Head<'a>,
    pub parts: Parts<'a>,
}

/// What an object holds beside values.
#[derive(Clone, Copy)]
pub enum Head<'a> {
    None,
    Characters(&'a [char]),
    Spelling(&'a str),
    Double(f64),
    Integer(&'a IBig),
    Function(&'static FunctionHeader),
    Trace(&'a Trace),
    Packed(Packed<'a>),
    /// The places of a hash table's entries, which cannot be copied.
    Places,
}

impl PartialEq for Head<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match *self {
            Self::None => matches!(other, Self::None),
            Self::Characters(a) => matches!(*other, Self::Characters(b) if a == b),
            Self::Spelling(a) => matches!(*other, Self::Spelling(b) if a == b),
            Self::Double(a) => matches!(other, Self::Double(b) if a.to_bits() == b.to_bits()),
            Self::Integer(a) => matches!(*other, Self::Integer(b) if a == b),
            Self::Function(a) => matches!(*other, Self::Function(b) if std::ptr::eq(a, b)),
            Self::Trace(a) => matches!(*other, Self::Trace(b) if a == b),
            Self::Packed(a) => matches!(*other, Self::Packed(b) if a == b),
            Self::Places => false,
        }
    }
}

impl Head<'_> {
    /// How many items a comparison of it goes through.
    #[inline]
    pub fn items(self) -> usize {
        match self {
            Self::None | Self::Function(_) | Self::Trace(_) | Self::Places => 0,
            Self::Packed(items) => items.bytes().len() / size_of::<Value>(),
            Self::Spelling(_) | Self::Double(_) => 1,
            Self::Characters(characters) => characters.len(),
            Self::Integer(number) => number.outside_words(),
        }
    }
}

/// The values in an object, in order.
#[derive(Clone)]
pub enum Parts<'a> {
    Slice(std::slice::Iter<'a, Value>),
    Two(std::array::IntoIter<&'a Value, 2>),
    Table(super::table::Values<'a>),
}

impl<'a> Iterator for Parts<'a> {
    type Item = &'a Value;

    #[inline]
    fn next(&mut self) -> Option<&'a Value> {
        match self {
            Self::Slice(parts) => parts.next(),
            Self::Two(parts) => parts.next(),
            Self::Table(parts) => parts.next(),
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        match self {
            Self::Slice(parts) => parts.size_hint(),
            Self::Two(parts) => parts.size_hint(),
            Self::Table(parts) => parts.size_hint(),
        }
    }
}

impl ExactSizeIterator for Parts<'_> {}

impl Value {
    /// The kind of an object.
    #[inline(always)]
    pub fn kind(&self) -> Option<Kind> {
        let word = self.word();
        // SAFETY: the object is live, and has a kind.
        word.is_object().then(|| unsafe { word.read(layout::KIND) })
    }

    /// # Safety
    /// The value is an object.
    #[inline(always)]
    pub(super) unsafe fn view_object(&self) -> View<'_> {
        use std::slice::from_raw_parts;
        let word = self.word();
        // SAFETY: the object is live while `self` is borrowed, and each kind is read as it is
        // stored. A box's content can change, so it is not lent. Functions live as long as their
        // machine.
        unsafe {
            let length = word.read::<u32>(layout::LENGTH) as usize;
            let values = || from_raw_parts(word.field::<Self>(layout::PAYLOAD), length);
            let address = || word.read::<usize>(layout::PAYLOAD) - layout::ADDRESS_DISGUISE;
            match word.read(layout::KIND) {
                Kind::Vector => View::Vector(values()),
                kind @ record!() => View::Record(Shape::ALL[kind as usize], values()),
                kind @ packed!() => {
                    let shape = Shape::ALL[kind as usize];
                    let size = packed::byte_count(shape, length);
                    let bytes = from_raw_parts(word.field(layout::PAYLOAD), size);
                    View::Packed(Packed {
                        shape,
                        length,
                        bytes,
                    })
                }
                Kind::Map => View::Map(&*word.field(layout::PAYLOAD)),
                Kind::Closure => {
                    let function = &*std::ptr::with_exposed_provenance(address());
                    View::Closure(function, &values()[1..])
                }
                Kind::Box => View::Box,
                Kind::Frame => View::Frame(address(), &values()[1], &values()[2..]),
                Kind::String => View::String(from_raw_parts(word.field(layout::PAYLOAD), length)),
                Kind::Symbol => {
                    let bytes = from_raw_parts(word.field(layout::PAYLOAD), length);
                    View::Symbol(Symbol::Spelt(str::from_utf8_unchecked(bytes)))
                }
                Kind::Float => View::Float(word.read(layout::PAYLOAD)),
                Kind::BigInt => View::BigInt(&*word.field(layout::PAYLOAD)),
                Kind::Table => View::Table(&*word.field(layout::PAYLOAD)),
                Kind::Signal => View::Signal(&*word.field(layout::PAYLOAD)),
            }
        }
    }

    /// What an object holds. `None` for one that is more than its contents, and so cannot be
    /// copied, and for any value that is no object.
    #[inline]
    pub fn contents(&self) -> Option<Contents<'_>> {
        let kind = self.kind()?;
        let no_parts = || Parts::Slice([].iter());
        // SAFETY: it has a kind, so it is an object.
        let (head, parts) = match unsafe { self.view_object() } {
            View::Vector(items) | View::Record(_, items) => {
                (Head::None, Parts::Slice(items.iter()))
            }
            View::Packed(items) => (Head::Packed(items), no_parts()),
            View::Map(map) => (Head::Places, Parts::Table(map.entries.values())),
            View::Closure(function, captured) => {
                (Head::Function(function), Parts::Slice(captured.iter()))
            }
            View::String(characters) => (Head::Characters(characters), no_parts()),
            View::Symbol(Symbol::Spelt(name)) => (Head::Spelling(name), no_parts()),
            View::Float(number) => (Head::Double(number), no_parts()),
            View::BigInt(number) => (Head::Integer(number), no_parts()),
            View::Table(table) => (Head::None, Parts::Table(table.values())),
            View::Signal(Signal { tag, value, trace }) => {
                (Head::Trace(trace), Parts::Two([tag, value].into_iter()))
            }
            View::Box | View::Frame(..) => return None,
            View::Nil
            | View::Int(_)
            | View::Single(_)
            | View::Char(_)
            | View::Symbol(Symbol::Numbered(_))
            | View::Pair(..)
            | View::Marker => unreachable!("no object is viewed as one of these"),
        };
        Some(Contents { kind, head, parts })
    }

    /// The reverse of [`contents`](Self::contents). `None` if no object of the kind has these.
    pub fn assemble(kind: Kind, head: Head, parts: Vec<Self>) -> Option<Self> {
        let has_no_parts = parts.is_empty();
        match kind {
            Kind::Vector => (head == Head::None).then(|| Self::vector(parts.into_iter())),
            record!() if head == Head::None => {
                Self::vector(parts.into_iter()).into_record(kind.shape()?)
            }
            packed!() => match head {
                Head::Packed(items) if has_no_parts && Kind::of(items.shape) == kind => {
                    Some(items.slice(0..items.len()))
                }
                _ => None,
            },
            record!() | Kind::Map => None,
            Kind::Closure => match head {
                Head::Function(function) if function.captures() == parts.len() => {
                    Some(Self::closure(function, parts.into_iter()))
                }
                _ => None,
            },
            Kind::String => match head {
                Head::Characters(characters) if has_no_parts => Some(Self::string(characters)),
                _ => None,
            },
            Kind::BigInt => match head {
                Head::Integer(number) if has_no_parts => Some(Self::big(number.clone())),
                _ => None,
            },
            Kind::Table => {
                let (entries, []) = parts.as_chunks() else {
                    return None;
                };
                let mut table = Table::default();
                for [key, value] in entries {
                    table.put(key, value);
                }
                (head == Head::None).then(|| Self::table(table))
            }
            Kind::Signal => match (head, <[Self; 2]>::try_from(parts)) {
                (Head::Trace(trace), Ok([tag, value])) => {
                    let trace = trace.clone();
                    Some(Self::signal(Signal { tag, value, trace }))
                }
                _ => None,
            },
            // Whether these are objects or immediates is for the symbol table, and the number, to
            // decide.
            Kind::Symbol | Kind::Float => None,
            Kind::Box | Kind::Frame => None,
        }
    }
}
