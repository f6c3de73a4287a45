//! The `.tbc` file: a header, then the module in variable-length numbers. The header has the magic
//! number, the format version, the length of the body and its CRC-32, with numbers in little-endian
//! order.
//!
//! Encoding is a function of the module alone. Decoding takes any bytes, allocates in proportion to
//! their length, and has its own error for each way a header can be wrong. It does not check that
//! the code makes sense: `verify` does.

use std::cmp::Ordering;
use std::fmt;

use crate::data::Datum;
use crate::module::{Arity, Function, Module, Position, Source};
use crate::op::Op;
use crate::shape::Shape;
use crate::wire::{Decoder, Encoder, Malformed, Wire};

/// The first bytes of every `.tbc`. No UTF-8 text starts like this.
pub const MAGIC: [u8; 4] = *b"\x89TBC";

/// The version of the format that [`encode`] writes.
pub const FORMAT_VERSION: u16 = 1;

/// Why some bytes are not a module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DecodeError {
    /// They do not start with [`MAGIC`].
    NotBytecode,
    /// They have a format version that this release does not know.
    Version(u16),
    /// They end early.
    Truncated,
    /// They go on after the length in the header.
    TrailingBytes,
    /// The checksum does not match.
    Checksum,
    /// The checksum matches, but the body makes no sense at this offset.
    Malformed(usize, &'static str),
}

impl fmt::Display for DecodeError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotBytecode => write!(
                out,
                "this is not tlisp bytecode: the magic number is missing"
            ),
            Self::Version(version) if *version > FORMAT_VERSION => write!(
                out,
                "the bytecode has format version {version}, newer than the {FORMAT_VERSION} that \
                 this tlisp reads: upgrade tlisp, or compile the source again"
            ),
            Self::Version(version) => write!(
                out,
                "the bytecode is damaged: there is no format version {version}"
            ),
            Self::Truncated => write!(out, "the bytecode is truncated: copy or compile it again"),
            Self::TrailingBytes => write!(
                out,
                "the bytecode is damaged: there are bytes after its end"
            ),
            Self::Checksum => write!(out, "the bytecode is damaged: its checksum does not match"),
            Self::Malformed(offset, what) => write!(
                out,
                "the bytecode is malformed: {what} before byte {offset}"
            ),
        }
    }
}

impl std::error::Error for DecodeError {}

impl From<Malformed> for DecodeError {
    fn from(malformed: Malformed) -> Self {
        Self::Malformed(malformed.offset, malformed.what)
    }
}

/// The bytes of a module's `.tbc`.
pub fn encode(module: &Module) -> Vec<u8> {
    let mut out = Encoder::default();
    module.write(&mut out);
    let body = out.into_bytes();
    let length = (body.len() as u32).to_le_bytes();
    let checksum = crc32fast::hash(&body).to_le_bytes();
    [
        &MAGIC[..],
        &FORMAT_VERSION.to_le_bytes(),
        &length,
        &checksum,
        &body,
    ]
    .concat()
}

/// The module in a `.tbc`.
pub fn decode(bytes: &[u8]) -> Result<Module, DecodeError> {
    let body = checked_body(bytes)?;
    let mut input = Decoder::new(bytes, bytes.len() - body.len());
    let module = Module::read(&mut input)?;
    if !input.is_at_end() {
        return Err(input.malformed("an early end").into());
    }
    Ok(module)
}

/// What follows the header, if the header agrees with it.
fn checked_body(mut bytes: &[u8]) -> Result<&[u8], DecodeError> {
    // A file that ends inside the magic number is truncated bytecode, and not something else.
    if !bytes.starts_with(&MAGIC) && !MAGIC.starts_with(bytes) {
        return Err(DecodeError::NotBytecode);
    }
    header_field::<{ MAGIC.len() }>(&mut bytes)?;
    let version = u16::from_le_bytes(header_field(&mut bytes)?);
    let length = u32::from_le_bytes(header_field(&mut bytes)?);
    let checksum = u32::from_le_bytes(header_field(&mut bytes)?);
    if version != FORMAT_VERSION {
        return Err(DecodeError::Version(version));
    }
    match bytes.len().cmp(&(length as usize)) {
        Ordering::Less => Err(DecodeError::Truncated),
        Ordering::Greater => Err(DecodeError::TrailingBytes),
        Ordering::Equal if crc32fast::hash(bytes) != checksum => Err(DecodeError::Checksum),
        Ordering::Equal => Ok(bytes),
    }
}

/// Takes the next field of the header off the front.
fn header_field<const BYTES: usize>(bytes: &mut &[u8]) -> Result<[u8; BYTES], DecodeError> {
    let (field, rest) = bytes.split_first_chunk().ok_or(DecodeError::Truncated)?;
    *bytes = rest;
    Ok(*field)
}

/// Structs that are stored as their fields, in this order.
macro_rules! stored_by_field {
    ($($type:ident { $($field:ident),* })*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Encoder) {
                $(self.$field.write(out);)*
            }

            fn read(input: &mut Decoder) -> Result<Self, Malformed> {
                Ok(Self { $($field: Wire::read(input)?),* })
            }
        }
    )*};
}

stored_by_field! {
    Module { sources, data, globals, functions }
    Source { name, checksum }
    Arity { required, optional, rest }
}

