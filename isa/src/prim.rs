//! The primitives: built-in functions that are one instruction each. Name, parameters, effect and description stand
//! here, once; the VM matches on the enum, so it cannot miss one.
//!
//! A row's place is its byte in a `.tbc`, so new rows go at the end. A name that starts with `%` is for the library.

/// What a primitive does besides computing its result, which may fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing.
    Pure,
    /// Nothing, and the result is `T` or `()`.
    Test,
    /// Returns a changed copy of its first argument, made in place when nothing else holds that.
    Update,
    /// Reads or assigns a captured variable.
    Variable,
    /// Writes output, which a task holds until it is requested.
    Output,
    /// Touches the world in a way that cannot be held back or undone, so only worker 1 does it.
    Input,
    /// Leaves non-locally.
    Exit,
}

macro_rules! primitives {
    ($(#[doc = $doc:literal] $variant:ident $name:literal ($($parameter:ident)*) $effect:ident;)*) => {
        /// A primitive.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Prim {
            $(#[doc = $doc] $variant,)*
        }

        impl Prim {
            /// All primitives, in the order of their bytes.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The primitive with this LISP name.
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// Its LISP name.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The names of its parameters.
            pub const fn parameters(self) -> &'static [&'static str] {
                match self {
                    $(Self::$variant => &[$(stringify!($parameter)),*],)*
                }
            }

            /// Its effect.
            pub const fn effect(self) -> Effect {
                match self {
                    $(Self::$variant => Effect::$effect,)*
                }
            }

            /// What it does.
            pub const fn doc(self) -> &'static str {
                match self {
                    $(Self::$variant => $doc.trim_ascii(),)*
                }
            }

            pub(crate) const fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($variant),)*
                }
            }
        }
    };
}

impl Prim {
    /// The most arguments that any primitive takes.
    pub const MAX_ARITY: usize = 3;

    /// How many arguments it takes.
    pub const fn arity(self) -> u32 {
        self.parameters().len() as u32
    }
}

