//! The `.tbc` file: a header, then the module in variable-length numbers.
//!
//! Encoding is a function of the module alone. Decoding takes any bytes, allocates in proportion to
//! their length, and has its own error for each way a header can be wrong. It does not check that
//! the code makes sense: `verify` does.

use std::fmt;

use cranelift_entity::{EntityRef, PrimaryMap};

use crate::{
    Arity, DataId, Datum, FuncId, Function, GlobalId, Module, Op, Position, Source, Task, leb128,
};

/// The first bytes of every `.tbc`. No UTF-8 text starts like this.
pub const MAGIC: [u8; 4] = *b"\x89TBC";

/// The version of the format that [`encode`] writes.
pub const FORMAT_VERSION: u16 = 1;

/// Magic, version, the body's length and the body's CRC-32.
const HEADER_BYTES: usize = 14;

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
                "the bytecode has format version {version}, newer than the {FORMAT_VERSION} that this tlisp reads: \
                 upgrade tlisp, or compile the source again"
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

/// The bytes of a module's `.tbc`.
pub fn encode(module: &Module) -> Vec<u8> {
    let mut body = Writer {
        bytes: Vec::new(),
        pc: 0,
    };
    module.write(&mut body);
    let length = (body.bytes.len() as u32).to_le_bytes();
    let checksum = crc32fast::hash(&body.bytes).to_le_bytes();
    [
        &MAGIC[..],
        &FORMAT_VERSION.to_le_bytes(),
        &length,
        &checksum,
        &body.bytes,
    ]
    .concat()
}

/// The module in a `.tbc`.
pub fn decode(bytes: &[u8]) -> Result<Module, DecodeError> {
    if !bytes
        .iter()
        .zip(MAGIC)
        .all(|(found, wanted)| *found == wanted)
    {
        return Err(DecodeError::NotBytecode);
    }
    let (header, body) = bytes
        .split_first_chunk::<HEADER_BYTES>()
        .ok_or(DecodeError::Truncated)?;
    let field = |at: usize| {
        u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]])
    };
    match u16::from_le_bytes([header[4], header[5]]) {
        FORMAT_VERSION => {}
        other => return Err(DecodeError::Version(other)),
    }
    match body.len().cmp(&(field(6) as usize)) {
        std::cmp::Ordering::Less => return Err(DecodeError::Truncated),
        std::cmp::Ordering::Greater => return Err(DecodeError::TrailingBytes),
        std::cmp::Ordering::Equal if crc32fast::hash(body) != field(10) => {
            return Err(DecodeError::Checksum);
        }
        std::cmp::Ordering::Equal => {}
    }
    let mut input = Reader {
        bytes,
        offset: HEADER_BYTES,
        pc: 0,
    };
    let module = Module::read(&mut input)?;
    if input.offset < bytes.len() {
        Err(input.malformed("an early end"))
    } else {
        Ok(module)
    }
}

pub(crate) struct Writer {
    bytes: Vec<u8>,
    /// The index of the instruction being written.
    pub(crate) pc: u32,
}

impl Writer {
    pub(crate) fn byte(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    fn tagged(&mut self, tag: u8, content: &impl Wire) {
        self.byte(tag);
        content.write(self);
    }

    fn sequence<'a, T: Wire + 'a>(&mut self, items: impl ExactSizeIterator<Item = &'a T>) {
        (items.len() as u64).write(self);
        items.for_each(|item| item.write(self));
    }
}

pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    offset: usize,
    /// The index of the instruction being read.
    pub(crate) pc: u32,
}

impl<'a> Reader<'a> {
    pub(crate) fn malformed(&self, what: &'static str) -> DecodeError {
        DecodeError::Malformed(self.offset, what)
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], DecodeError> {
        let taken = self.bytes[self.offset..]
            .get(..count)
            .ok_or_else(|| self.malformed("an unfinished item"))?;
        self.offset += count;
        Ok(taken)
    }

    pub(crate) fn byte(&mut self) -> Result<u8, DecodeError> {
        Ok(self.take(1)?[0])
    }
}

/// Something with a form in the file. Each takes at least one byte, which bounds what a false count
/// can allocate.
pub(crate) trait Wire: Sized {
    fn write(&self, out: &mut Writer);
    fn read(input: &mut Reader) -> Result<Self, DecodeError>;
}

impl Wire for u64 {
    fn write(&self, out: &mut Writer) {
        leb128::write(*self, &mut out.bytes);
    }

    fn read(input: &mut Reader) -> Result<Self, DecodeError> {
        let mut rest = &input.bytes[input.offset..];
        let number = leb128::read(&mut rest);
        input.offset = input.bytes.len() - rest.len();
        number.ok_or_else(|| input.malformed("an unfinished or overlong number"))
    }
}

/// Types that are stored as another, from which they may fail to convert.
macro_rules! stored_as {
    ($($type:ty: $stored:ty, $to:expr, $from:expr;)*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Writer) {
                let convert: fn(Self) -> $stored = $to;
                convert(*self).write(out);
            }

            fn read(input: &mut Reader) -> Result<Self, DecodeError> {
                let convert: fn($stored) -> Option<Self> = $from;
                convert(Wire::read(input)?).ok_or_else(|| input.malformed("a number out of range"))
            }
        }
    )*};
}

