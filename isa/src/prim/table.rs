//! The table of primitives: built-in functions that are one instruction each. All that the
//! compiler, the loader and the engines know of one stands in its row:
//!
//! ```text
//! number Variant "name" (parameter: Passing, ..) -> Yields, Effect,
//!     reads Reads, fast FastPath, blames "name in errors", variadic Variadic, traced false;
//! ```
//!
//! A parameter is `Borrowed` unless it says otherwise, and the second line may be left out.
//! The number gives the byte in a `.tbc`, so a new row takes the next one. A name that starts with
//! `%` is for the library. The VM matches on each chapter's enum, so it cannot miss a row.

use super::properties::{Effect, FastPath, Passing, Properties, Reads, Type, Variadic, Yields};

primitives! {
    /// Arithmetic, and the functions of numbers.
    Number(NumberPrim) {
        /// The sum.
        0 Add "+" (a, b) -> Any, Pure, fast Arithmetic, variadic Fold;
        /// The difference.
        1 Sub "-" (a, b) -> Any, Pure, fast Arithmetic, variadic Fold;
        /// The product.
        2 Mul "*" (a, b) -> Any, Pure, fast Arithmetic, variadic Fold;
        /// The quotient; of integers, truncated toward zero.
        3 Div "/" (a, b) -> Any, Pure, fast Arithmetic, variadic Fold;
        /// The remainder with the sign of the divisor.
        4 Mod "mod" (a, b) -> Any, Pure, fast Remainder;
        /// The remainder with the sign of the dividend.
        5 Rem "rem" (a, b) -> Any, Pure, fast Remainder;
        /// Whether the numbers rise.
        6 Less "<" (a, b) -> Truth, Pure, fast Comparison, variadic Chain;
        /// Whether the numbers fall.
        7 Greater ">" (a, b) -> Truth, Pure, fast Comparison, variadic Chain;
        /// Whether the numbers never fall.
        8 LessEq "<=" (a, b) -> Truth, Pure, fast Comparison, variadic Chain;
        /// Whether the numbers never rise.
        9 GreaterEq ">=" (a, b) -> Truth, Pure, fast Comparison, variadic Chain;
        /// Whether they are equal numbers or the same atom; never true of pairs.
        10 Same "=" (a, b) -> Truth, Pure, reads All, fast Comparison, variadic Chain;
        /// The quotient, rounded down to an integer.
        28 Floor "%floor" (a, b) -> Any, Pure, fast Rounding;
        /// The quotient, rounded up to an integer.
        29 Ceiling "%ceiling" (a, b) -> Any, Pure;
        /// The quotient, rounded to the nearest integer; to the even one on a tie.
        30 Round "%round" (a, b) -> Any, Pure;
        /// The quotient, rounded toward zero to an integer.
        31 Truncate "%truncate" (a, b) -> Any, Pure, fast Rounding;
        /// The nearest double.
        32 Float "%float" (number) -> Any, Pure, fast OfDouble;
        /// The square root, as a double.
        33 Sqrt "sqrt" (number) -> Any, Pure, fast OfDouble;
        /// The square root, rounded down.
        34 Isqrt "isqrt" (integer) -> Any, Pure;
        /// `e` to the given power.
        35 Exp "exp" (number) -> Any, Pure, fast OfDouble;
        /// The natural logarithm.
        36 Log "%log" (number) -> Any, Pure;
        /// The sine.
        37 Sin "sin" (radians) -> Any, Pure, fast OfDouble;
        /// The cosine.
        38 Cos "cos" (radians) -> Any, Pure, fast OfDouble;
        /// The tangent.
        39 Tan "tan" (radians) -> Any, Pure;
        /// The arc sine.
        40 Asin "asin" (number) -> Any, Pure;
        /// The arc cosine.
        41 Acos "acos" (number) -> Any, Pure;
        /// The angle of the point (x, y).
        42 Atan "%atan" (y, x) -> Any, Pure;
        /// `base` to the given power; exact for integers.
        43 Expt "expt" (base, power) -> Any, Pure;
        /// The integer shifted left, or right if `count` is negative.
        44 Ash "ash" (integer, count) -> Any, Pure, fast Bitwise;
        /// The bits set in both.
        45 LogAnd "%logand" (a, b) -> Any, Pure, fast Bitwise;
        /// The bits set in either.
        46 LogOr "%logior" (a, b) -> Any, Pure, fast Bitwise;
        /// The bits set in just one.
        47 LogXor "%logxor" (a, b) -> Any, Pure, fast Bitwise;
        /// The greatest common divisor.
        48 Gcd "%gcd" (a, b) -> Any, Pure;
        /// How many bits the integer takes, without its sign.
        49 IntegerLength "integer-length" (integer) -> Any, Pure;
        /// The number at place `draw` of the seed's sequence, scaled to lie below `limit`.
        50 Random "%random" (draw, limit) -> Any, Pure;
        /// The integer that a string spells in a radix, or `()`.
        66 ParseInteger "%parse-integer" (string, radix) -> Any, Pure, reads Text;
        /// The exact quotient.
        119 Divide "%divide" (a, b) -> Any, Pure, fast Arithmetic, blames "/";
        /// Whether two numbers are equal.
        120 NumberEqual "%number=" (a, b) -> Truth, Pure, fast Comparison, blames "=";
        /// The nearest single float.
        158 Single "%single" (real) -> Immediate, Pure, fast ToSingle, blames "float";
        /// The integer or ratio with just the same value.
        159 Rational "%rational" (real) -> Any, Pure, blames "rational";
        /// The number with these parts.
        160 Complex "%complex" (real, imaginary) -> Any, Pure, blames "complex";
        /// The distance of a complex number from zero.
        161 Modulus "%modulus" (complex) -> Any, Pure, blames "abs";
        /// How many bits of the integer differ from its sign.
        162 LogCount "%logcount" (integer) -> Count, Pure, blames "logcount";
        /// The hyperbolic sine.
        163 Sinh "%sinh" (number) -> Any, Pure, blames "sinh";
        /// The hyperbolic cosine.
        164 Cosh "%cosh" (number) -> Any, Pure, blames "cosh";
        /// The hyperbolic tangent.
        165 Tanh "%tanh" (number) -> Any, Pure, blames "tanh";
        /// The natural logarithm of one more than the number, which may be tiny.
        166 LogOnePlus "%log1p" (number) -> Any, Pure, blames "log";
    }

    /// Equality, and the tests of a value's type.
    Predicate(PredicatePrim) {
        /// Whether the two have the same structure and contents.
        11 Equal "equal" (a, b) -> Truth, Pure, reads All, fast Equality, traced false;
        /// Whether `x` is `()`.
        15 IsNull "null?" (x) -> Truth, Pure, fast TypeTest(Type::Null), traced false;
        /// Whether `x` is a pair.
        16 IsPair "list?" (x) -> Truth, Pure, fast TypeTest(Type::Pair), traced false;
        /// Whether `x` is an integer or a double.
        17 IsNumber "number?" (x) -> Truth, Pure, fast TypeTest(Type::Number);
        /// Whether `x` is a symbol other than `()`.
        18 IsSymbol "symbol?" (x) -> Truth, Pure, fast TypeTest(Type::Symbol);
        /// Whether `x` is an integer.
        20 IsInteger "integerp" (x) -> Truth, Pure, fast TypeTest(Type::Integer);
        /// Whether `x` is a double.
        21 IsFloat "floatp" (x) -> Truth, Pure, fast TypeTest(Type::Float);
        /// Whether `x` is a string.
        22 IsString "stringp" (x) -> Truth, Pure, fast TypeTest(Type::String);
        /// Whether `x` is a character.
        23 IsChar "characterp" (x) -> Truth, Pure, fast TypeTest(Type::Char);
        /// Whether `x` is a function.
        24 IsFunction "functionp" (x) -> Truth, Pure, fast TypeTest(Type::Function);
        /// Whether `x` is a vector or a string.
        25 IsVector "vectorp" (x) -> Truth, Pure;
        /// Whether `x` is a table.
        26 IsTable "tablep" (x) -> Truth, Pure;
        /// Whether `x` marks an optional argument that was left out.
        27 IsUnsupplied "%unsupplied?" (x) -> Truth, Pure, fast TypeTest(Type::Unsupplied);
        /// Whether `x` is a signal that `TRY` caught.
        85 IsSignal "%signal?" (x) -> Truth, Pure, fast TypeTest(Type::Signal);
        /// Whether the two are the same object, or equal numbers of the same type.
        121 Eql "%eql" (a, b) -> Truth, Pure, fast Equality, traced false;
        /// Whether `x` is a single float.
        122 IsSingle "%single?" (x) -> Truth, Pure, fast TypeTest(Type::Single), traced false;
        /// Whether `x` is an instance with this tag.
        123 IsInstance "%instance?" (x, tag) -> Truth, Pure, fast InstanceTest, traced false;
    }

    /// Lists and vectors, and what they have in common with strings.
    Sequence(SequencePrim) {
        /// A new pair.
        12 Cons "cons" (first: Stored, rest: Stored) -> Any, Pure, fast Cons, traced false;
        /// The first part of a pair; `()` of `()`.
        13 Car "car" (list) -> Part, Pure, fast PairPart;
        /// The second part of a pair; `()` of `()`.
        14 Cdr "cdr" (list) -> Part, Pure, fast PairPart;
        /// The number of items in a list, string or vector.
        51 Length "length" (sequence) -> Count, Pure, fast Length;
        /// The items of a list in reverse, in front of `tail`.
        52 ReverseOnto "revappend" (list: Updated, tail) -> Any, Pure, fast ListUpdate;
        /// The items of a list, in front of `tail`.
        102 Append "%append" (list: Updated, tail) -> Any, Pure, fast ListUpdate;
        /// The items of a list, string or vector, as a list.
        53 Items "%items" (sequence) -> Any, Pure, blames "a sequence function";
        /// The items of a string or vector from `start` up to `end`.
        54 Slice "%slice" (sequence, start, end) -> Any, Pure, blames "subseq";
        /// Returns `count`, unless the heap could never hold so many pairs.
        104 ExpectPairs "%expect-pairs" (count) -> Any, Pure, blames "make-list";
        /// A vector of `length` times `item`.
        69 MakeVector "%make-vector" (length, item) -> Any, Pure;
        /// The vector of the items of a list.
        70 ListToVector "%vector" (list) -> Any, Pure;
        /// The item at an index of a vector or string, counted from 0.
        71 VectorRef "vref" (vector, index: Index) -> Item, Pure, fast VectorItem;
        /// The vector with another item at an index.
        72 VectorSet "vset" (vector: Updated, index: Index, item) -> Any, Pure, fast SetItem;
    }

    /// Strings, characters and symbols.
    Text(TextPrim) {
        /// The string of a list of characters.
        55 MakeString "%string" (characters) -> Any, Pure, blames "a string function";
        /// The string of `length` times `character`.
        103 RepeatChar "%repeat-char" (length, character) -> Any, Pure, blames "make-string";
        /// The strings of a list, joined.
        56 Join "%join" (strings) -> Any, Pure, reads Text, blames "a string function";
        /// -1, 0 or 1, as the first string sorts before, with or after the second.
        57 CompareStrings "%compare-strings" (a, b) -> Any, Pure, reads Text;
        /// The character at an index of a string.
        58 Char "char" (string, index: Index) -> Immediate, Pure, fast StringItem;
        /// The Unicode number of a character.
        59 CharCode "char-code" (character) -> Count, Pure, fast CharCode;
        /// The character with a Unicode number.
        60 CodeChar "code-char" (code) -> Any, Pure;
        /// The character in upper case.
        61 CharUpcase "char-upcase" (character) -> Immediate, Pure;
        /// The character in lower case.
        62 CharDowncase "char-downcase" (character) -> Immediate, Pure;
        /// Whether the character is a letter.
        63 IsAlpha "alpha-char-p" (character) -> Truth, Pure;
        /// Whether the character is a mark, such as an accent, that belongs to the one before it.
        106 IsCombining "combining-char-p" (character) -> Truth, Pure;
        /// The string in Unicode's form NFC, so that both spellings of an accented letter become
        /// the same.
        105 NormalizeNfc "string-normalize-nfc" (string) -> Any, Pure, reads Text;
        /// The spelling of a symbol.
        64 SymbolName "symbol-name" (symbol) -> Any, Pure;
        /// The symbol with this spelling.
        65 Intern "intern" (string) -> Any, Pure, reads Text;
        /// The string that `format` makes.
        67 Format "%format" (control, arguments) -> Any, Pure, reads All;
        /// The string that Common Lisp's `format` makes, or a list of questions for the library.
        167 Render "%render" (control, arguments, settings) -> Any, Pure, reads All, blames "format";
        /// The name of a character.
        168 CharName "%char-name" (character) -> Any, Pure, blames "char-name";
        /// The character with a name, or `()`.
        169 NameChar "%name-char" (name) -> Any, Pure, reads Text, blames "name-char";
    }

    /// Hash tables.
    Table(TablePrim) {
        /// An empty table. Keys are compared with `equal`.
        73 MakeTable "make-table" () -> Any, Pure;
        /// The value of a key, or `default`.
        74 TableGet "%table-get" (table, key, default) -> Any, Pure, reads All;
        /// The table with `key` set to `value`.
        75 TablePut "table-put" (table: Updated, key, value) -> Any, Pure, reads All;
        /// The table without `key`.
        76 TableRemove "table-remove" (table: Updated, key) -> Any, Pure, reads All;
        /// The keys of a table, in order of insertion.
        77 TableKeys "table-keys" (table) -> Any, Pure;
        /// The number of keys in a table.
        78 TableCount "table-count" (table) -> Count, Pure;
    }

    /// Records and arrays, which can be stored into. A shape is given by its number.
    Object(ObjectPrim) {
        /// The shape of `x`, or `()` if it has none.
        124 ShapeOf "%shape" (x) -> Immediate, Pure, fast Shape, traced false;
        /// The record of a shape whose slots are the items of a vector.
        125 Record "%record" (slots: Updated, shape) -> Any, Pure, fast Record;
        /// A slot of a record.
        126 Slot "%slot" (record, index) -> Part, Pure, fast Slot;
        /// How many slots a record has.
        127 SlotCount "%slot-count" (record) -> Count, Pure;
        /// A simple vector of `length` times `item`; of zeros if that is the `UNSUPPLIED` marker.
        128 MakeItems "%make-items" (shape, length, item) -> Any, Pure, blames "make-array";
        /// The simple vector of the items of a list.
        129 Pack "%pack" (shape, list) -> Any, Pure, blames "a sequence function";
        /// An item of any vector, whatever its fill pointer.
        130 Item "%item" (vector, index) -> Any, Pure, fast Item, blames "aref";
        /// Where an item of an array of two dimensions lies in its vector.
        131 GridIndex "%grid-index" (array, row, column) -> Count, Pure, fast GridIndex, blames "aref";
        /// Stores the first part of a pair, and returns `()`.
        132 SetCar "%set-car" (pair, value) -> Immediate, StorePair, fast Store, blames "rplaca";
        /// Stores the second part of a pair, and returns `()`.
        133 SetCdr "%set-cdr" (pair, value) -> Immediate, StorePair, fast Store, blames "rplacd";
        /// Stores a slot of a record that is no number, and returns `()`.
        134 SetSlot "%set-slot" (record, index, value) -> Immediate, Store, fast Store;
        /// Stores an item of any vector, and returns `()`.
        135 SetItem "%set-item" (vector, index, item) -> Immediate, Store, fast Store, blames "(setf aref)";
        /// Stores the items of `source` in a vector from `start` on, and returns `()`.
        136 PutItems "%put-items" (vector, start, source) -> Immediate, Store, blames "replace";
    }

    /// Common Lisp's equalities, and the hash tables that use them. A test is 0 for `eq`, 1 for
    /// `eql`, 2 for `equal` and 3 for `equalp`.
    Map(MapPrim) {
        /// Common Lisp's `equal`.
        137 Alike "%alike" (a, b) -> Truth, Pure, reads Text, fast Equality;
        /// Its `equalp`.
        138 Equalp "%equalp" (a, b) -> Truth, Pure, reads All;
        /// A hash that agrees with `equal`, and is the same in every run.
        139 Sxhash "%sxhash" (x) -> Any, Pure, reads Text;
        /// An empty table.
        140 MakeMap "%make-map" (test) -> Any, Pure;
        /// The test of a table.
        141 MapTest "%map-test" (table) -> Count, Pure, blames "hash-table-test";
        /// The number of keys in a table.
        142 MapCount "%map-count" (table) -> Count, Pure, blames "hash-table-count";
        /// The value of a key, or `default`.
        143 MapGet "%map-get" (table, key, default) -> Any, Pure, blames "gethash";
        /// The first place from `start` on that has an entry, or `()`.
        144 MapNext "%map-next" (table, start) -> Immediate, Pure, blames "maphash";
        /// The key at a place.
        145 MapKey "%map-key" (table, place) -> Any, Pure;
        /// The value at a place.
        146 MapValue "%map-value" (table, place) -> Any, Pure;
        /// Stores the value of a key, and returns `()`.
        147 MapPut "%map-put" (table, key, value) -> Immediate, Store, blames "(setf gethash)";
        /// Removes a key. `T` if it was there.
        148 MapRemove "%map-remove" (table, key) -> Immediate, Store, blames "remhash";
        /// Removes every key, and returns `()`.
        149 MapClear "%map-clear" (table) -> Immediate, Store, blames "clrhash";
    }

    /// Common Lisp's symbols and tokens.
    Name(NamePrim) {
        /// The name of a symbol, without its package.
        150 NameOf "%name-of" (symbol) -> Any, Pure, blames "symbol-name";
        /// The name of a symbol's home package. It starts with `#` if there is none.
        151 HomeOf "%home-of" (symbol) -> Any, Pure, blames "symbol-package";
        /// The symbol with this home package and name.
        152 SymbolIn "%symbol-in" (package, name) -> Any, Pure, reads Text, blames "intern";
        /// Whether a string is the name of one of the standard's symbols.
        153 IsStandardName "%standard-name?" (name) -> Truth, Pure, reads Text;
        /// The number that a token spells; `()` if it is a symbol; or a string that says why it has no
        /// value. A float without a format is a double if the last argument is true.
        154 ParseNumber "%parse-number" (token, radix, double) -> Any, Pure, reads Text;
        /// The compiler's answer to a question about the library, for `eval`.
        155 Consult "%consult" (question) -> Any, Input, reads All;
    }

    /// Captured variables, errors and throws.
    Control(ControlPrim) {
        /// A new captured variable.
        79 MakeBox "%box" (value) -> Any, Pure;
        /// The value of a captured variable.
        80 Unbox "%unbox" (variable) -> Any, Variable, fast ReadBox;
        /// Assigns a captured variable, and returns `()`.
        81 SetBox "%set-box" (variable, value) -> Immediate, Variable, fast WriteBox;
        /// Raises an error with a message.
        82 Error "%error" (message) -> Any, Exit, reads Text;
        /// Unwinds with a signal that carries a tag and a value.
        83 Throw "%throw" (tag, value) -> Any, Throw;
        /// Goes on unwinding with a caught signal.
        84 Rethrow "%rethrow" (signal) -> Any, Exit;
        /// `()` for an error; for a throw, a list of its tag.
        86 SignalTag "%signal-tag" (signal) -> Any, Pure, fast SignalPart;
        /// The message of an error, or the value of a throw.
        87 SignalValue "%signal-value" (signal) -> Any, Pure, fast SignalPart;
        /// Raises an error whose tag is `detail`, which is no pair. An integer there ends the program
        /// with that status, if nothing catches it. In a module that has this primitive, the errors of
        /// the others have a vector as their tag, which says what went wrong.
        156 Raise "%raise" (message, detail) -> Any, Exit, reads Text;
        /// An error with another detail, and the same message and trace.
        157 WithDetail "%with-detail" (signal, detail) -> Any, Pure;
    }

    /// Input and output.
    Io(IoPrim) {
        /// Writes `x` and a newline, and returns `x`.
        19 Print "print" (x) -> Any, Output, reads All;
        /// Writes what `format` makes, and returns `()`.
        68 Write "%write" (control, arguments) -> Immediate, Output, reads All, blames "format";
        /// Writes what Common Lisp's `format` makes, and returns `()`; or else a list of questions.
        170 RenderOut "%render-out" (control, arguments, settings) -> Any, Output, reads All, blames "format";
        /// Writes a string to standard error.
        95 WriteError "%write-error" (string) -> Any, Input, reads Text;
        /// Ends the program with a status.
        88 Exit "%exit" (status) -> Any, Input;
        /// The next datum on standard input, or `end`.
        89 Read "%read" (end) -> Any, Input;
        /// The next line of standard input, or `end`.
        90 ReadLine "%read-line" (end) -> Any, Input;
        /// The first datum in a string, or `end`.
        91 ReadString "%read-string" (string, end) -> Any, Input, reads Text;
        /// The text of a file.
        92 ReadFile "read-file" (path) -> Any, Input, reads Text;
        /// The strings after `--` on the command line.
        93 Arguments "%arguments" () -> Any, Input;
        /// Microseconds since the run began.
        94 Clock "%clock" () -> Any, Input;
    }

    /// Common Lisp's files, and the system around a program. A file is a number that the host has
    /// given, or 0, 1 or 2 for a standard stream. A failure is returned, as a list of its reason.
    File(FilePrim) {
        /// Opens a file. `mode` is a list of two keywords: the direction, and what to do first.
        171 OpenFile "%open-file" (path, mode, encoding) -> Any, Input, reads Text, blames "open";
        /// The next character of a file, or `()`.
        172 TakeChar "%take-char" (file) -> Any, Input;
        /// The next line without its newline, in a vector if it has none; or `()`.
        173 TakeLine "%take-line" (file) -> Any, Input;
        /// A string of the next `count` characters, or of all that are left.
        174 TakeText "%take-text" (file, count) -> Any, Input;
        /// Likewise a vector of bytes. If `count` is `()`, the next byte itself, or `()`.
        175 TakeBytes "%take-bytes" (file, count) -> Any, Input;
        /// Writes a character, a string, a byte or a vector of bytes to a file.
        176 Put "%put" (file, data) -> Any, Input, reads All;
        /// Does to an open file what a keyword says, such as `:position` or `:close`.
        177 AskFile "%ask-file" (file, verb, argument) -> Any, Input, reads All;
        /// Does what a keyword says, such as `:delete` or `:getenv`.
        178 AskSystem "%ask-system" (verb, a, b) -> Any, Input, reads Text;
        /// Waits, and returns `()`.
        179 Sleep "%sleep" (microseconds) -> Immediate, Input, blames "sleep";
    }

    /// Shared loops, and reductions. A variable here is a box, or the `SLOT` of a global.
    Share(SharePrim) {
        /// Whether this starts a task that was handed over.
        107 IsPromoted "%promoted?" () -> Truth, Pure;
        /// Gives up a task, so that it is run again in place. The main job goes on.
        108 Abandon "%abandon" () -> Immediate, Pure;
        /// The pace of a loop's next round, from its site or its last pace: a list that starts with
        /// the round's iterations, and the most of them that are not worth splitting.
        109 RoundOf "%round-of" (pace, traits) -> Any, Pure;
        /// Notes that the loop with this pace has ended, in a round of about `count` iterations.
        110 EndRounds "%end-rounds" (pace, count) -> Immediate, Pure;
        /// Lets a task assume that a variable holds an integer. Its `REQUEST` checks that.
        111 Guess "%guess" (variable, integer) -> Immediate, Variable;
        /// Whether the running job made a box.
        112 OwnsBox "%owns?" (variable) -> Truth, Pure, fast Ownership, traced false;
        /// Names a box for the next `DEFER`.
        113 JoinBox "%join-box" (variable) -> Immediate, Variable;
        /// Whether the variables just named have partial values for this reduction. A task that has
        /// not touched them starts those, if the values that it was given allow.
        114 Defer "%defer" (reduction) -> Immediate, Variable;
        /// The box that holds the partial value of a box, or else that box itself.
        115 Partial "%partial" (variable) -> Any, Variable;
        /// The box with the partial value of one box, after `%join-box` and `%defer`; or else `()`.
        180 DeferBox "%defer-box" (variable, reduction) -> Any, Variable, fast PartialBox;
        /// The next partial value of a sum or product, after a term that may have to keep its place.
        /// `()` if the variable has none.
        116 KeepTerm "%keep-term" (variable, partial, term) -> Any, Variable;
        /// The same, for a term that is subtracted.
        117 KeepNegated "%keep-negated" (variable, partial, term) -> Any, Variable;
        /// Has a task run again in place if it ends in an error or a throw, which the program itself
        /// might not have met.
        118 Tentative "%tentative" () -> Immediate, Pure;
        /// Says that a loop is between two iterations, with so many halves of it latent. The tasks of a
        /// function that says this are lent only then. If it gives `T`, it asks to be called again
        /// after a safepoint.
        181 BetweenRanges "%between-ranges" (open) -> Truth, Pure;
    }

    /// The tasks that run ahead of a loop.
    Ahead(AheadPrim) {
        /// Whether this starts a task that was handed over, whose result is then the vector of what
        /// it yields.
        96 IsAhead "%ahead?" () -> Truth, Pure;
        /// Adds a value, and the output since the last, to the results of a task that runs ahead.
        /// `()` if it should stop.
        97 Yield "%yield" (value) -> Immediate, Relay;
        /// Writes the output that was yielded with a value, and returns the value.
        98 Replay "%replay" (result) -> Any, Relay;
        /// Says that a loop waits for this task, and how many times its age it may then go without
        /// a new result.
        99 LeadAhead "%lead-ahead" (patience) -> Any, Relay;
        /// Yields the results of a part of this task. `()` unless they ended in the `UNSUPPLIED`
        /// marker, and it should go on.
        100 YieldAll "%yield-all" (results) -> Any, Relay;
        /// How many workers the run has. Only the size of a loop's rounds depends on it.
        101 Workers "%workers" () -> Any, Pure;
    }
}