primitives! {
    /// The sum.
    Add "+" (a b) Pure;
    /// The difference.
    Sub "-" (a b) Pure;
    /// The product.
    Mul "*" (a b) Pure;
    /// The quotient; of integers, truncated toward zero.
    Div "/" (a b) Pure;
    /// The remainder with the sign of the divisor.
    Mod "mod" (a b) Pure;
    /// The remainder with the sign of the dividend.
    Rem "rem" (a b) Pure;
    /// Whether the numbers rise.
    Less "<" (a b) Test;
    /// Whether the numbers fall.
    Greater ">" (a b) Test;
    /// Whether the numbers never fall.
    LessEq "<=" (a b) Test;
    /// Whether the numbers never rise.
    GreaterEq ">=" (a b) Test;
    /// Whether they are equal numbers or the same atom; never true of pairs.
    Same "=" (a b) Test;
    /// Whether the two have the same structure and contents.
    Equal "equal" (a b) Test;
    /// A new pair.
    Cons "cons" (first rest) Pure;
    /// The first part of a pair; `()` of `()`.
    Car "car" (list) Pure;
    /// The second part of a pair; `()` of `()`.
    Cdr "cdr" (list) Pure;
    /// Whether `x` is `()`.
    IsNull "null?" (x) Test;
    /// Whether `x` is a pair.
    IsPair "list?" (x) Test;
    /// Whether `x` is an integer or a double.
    IsNumber "number?" (x) Test;
    /// Whether `x` is a symbol other than `()`.
    IsSymbol "symbol?" (x) Test;
    /// Writes `x` and a newline, and returns `x`.
    Print "print" (x) Output;
    /// Whether `x` is an integer.
    IsInteger "integerp" (x) Test;
    /// Whether `x` is a double.
    IsFloat "floatp" (x) Test;
    /// Whether `x` is a string.
    IsString "stringp" (x) Test;
    /// Whether `x` is a character.
    IsChar "characterp" (x) Test;
    /// Whether `x` is a function.
    IsFunction "functionp" (x) Test;
    /// Whether `x` is a vector or a string.
    IsVector "vectorp" (x) Test;
    /// Whether `x` is a table.
    IsTable "tablep" (x) Test;
    /// Whether `x` marks an optional argument that was left out.
    IsUnsupplied "%unsupplied?" (x) Test;
    /// The quotient, rounded down to an integer.
    Floor "%floor" (a b) Pure;
    /// The quotient, rounded up to an integer.
    Ceiling "%ceiling" (a b) Pure;
    /// The quotient, rounded to the nearest integer; to the even one on a tie.
    Round "%round" (a b) Pure;
    /// The quotient, rounded toward zero to an integer.
    Truncate "%truncate" (a b) Pure;
    /// The nearest double.
    Float "%float" (number) Pure;
    /// The square root, as a double.
    Sqrt "sqrt" (number) Pure;
    /// The square root, rounded down.
    Isqrt "isqrt" (integer) Pure;
    /// `e` to the given power.
    Exp "exp" (number) Pure;
    /// The natural logarithm.
    Log "%log" (number) Pure;
    /// The sine.
    Sin "sin" (radians) Pure;
    /// The cosine.
    Cos "cos" (radians) Pure;
    /// The tangent.
    Tan "tan" (radians) Pure;
    /// The arc sine.
    Asin "asin" (number) Pure;
    /// The arc cosine.
    Acos "acos" (number) Pure;
    /// The angle of the point (x, y).
    Atan "%atan" (y x) Pure;
    /// `base` to the given power; exact for integers.
    Expt "expt" (base power) Pure;
    /// The integer shifted left, or right if `count` is negative.
    Ash "ash" (integer count) Pure;
    /// The bits set in both.
    LogAnd "%logand" (a b) Pure;
    /// The bits set in either.
    LogOr "%logior" (a b) Pure;
    /// The bits set in just one.
    LogXor "%logxor" (a b) Pure;
    /// The greatest common divisor.
    Gcd "%gcd" (a b) Pure;
    /// How many bits the integer takes, without its sign.
    IntegerLength "integer-length" (integer) Pure;
    /// The number at place `draw` of the seed's sequence, scaled to lie below `limit`.
    Random "%random" (draw limit) Pure;
    /// The number of items in a list, string or vector.
    Length "length" (sequence) Pure;
    /// The items of a list in reverse, in front of `tail`.
    ReverseOnto "revappend" (list tail) Update;
    /// The items of a list, string or vector, as a list.
    Items "%items" (sequence) Pure;
    /// The items of a string or vector from `start` up to `end`.
    Slice "%slice" (sequence start end) Pure;
    /// The string of a list of characters.
    MakeString "%string" (characters) Pure;
    /// The strings of a list, joined.
    Join "%join" (strings) Pure;
    /// -1, 0 or 1, as the first string sorts before, with or after the second.
    CompareStrings "%compare-strings" (a b) Pure;
    /// The character at an index of a string.
    Char "char" (string index) Pure;
    /// The Unicode number of a character.
    CharCode "char-code" (character) Pure;
    /// The character with a Unicode number.
    CodeChar "code-char" (code) Pure;
    /// The character in upper case.
    CharUpcase "char-upcase" (character) Pure;
    /// The character in lower case.
    CharDowncase "char-downcase" (character) Pure;
    /// Whether the character is a letter.
    IsAlpha "alpha-char-p" (character) Test;
    /// The spelling of a symbol.
    SymbolName "symbol-name" (symbol) Pure;
    /// The symbol with this spelling.
    Intern "intern" (string) Pure;
    /// The integer that a string spells in a radix, or `()`.
    ParseInteger "%parse-integer" (string radix) Pure;
    /// The string that `format` makes.
    Format "%format" (control arguments) Pure;
    /// Writes what `format` makes, and returns `()`.
    Write "%write" (control arguments) Output;
    /// A vector of `length` times `item`.
    MakeVector "%make-vector" (length item) Pure;
    /// The vector of the items of a list.
    ListToVector "%vector" (list) Pure;
    /// The item at an index of a vector or string, counted from 0.
    VectorRef "vref" (vector index) Pure;
    /// The vector with another item at an index.
    VectorSet "vset" (vector index item) Update;
    /// An empty table. Keys are compared with `equal`.
    MakeTable "make-table" () Pure;
    /// The value of a key, or `default`.
    TableGet "%table-get" (table key default) Pure;
    /// The table with `key` set to `value`.
    TablePut "table-put" (table key value) Update;
    /// The table without `key`.
    TableRemove "table-remove" (table key) Update;
    /// The keys of a table, in order of insertion.
    TableKeys "table-keys" (table) Pure;
    /// The number of keys in a table.
    TableCount "table-count" (table) Pure;
    /// A new captured variable.
    MakeBox "%box" (value) Pure;
    /// The value of a captured variable.
    Unbox "%unbox" (variable) Variable;
    /// Assigns a captured variable, and returns `()`.
    SetBox "%set-box" (variable value) Variable;
    /// Raises an error with a message.
    Error "%error" (message) Exit;
    /// Unwinds with a signal that carries a tag and a value.
    Throw "%throw" (tag value) Exit;
    /// Goes on unwinding with a caught signal.
    Rethrow "%rethrow" (signal) Exit;
    /// Whether `x` is a signal that `TRY` caught.
    IsSignal "%signal?" (x) Test;
    /// `()` for an error; for a throw, a list of its tag.
    SignalTag "%signal-tag" (signal) Pure;
    /// The message of an error, or the value of a throw.
    SignalValue "%signal-value" (signal) Pure;
    /// Ends the program with a status.
    Exit "%exit" (status) Input;
    /// The next datum on standard input, or `end`.
    Read "%read" (end) Input;
    /// The next line of standard input, or `end`.
    ReadLine "%read-line" (end) Input;
    /// The first datum in a string, or `end`.
    ReadString "%read-string" (string end) Input;
    /// The text of a file.
    ReadFile "read-file" (path) Input;
    /// The strings after `--` on the command line.
    Arguments "%arguments" () Input;
    /// Microseconds since the run began.
    Clock "%clock" () Input;
    /// Writes a string to standard error.
    WriteError "%write-error" (string) Input;
    /// Whether this starts a task that was handed over, whose result is then the vector of what it yields.
    IsAhead "%ahead?" () Test;
    /// Adds a value, and the output since the last, to the results of a task that runs ahead. `()` if it should stop.
    Yield "%yield" (value) Output;
    /// Writes the output that was yielded with a value, and returns the value.
    Replay "%replay" (result) Output;
    /// Says that a loop waits for this task, and how many times its age it may then go without a new result.
    LeadAhead "%lead-ahead" (patience) Output;
    /// Yields the results of a part of this task. `()` unless they ended in the `UNSUPPLIED` marker, and it should go on.
    YieldAll "%yield-all" (results) Output;
    /// How many workers the run has. Only the size of a loop's rounds depends on it.
    Workers "%workers" () Pure;
    /// The items of a list, in front of `tail`.
    Append "%append" (list tail) Update;
    /// The string of `length` times `character`.
    RepeatChar "%repeat-char" (length character) Pure;
    /// Returns `count`, unless the heap could never hold so many pairs.
    ExpectPairs "%expect-pairs" (count) Pure;
    /// The string in Unicode's form NFC, so that both spellings of an accented letter become the same.
    NormalizeNfc "string-normalize-nfc" (string) Pure;
    /// Whether the character is a mark, such as an accent, that belongs to the one before it.
    IsCombining "combining-char-p" (character) Test;
}
