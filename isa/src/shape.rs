//! The forms of data that Common Lisp adds to pairs and atoms. Constants, primitives and the library
//! all name one by its number here, so the rows are never reordered.

macro_rules! shapes {
    ($($(#[doc = $doc:literal])+ $variant:ident $name:literal,)*) => {
        /// How an object is laid out.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        pub enum Shape {
            $($(#[doc = $doc])+ $variant,)*
        }

        impl Shape {
            /// In the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The library's constant for its number.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

shapes! {
    /// A numerator, and a denominator above 1.
    Ratio "+ratio+",
    /// A real and an imaginary part.
    Complex "+complex+",
    /// A tag, and slots. The tag of a structure is its name; that of any other object is no symbol.
    Instance "+instance+",
    /// A vector that is not simple: the array that has its items, an offset into that, a size, a
    /// fill pointer or `()`, and whether the program displaced it.
    Window "+window+",
    /// An array whose rank is not 1: the vector of its items, and then its dimensions.
    Grid "+grid+",
    /// A hash table that can be stored into.
    Map "+map+",
    /// A simple vector of any values.
    Vector "+vector+",
    /// A simple vector of characters.
    String "+string+",
    /// A simple vector of bits.
    Bits "+bits+",
    /// A simple vector of `(unsigned-byte 8)`.
    U8 "+u8+",
    /// A simple vector of `(unsigned-byte 16)`.
    U16 "+u16+",
    /// A simple vector of `(unsigned-byte 32)`.
    U32 "+u32+",
    /// A simple vector of `(unsigned-byte 64)`.
    U64 "+u64+",
    /// A simple vector of `(signed-byte 8)`.
    I8 "+i8+",
    /// A simple vector of `(signed-byte 16)`.
    I16 "+i16+",
    /// A simple vector of `(signed-byte 32)`.
    I32 "+i32+",
    /// A simple vector of `(signed-byte 64)`.
    I64 "+i64+",
    /// A simple vector of fixnums.
    Fixnums "+fixnums+",
    /// A simple vector of single floats.
    Singles "+singles+",
    /// A simple vector of doubles.
    Doubles "+doubles+",
}

impl Shape {
    /// The shape with this number.
    pub fn numbered(number: i64) -> Option<Self> {
        Self::ALL.get(usize::try_from(number).ok()?).copied()
    }

    /// Whether it is a fixed row of values, which `%slot` reads.
    pub fn is_record(self) -> bool {
        self <= Self::Grid
    }

    /// Whether it is a simple vector of any kind.
    pub fn is_simple_vector(self) -> bool {
        self >= Self::Vector
    }

    /// Whether it is a simple vector of unboxed numbers.
    pub fn is_packed(self) -> bool {
        self >= Self::Bits
    }
}
