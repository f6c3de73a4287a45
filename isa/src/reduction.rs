//! The ways in which a task may update a variable without reading it. The task works on a *partial*
//! value of its own, which its REQUEST merges into the variable.

/// Starts the name of a global that holds the partial value of another. The VM assigns such a
/// global when it sees fit.
pub const PARTIAL_PREFIX: &str = "partial ";

/// How partial values are merged. The number is the operand of `%defer`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    /// Terms are added or subtracted.
    Sum = 0,
    /// Factors are multiplied in.
    Product = 1,
    /// `logand`.
    And = 2,
    /// `logior`.
    Or = 3,
    /// `logxor`.
    Xor = 4,
    /// Items go in front of a list.
    Push = 5,
    /// Items go at the end of a list.
    Append = 6,
    /// The first of the greatest numbers is kept.
    Greater = 7,
    /// The first of the least.
    Less = 8,
    /// The last of the greatest.
    GreaterEq = 9,
    /// The last of the least.
    LessEq = 10,
}

impl Reduction {
    const ALL: [Self; 11] = [
        Self::Sum,
        Self::Product,
        Self::And,
        Self::Or,
        Self::Xor,
        Self::Push,
        Self::Append,
        Self::Greater,
        Self::Less,
        Self::GreaterEq,
        Self::LessEq,
    ];

    /// The reduction with this number.
    pub fn numbered(number: i64) -> Option<Self> {
        Self::ALL.into_iter().find(|known| *known as i64 == number)
    }

    /// Whether it keeps the best of several numbers. Other variables may then be assigned beside
    /// it.
    pub fn is_extremum(self) -> bool {
        match self {
            Self::Greater | Self::Less | Self::GreaterEq | Self::LessEq => true,
            Self::Sum | Self::Product | Self::And | Self::Or | Self::Xor => false,
            Self::Push | Self::Append => false,
        }
    }

    /// Whether it applies to doubles too, whose rounding depends on the order of the terms.
    pub fn rounds(self) -> bool {
        matches!(self, Self::Sum | Self::Product)
    }
}
