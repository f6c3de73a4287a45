//! The instructions of the stack machine that makes the values of a packet.

pub const END: u8 = 0;
pub const NIL: u8 = 1;
pub const UNSUPPLIED: u8 = 2;
pub const INT: u8 = 3;
pub const FLOAT: u8 = 4;
pub const CHAR: u8 = 5;
pub const CONSTANT: u8 = 6;
pub const AGAIN: u8 = 7;
/// Pops a value into the box below it, and pops that.
pub const FILL: u8 = 8;
// What these make is numbered.
pub const PAIR: u8 = 9;
pub const SYMBOL: u8 = 10;
pub const HANDLE: u8 = 11;
pub const BOX: u8 = 12;
// Any other object: one of these, which says what its head is, then its kind, and that head.
pub const NO_HEAD: u8 = 13;
pub const CHARACTERS: u8 = 14;
pub const INTEGER: u8 = 15;
pub const FUNCTION: u8 = 16;
pub const PACKED: u8 = 17;
pub const TRACE: u8 = 18;

/// Like the first few, what this makes is not numbered.
pub const SINGLE: u8 = 19;
/// Followed by the number of a cell, the index of a part, and the number of the cell to put there.
pub const TIE: u8 = 20;
/// Makes an empty hash table, which is numbered.
pub const TABLE: u8 = 21;
/// Pops a value, its key and a table, and adds the entry.
pub const PUT: u8 = 22;
