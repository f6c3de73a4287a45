//! A value in one machine word, with no ownership. Each common test is a single mask.
//!
//! | Low bits | Meaning |
//! |---|---|
//! | `xx1` | a 63-bit integer |
//! | `000` | the address of a pair |
//! | `100` | the address, plus 4, of any other object |
//! | `010` | `()`, a marker, a numbered symbol, a character or a single float, told apart by the low byte |
//! | `110` | a double that is zero, or between 2^-63 and 2^65 in size; other doubles are objects |

/// The index of a symbol's spelling in its machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SymbolNumber(pub u32);

/// A set of words that one mask and one comparison recognise.
#[derive(Clone, Copy)]
pub struct Tag {
    mask: u64,
    bits: u64,
}

impl Tag {
    pub const INT: Self = Self::new(0b1, 0b1);
    /// A pair or an object.
    pub const CELL: Self = Self::new(0b11, 0b00);
    pub const PAIR: Self = Self::new(0b111, 0b000);
    pub const OBJECT: Self = Self::new(0b111, 0b100);
    pub const FLOAT: Self = Self::new(0b111, 0b110);
    /// An immediate that is no number.
    pub const OTHER_ATOM: Self = Self::new(0x47, 0b010);
    /// Its bits are the word's upper half.
    pub const SINGLE: Self = Self::new(0xff, 0x42);
    pub const SYMBOL: Self = Self::new(0xff, 0x32);
    pub const CHAR: Self = Self::new(0xff, 0x3a);
    /// Either marker that a global without a value at hand holds. They differ in one bit.
    pub const VACANT: Self = Self::new(
        !(Word::UNSUPPLIED.0 ^ Word::UNFETCHED.0),
        Word::UNSUPPLIED.0,
    );

    const fn new(mask: u64, bits: u64) -> Self {
        Self { mask, bits }
    }

    /// For a code generator, which must write the test itself.
    #[cfg(feature = "native")]
    pub const fn mask(self) -> u64 {
        self.mask
    }

    /// What the masked bits are.
    pub const fn bits(self) -> u64 {
        self.bits
    }
}

/// Like a raw pointer, a word proves nothing about what it points to: only `unsafe` code follows
/// it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub(super) u64);

impl Word {
    pub const NIL: Self = Self(0x02);
    /// An argument that was left out, or a global that has no value.
    pub const UNSUPPLIED: Self = Self(0x0a);
    /// A global that a task has not yet touched. Programs never see this marker or the next.
    pub const UNFETCHED: Self = Self(0x1a);
    /// What a function returns to native code while an error unwinds.
    pub const FAILED: Self = Self(0x22);
    pub const T: Self = Self::symbol(SymbolNumber(0));

    /// How far a character's code, or a symbol's number, lies above its tag.
    pub const ATOM_SHIFT: u32 = 8;
    /// Adding this, and rotating by `FLOAT_ROTATION`, turns three exponent bits of a common double
    /// into its tag (Melançon, Feeley and Serrano's self-tagging).
    pub const FLOAT_BIAS: u64 = (1 + 2 * Tag::FLOAT.bits) << 58;
    pub const FLOAT_ROTATION: u32 = 5;

    /// # Safety
    /// If the bits are not those of a value, the word is never used as one.
    #[inline(always)]
    pub const unsafe fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// The integer word of a number's low 63 bits.
    #[inline(always)]
    pub const fn wrapping_int(number: i64) -> Self {
        Self((number << 1 | 1) as u64)
    }

    #[inline(always)]
    pub const fn int(number: i64) -> Option<Self> {
        match number.checked_add(number) {
            Some(doubled) => Some(Self(doubled as u64 | 1)),
            None => None,
        }
    }

    #[inline(always)]
    pub const fn small(number: i32) -> Self {
        Self::wrapping_int(number as i64)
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

    #[inline(always)]
    pub const fn single(number: f32) -> Self {
        Self((number.to_bits() as u64) << u32::BITS | Tag::SINGLE.bits)
    }

    /// The number in the word of a single float.
    #[inline(always)]
    pub const fn untag_single(self) -> f32 {
        f32::from_bits((self.0 >> u32::BITS) as u32)
    }

    pub const fn symbol(symbol: SymbolNumber) -> Self {
        Self((symbol.0 as u64) << Self::ATOM_SHIFT | Tag::SYMBOL.bits)
    }

    pub const fn char(character: char) -> Self {
        Self((character as u64) << Self::ATOM_SHIFT | Tag::CHAR.bits)
    }

    #[inline(always)]
    pub const fn truth(holds: bool) -> Self {
        if holds { Self::T } else { Self::NIL }
    }

    #[inline(always)]
    pub const fn has(self, tag: Tag) -> bool {
        self.0 & tag.mask == tag.bits
    }

    /// One test for two words.
    #[inline(always)]
    pub const fn are_ints(a: Self, b: Self) -> bool {
        Self(a.0 & b.0).is_int()
    }

    #[inline(always)]
    pub const fn is_int(self) -> bool {
        self.has(Tag::INT)
    }

    #[inline(always)]
    pub const fn is_cell(self) -> bool {
        self.has(Tag::CELL)
    }

    #[inline(always)]
    pub const fn is_pair(self) -> bool {
        self.has(Tag::PAIR)
    }

    #[inline(always)]
    pub const fn is_object(self) -> bool {
        self.has(Tag::OBJECT)
    }

    #[inline(always)]
    pub const fn is_float(self) -> bool {
        self.has(Tag::FLOAT)
    }

    #[inline(always)]
    pub const fn is_numbered_symbol(self) -> bool {
        self.has(Tag::SYMBOL)
    }

    /// Whether a global that holds this has no value at hand.
    #[inline(always)]
    pub const fn is_vacant(self) -> bool {
        self.has(Tag::VACANT)
    }

    /// The number in an integer word.
    #[inline(always)]
    pub const fn untag(self) -> i64 {
        self.0 as i64 >> 1
    }

    /// The code in a character word, or the number in a symbol word.
    #[inline(always)]
    pub const fn untag_atom(self) -> u32 {
        (self.0 >> Self::ATOM_SHIFT) as u32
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
