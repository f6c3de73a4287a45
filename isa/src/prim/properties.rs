//! The columns of the table of primitives. Code that depends on one matches it exhaustively, so a
//! new entry in any of these enums does not compile until each user has decided what it means.

/// What a primitive does besides computing its result, which may fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing.
    Pure,
    /// Reads or assigns a captured variable.
    Variable,
    /// Changes a part of a pair that others may hold.
    StorePair,
    /// Changes any other data that others may hold.
    Store,
    /// Writes output, which a task holds until it is requested.
    Output,
    /// Passes on a result that ran ahead, with the output of its call. That output is the call's
    /// own effect, so this adds none.
    Relay,
    /// Touches the world in a way that cannot be held back or undone, so only worker 1 does it.
    Input,
    /// Leaves with an error, or with a signal that was already under way.
    Exit,
    /// Leaves for a `catch` or a `block`, as a program does in its normal course.
    Throw,
}

/// The data that a primitive looks into as a whole, through all that its arguments lead to. Pairs do
/// not count, nor does one item, slot or entry that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reads {
    /// None.
    Nothing,
    /// Strings and vectors of bits.
    Text,
    /// Any.
    All,
}

/// How a primitive takes an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// It only looks at it, and takes a reference of its own to whatever it keeps.
    Borrowed,
    /// Borrowed, and a small integer unless the call fails.
    Index,
    /// It takes over the caller's reference, and stores it in the result. Every engine must do that
    /// inline.
    Stored,
    /// It takes over the caller's reference, and returns a changed copy: made in place if nothing
    /// else holds the old value. Only a first argument is passed so.
    Updated,
}

/// What is known of a primitive's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yields {
    /// Nothing.
    Any,
    /// `T` or `()`.
    Truth,
    /// An integer from 0 up, below 2^36.
    Count,
    /// Some other value that is no cell.
    Immediate,
    /// A part of the first argument, which lives as long as that does.
    Part,
    /// The same, of a first argument that may be updated in place, and so should not be kept alive
    /// for its sake.
    Item,
}

/// What a call means that has more than the primitive's two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variadic {
    /// It is applied from the left, as in `(+ a b c)`.
    Fold,
    /// It must hold of each argument and the next, as in `(< a b c)`.
    Chain,
}

/// The common case of a primitive that the engines handle inline. All else goes to its one
/// definition in the VM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FastPath {
    /// On small integers, and on floats.
    Arithmetic,
    /// On small integers. Its operands are released as those of arithmetic are.
    Remainder,
    /// An order or the equality of small integers, and of floats.
    Comparison,
    /// A quotient of small integers, or the whole part of a double.
    Rounding,
    /// From a double to a double.
    OfDouble,
    /// From a small integer or a float to a single float.
    ToSingle,
    /// On the bits of small integers.
    Bitwise,
    /// The same word is equal, and an immediate equals no other.
    Equality,
    /// A test of the tag or the kind.
    TypeTest(Type),
    /// A pair from the free list.
    Cons,
    /// A part of a pair.
    PairPart,
    /// An item of a vector.
    VectorItem,
    /// A character of a string.
    StringItem,
    /// The number in a character's word.
    CharCode,
    /// The length of a vector.
    Length,
    /// The content of a box that the running job owns.
    ReadBox,
    /// A store into such a box.
    WriteBox,
    /// A comparison of a cell's owner with the running job.
    Ownership,
    /// A look among the boxes that the running job has deferred lately.
    PartialBox,
    /// The tag or the value of a signal.
    SignalPart,
    /// A store into a vector that nothing else holds.
    SetItem,
    /// A direct call, since lists are mostly short.
    ListUpdate,
    /// The shape in an object's header.
    Shape,
    /// A comparison of an instance's tag.
    InstanceTest,
    /// A vector that nothing else holds becomes an instance.
    Record,
    /// A slot of a record.
    Slot,
    /// An item of a vector, of the shape that the interpreter has met.
    Item,
    /// The place of an item in an array of two dimensions.
    GridIndex,
    /// A store into a cell that is the running job's alone, or into a draft that it has used lately.
    Store,
}

/// The types that have an inline test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is the type of its name")]
pub enum Type {
    Null,
    Unsupplied,
    Pair,
    Symbol,
    Char,
    Number,
    Integer,
    Float,
    Single,
    String,
    Function,
    Signal,
}

/// One row of the table.
pub(super) struct Properties {
    pub mnemonic: &'static str,
    pub name: &'static str,
    pub doc: &'static str,
    pub parameters: &'static [&'static str],
    pub passing: &'static [Passing],
    pub yields: Yields,
    pub effect: Effect,
    pub reads: Reads,
    pub fast_path: Option<FastPath>,
    pub blames: Option<&'static str>,
    pub variadic: Option<Variadic>,
    pub traced: bool,
}
