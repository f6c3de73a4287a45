//! The primitives. `table` has a row for each, `properties` says what its columns mean, and this
//! module turns the rows into enums.

/// The given expression, or else the default.
macro_rules! or_default {
    ($default:expr) => {
        $default
    };
    ($default:expr, $given:expr) => {
        $given
    };
}

macro_rules! primitives {
    ($(
        $(#[doc = $chapter_doc:literal])+
        $chapter:ident($chapter_enum:ident) {$(
            $(#[doc = $doc:literal])+
            $number:literal $variant:ident $name:literal ($($parameter:ident $(: $passing:ident)?),*)
                -> $yields:ident, $effect:ident $(, reads $reads:ident)?
                $(, fast $fast:ident $(($type:expr))?)? $(, blames $blames:literal)?
                $(, variadic $variadic:ident)? $(, traced $traced:literal)?;
        )*}
    )*) => {
        /// A primitive.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Prim {
            $($($(#[doc = $doc])+ $variant = $number,)*)*
        }

        /// A primitive, by the chapter of the table that it stands in.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Chapter {
            $($(#[doc = $chapter_doc])+ $chapter($chapter_enum),)*
        }

        $(
            $(#[doc = $chapter_doc])+
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            #[repr(u8)]
            pub enum $chapter_enum {
                $($(#[doc = $doc])+ $variant = $number,)*
            }
        )*

        impl Prim {
            pub(super) const BY_CHAPTER: &[Self] = &[$($(Self::$variant,)*)*];

            /// The primitive with this LISP name.
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($($name => Some(Self::$variant),)*)*
                    _ => None,
                }
            }

            /// The same primitive, as a member of its chapter.
            #[inline(always)]
            pub const fn chapter(self) -> Chapter {
                match self {
                    $($(Self::$variant => Chapter::$chapter($chapter_enum::$variant),)*)*
                }
            }

            #[inline]
            pub(super) const fn properties(self) -> &'static Properties {
                match self {
                    $($(Self::$variant => &const {
                        Properties {
                            mnemonic: stringify!($variant),
                            name: $name,
                            doc: concat!($($doc),+).trim_ascii(),
                            parameters: &[$(stringify!($parameter)),*],
                            passing: &[$(or_default!(Passing::Borrowed $(, Passing::$passing)?)),*],
                            yields: Yields::$yields,
                            effect: Effect::$effect,
                            reads: or_default!(Reads::Nothing $(, Reads::$reads)?),
                            fast_path: or_default!(None $(, Some(FastPath::$fast $(($type))?))?),
                            blames: or_default!(None $(, Some($blames))?),
                            variadic: or_default!(None $(, Some(Variadic::$variadic))?),
                            traced: or_default!(true $(, $traced)?),
                        }
                    },)*)*
                }
            }
        }
    };
}

mod properties;
mod table;

pub use properties::{Effect, FastPath, Passing, Reads, Type, Variadic, Yields};
pub use table::*;

impl Prim {
    /// The most arguments that any primitive takes.
    pub const MAX_ARITY: usize = 3;

    /// All primitives, in the order of their numbers. A gap in those does not compile.
    pub const ALL: &[Self] = &{
        let mut all = [Self::Add; Self::BY_CHAPTER.len()];
        let mut row = 0;
        while row < all.len() {
            let prim = Self::BY_CHAPTER[row];
            assert!(prim.parameters().len() <= Self::MAX_ARITY);
            all[prim as usize] = prim;
            row += 1;
        }
        all
    };

    /// Its LISP name.
    pub const fn name(self) -> &'static str {
        self.properties().name
    }

    /// What its errors call it: the name that a program would have written.
    pub fn name_in_errors(self) -> &'static str {
        self.properties()
            .blames
            .unwrap_or_else(|| self.name().trim_start_matches('%'))
    }

    /// What it does.
    pub const fn doc(self) -> &'static str {
        self.properties().doc
    }

    /// The names of its parameters.
    pub const fn parameters(self) -> &'static [&'static str] {
        self.properties().parameters
    }

    /// How many arguments it takes.
    pub const fn arity(self) -> u32 {
        self.parameters().len() as u32
    }

    /// How it takes each argument.
    pub const fn passing(self) -> &'static [Passing] {
        self.properties().passing
    }

    /// Whether it returns a changed copy of its first argument.
    pub const fn is_update(self) -> bool {
        matches!(self.passing(), [Passing::Updated, ..])
    }

    /// What is known of its result.
    #[inline]
    pub const fn yields(self) -> Yields {
        self.properties().yields
    }

    /// Its effect.
    pub const fn effect(self) -> Effect {
        self.properties().effect
    }

    /// Whether it changes data that others may hold.
    pub const fn stores(self) -> bool {
        matches!(self.effect(), Effect::Store | Effect::StorePair)
    }

    /// The data that can change, and that it looks into as a whole.
    #[inline]
    pub const fn reads(self) -> Reads {
        self.properties().reads
    }

    /// The case that the engines handle inline, if there is one.
    #[inline]
    pub const fn fast_path(self) -> Option<FastPath> {
        self.properties().fast_path
    }

    /// What more arguments mean, if the compiler may write such a call out.
    pub const fn variadic(self) -> Option<Variadic> {
        self.properties().variadic
    }

    /// Whether a module records where it stands in the source, for the trace of an error. Only
    /// a primitive that cannot fail may go without.
    pub const fn is_traced(self) -> bool {
        self.properties().traced
    }

    pub(crate) const fn mnemonic(self) -> &'static str {
        self.properties().mnemonic
    }
}