/// The byte that starts each kind of constant.
mod tag {
    pub const NIL: u8 = 0;
    pub const INT: u8 = 1;
    pub const BIG_INT: u8 = 2;
    pub const FLOAT: u8 = 3;
    pub const CHAR: u8 = 4;
    pub const STRING: u8 = 5;
    pub const SYMBOL: u8 = 6;
    pub const LIST: u8 = 7;
    pub const VECTOR: u8 = 8;
    pub const SINGLE: u8 = 9;
    pub const OBJECT: u8 = 10;
}

impl Wire for Datum {
    fn write(&self, out: &mut Encoder) {
        match self {
            Self::Nil => out.byte(tag::NIL),
            Self::Int(number) => out.tagged(tag::INT, number),
            Self::BigInt(digits) => out.tagged(tag::BIG_INT, digits),
            // The low bytes of a round number are zero. Swapped to the top, they take no room.
            Self::Float(bits) => out.tagged(tag::FLOAT, &bits.swap_bytes()),
            Self::Char(character) => out.tagged(tag::CHAR, character),
            Self::String(text) => out.tagged(tag::STRING, text),
            Self::Symbol(name) => out.tagged(tag::SYMBOL, name),
            Self::List(items, tail) => {
                out.tagged(tag::LIST, items);
                tail.write(out);
            }
            Self::Vector(items) => out.tagged(tag::VECTOR, items),
            Self::Single(bits) => out.tagged(tag::SINGLE, &bits.swap_bytes()),
            Self::Object(shape, parts) => {
                out.byte(tag::OBJECT);
                out.byte(*shape as u8);
                parts.write(out);
            }
        }
    }

    fn read(input: &mut Decoder) -> Result<Self, Malformed> {
        Ok(match input.byte()? {
            tag::NIL => Self::Nil,
            tag::INT => Self::Int(Wire::read(input)?),
            tag::BIG_INT => Self::BigInt(Wire::read(input)?),
            tag::FLOAT => Self::Float(u64::read(input)?.swap_bytes()),
            tag::CHAR => Self::Char(Wire::read(input)?),
            tag::STRING => Self::String(Wire::read(input)?),
            tag::SYMBOL => Self::Symbol(Wire::read(input)?),
            tag::LIST => Self::List(Wire::read(input)?, Wire::read(input)?),
            tag::VECTOR => Self::Vector(Wire::read(input)?),
            tag::SINGLE => Self::Single(u32::read(input)?.swap_bytes()),
            tag::OBJECT => match Shape::numbered(input.byte()?.into()) {
                Some(shape) => Self::Object(shape, Wire::read(input)?),
                None => return Err(input.malformed("an unknown shape")),
            },
            _ => return Err(input.malformed("an unknown kind of constant")),
        })
    }
}

impl Wire for Function {
    fn write(&self, out: &mut Encoder) {
        self.name.write(out);
        self.exported.write(out);
        self.arity.write(out);
        self.captures.write(out);
        write_code(&self.code, out);
        write_positions(&self.positions, out);
    }

    fn read(input: &mut Decoder) -> Result<Self, Malformed> {
        Ok(Self {
            name: Wire::read(input)?,
            exported: Wire::read(input)?,
            arity: Wire::read(input)?,
            captures: Wire::read(input)?,
            code: read_code(input)?,
            positions: read_positions(input)?,
        })
    }
}

fn write_code(code: &[Op], out: &mut Encoder) {
    out.count(code.len());
    for (pc, op) in (0..).zip(code) {
        out.pc = pc;
        op.write(out);
    }
}

fn read_code(input: &mut Decoder) -> Result<Vec<Op>, Malformed> {
    let mut code = Vec::new();
    for pc in 0..u32::read(input)? {
        input.pc = pc;
        code.push(Op::read(input)?);
    }
    Ok(code)
}

/// What the first position of a function is measured from.
const ORIGIN: Position = Position {
    source: 0,
    line: 0,
    column: 0,
};

/// The instruction and the line of each position are stored as steps from the one before. The low
/// bit of the first step says that a new source follows.
fn write_positions(positions: &[(u32, Position)], out: &mut Encoder) {
    out.count(positions.len());
    let mut last_pc = 0;
    let mut last = ORIGIN;
    for &(pc, position) in positions {
        let new_source = position.source != last.source;
        (u64::from(pc.wrapping_sub(last_pc)) << 1 | u64::from(new_source)).write(out);
        if new_source {
            position.source.write(out);
        }
        (position.line.wrapping_sub(last.line) as i32).write(out);
        position.column.write(out);
        last_pc = pc;
        last = position;
    }
}

fn read_positions(input: &mut Decoder) -> Result<Vec<(u32, Position)>, Malformed> {
    let mut positions = Vec::new();
    let mut pc = 0_u32;
    let mut position = ORIGIN;
    for _ in 0..u32::read(input)? {
        let step = u64::read(input)?;
        pc = pc.wrapping_add((step >> 1) as u32);
        let new_source = step & 1 == 1;
        if new_source {
            position.source = Wire::read(input)?;
        }
        position.line = position.line.wrapping_add_signed(Wire::read(input)?);
        position.column = Wire::read(input)?;
        positions.push((pc, position));
    }
    Ok(positions)
}
