//! A value in one machine word, with no ownership. Each common test is a single mask.
//!
//! | Low bits | Meaning |
//! |---|---|
//! | `xx1` | a 63-bit integer |
//! | `000` | the address of a pair |
//! | `100` | the address, plus 4, of any other object |
//! | `010` | `()`, a marker, a numbered symbol or a character, told apart by the low byte |
//! | `110` | a double that is zero, or between 2^-63 and 2^65 in size; other doubles are objects |

/// The index of a symbol's spelling in its machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SymbolNumber(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub u64);

impl Word {
    pub const NIL: Self = Self(0x02);
    /// An argument that was left out, or a global that has no value.
    pub const UNSUPPLIED: Self = Self(0x0a);
    /// A global that a task has not yet touched. Programs never see this marker or the next.
    pub const UNFETCHED: Self = Self(0x1a);
    /// What a function returns to native code while an error unwinds.
    pub const FAILED: Self = Self(0x22);
    pub const T: Self = Self::symbol(SymbolNumber(0));

    pub const OBJECT_TAG: u64 = 0b100;
    pub const FLOAT_TAG: u64 = 0b110;
    pub const SYMBOL_TAG: u64 = 0x32;
    pub const CHAR_TAG: u64 = 0x3a;
    /// Adding this, and rotating by `FLOAT_ROTATION`, turns three exponent bits of a common double
    /// into its tag (Melançon, Feeley and Serrano's self-tagging).
    pub const FLOAT_BIAS: u64 = (1 + 2 * Self::FLOAT_TAG) << 58;
    pub const FLOAT_ROTATION: u32 = 5;

    #[inline(always)]
    pub const fn int(number: i64) -> Option<Self> {
        match number.checked_add(number) {
            Some(doubled) => Some(Self(doubled as u64 | 1)),
            None => None,
        }
    }

    #[inline(always)]
    pub const fn small(number: i32) -> Self {
        Self(((number as i64) << 1 | 1) as u64)
    }

    #[inline(always)]
    pub fn float(number: f64) -> Option<Self> {
        let word = Self(
            number
                .to_bits()
                .wrapping_add(Self::FLOAT_BIAS)
                .rotate_left(Self::FLOAT_ROTATION),
        );
        word.is_float().then_some(word)
    }

    pub const fn symbol(symbol: SymbolNumber) -> Self {
        Self((symbol.0 as u64) << 8 | Self::SYMBOL_TAG)
    }

    pub const fn char(character: char) -> Self {
        Self((character as u64) << 8 | Self::CHAR_TAG)
    }

    #[inline(always)]
    pub const fn truth(holds: bool) -> Self {
        if holds { Self::T } else { Self::NIL }
    }

    #[inline(always)]
    pub const fn is_int(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub const fn is_cell(self) -> bool {
        self.0 & 0b11 == 0
    }

    #[inline(always)]
    pub const fn is_pair(self) -> bool {
        self.0 & 0b111 == 0
    }

    #[inline(always)]
    pub const fn is_object(self) -> bool {
        self.0 & 0b111 == Self::OBJECT_TAG
    }

    #[inline(always)]
    pub const fn is_float(self) -> bool {
        self.0 & 0b111 == Self::FLOAT_TAG
    }

    #[inline(always)]
    pub const fn is_numbered_symbol(self) -> bool {
        self.0 & 0xff == Self::SYMBOL_TAG
    }

    /// Whether a global that holds this has no value at hand.
    #[inline(always)]
    pub const fn is_vacant(self) -> bool {
        self.0 | (Self::UNSUPPLIED.0 ^ Self::UNFETCHED.0) == Self::UNFETCHED.0
    }

    /// The number in an integer word.
    #[inline(always)]
    pub const fn untag(self) -> i64 {
        self.0 as i64 >> 1
    }

    /// The number in a double word.
    #[inline(always)]
    pub const fn untag_float(self) -> f64 {
        f64::from_bits(
            self.0
                .rotate_right(Self::FLOAT_ROTATION)
                .wrapping_sub(Self::FLOAT_BIAS),
        )
    }
}