fn entity<T: EntityRef>(index: u32) -> Option<T> {
    (index < u32::MAX).then(|| T::new(index as usize))
}

stored_as! {
    i64: u64, leb128::zigzag, |n| Some(leb128::unzigzag(n));
    u32: u64, u64::from, |n| n.try_into().ok();
    i32: i64, i64::from, |n| n.try_into().ok();
    bool: u64, u64::from, |n| (n < 2).then_some(n == 1);
    char: u32, u32::from, char::from_u32;
    DataId: u32, DataId::as_u32, entity;
    FuncId: u32, FuncId::as_u32, entity;
    GlobalId: u32, GlobalId::as_u32, entity;
    Task: u32, Task::as_u32, entity;
}

impl Wire for String {
    fn write(&self, out: &mut Writer) {
        (self.len() as u64).write(out);
        out.bytes.extend(self.as_bytes());
    }

    fn read(input: &mut Reader) -> Result<Self, DecodeError> {
        let length = u32::read(input)?;
        let text = str::from_utf8(input.take(length as usize)?);
        text.map(str::to_owned)
            .map_err(|_| input.malformed("text that is not UTF-8"))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut Writer) {
        out.sequence(self.iter());
    }

    fn read(input: &mut Reader) -> Result<Self, DecodeError> {
        (0..u32::read(input)?).map(|_| T::read(input)).collect()
    }
}

impl<K: EntityRef, T: Wire> Wire for PrimaryMap<K, T> {
    fn write(&self, out: &mut Writer) {
        out.sequence(self.values());
    }

    fn read(input: &mut Reader) -> Result<Self, DecodeError> {
        Vec::read(input).map(Self::from)
    }
}

/// Structs that are stored as their fields, in this order.
macro_rules! stored_by_field {
    ($($type:ident { $($field:ident),* })*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Writer) {
                $(self.$field.write(out);)*
            }

            fn read(input: &mut Reader) -> Result<Self, DecodeError> {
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

impl Wire for Datum {
    fn write(&self, out: &mut Writer) {
        match self {
            Self::Nil => out.byte(0),
            Self::Int(number) => out.tagged(1, number),
            Self::BigInt(digits) => out.tagged(2, digits),
            // Round numbers end in zero bytes, which are dropped once they lead.
            Self::Float(bits) => out.tagged(3, &bits.swap_bytes()),
            Self::Char(character) => out.tagged(4, character),
            Self::String(text) => out.tagged(5, text),
            Self::Symbol(name) => out.tagged(6, name),
            Self::List(items, tail) => {
                out.tagged(7, items);
                tail.write(out);
            }
            Self::Vector(items) => out.tagged(8, items),
        }
    }

    fn read(input: &mut Reader) -> Result<Self, DecodeError> {
        Ok(match input.byte()? {
            0 => Self::Nil,
            1 => Self::Int(Wire::read(input)?),
            2 => Self::BigInt(Wire::read(input)?),
            3 => Self::Float(u64::read(input)?.swap_bytes()),
            4 => Self::Char(Wire::read(input)?),
            5 => Self::String(Wire::read(input)?),
            6 => Self::Symbol(Wire::read(input)?),
            7 => Self::List(Wire::read(input)?, Wire::read(input)?),
            8 => Self::Vector(Wire::read(input)?),
            _ => return Err(input.malformed("an unknown kind of constant")),
        })
    }
}

const ORIGIN: (u32, Position) = (
    0,
    Position {
        source: 0,
        line: 0,
        column: 0,
    },
);

impl Wire for Function {
    fn write(&self, out: &mut Writer) {
        self.name.write(out);
        self.exported.write(out);
        self.arity.write(out);
        self.captures.write(out);
        (self.code.len() as u64).write(out);
        for (pc, op) in (0..).zip(&self.code) {
            out.pc = pc;
            op.write(out);
        }
        // Each position is a step from the one before; the low bit of the step says that a new
        // source follows.
        (self.positions.len() as u64).write(out);
        let (mut last_pc, mut last) = ORIGIN;
        for &(pc, position) in &self.positions {
            let new_source = position.source != last.source;
            (u64::from(pc.wrapping_sub(last_pc)) << 1 | u64::from(new_source)).write(out);
            if new_source {
                position.source.write(out);
            }
            (position.line.wrapping_sub(last.line) as i32).write(out);
            position.column.write(out);
            (last_pc, last) = (pc, position);
        }
    }

    fn read(input: &mut Reader) -> Result<Self, DecodeError> {
        let (name, exported) = (Wire::read(input)?, Wire::read(input)?);
        let (arity, captures) = (Wire::read(input)?, Wire::read(input)?);
        let mut code = Vec::new();
        for pc in 0..u32::read(input)? {
            input.pc = pc;
            code.push(Op::read(input)?);
        }
        let mut positions = Vec::new();
        let (mut pc, mut position) = ORIGIN;
        for _ in 0..u32::read(input)? {
            let step = u64::read(input)?;
            pc = pc.wrapping_add((step >> 1) as u32);
            if step & 1 == 1 {
                position.source = Wire::read(input)?;
            }
            position.line = position.line.wrapping_add_signed(Wire::read(input)?);
            position.column = Wire::read(input)?;
            positions.push((pc, position));
        }
        Ok(Self {
            name,
            exported,
            arity,
            captures,
            code,
            positions,
        })
    }
}
