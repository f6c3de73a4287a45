//! How numbers, indices, text and sequences are stored in the body of a `.tbc`. Instructions and
//! the parts of a module are built from these.
//!
//! Reading takes any bytes without a panic, and allocates in proportion to their length.

use cranelift_entity::{EntityRef, PrimaryMap};

use crate::id::{DataId, FuncId, GlobalId, Target, Task};
use crate::leb128;

/// Something with a form in the file. Each takes at least one byte, which bounds what a false count
/// can allocate.
pub(crate) trait Wire: Sized {
    fn write(&self, out: &mut Encoder);
    fn read(input: &mut Decoder) -> Result<Self, Malformed>;
}

/// Bytes that make no sense.
pub(crate) struct Malformed {
    /// How far into the file the decoder had come.
    pub(crate) offset: usize,
    pub(crate) what: &'static str,
}

#[derive(Default)]
pub(crate) struct Encoder {
    bytes: Vec<u8>,
    /// The index of the instruction being written, from which its targets are measured.
    pub(crate) pc: u32,
}

impl Encoder {
    pub(crate) fn byte(&mut self, byte: u8) {
        self.bytes.push(byte);
    }

    pub(crate) fn tagged(&mut self, tag: u8, content: &impl Wire) {
        self.byte(tag);
        content.write(self);
    }

    /// Writes how many items or bytes follow.
    pub(crate) fn count(&mut self, count: usize) {
        (count as u64).write(self);
    }

    fn sequence<'a, T: Wire + 'a>(&mut self, items: impl ExactSizeIterator<Item = &'a T>) {
        self.count(items.len());
        for item in items {
            item.write(self);
        }
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}

pub(crate) struct Decoder<'a> {
    bytes: &'a [u8],
    offset: usize,
    /// The index of the instruction being read, from which its targets are measured.
    pub(crate) pc: u32,
}

impl<'a> Decoder<'a> {
    /// Starts at `offset`. It takes the whole file, so that an error can name a place in that.
    pub(crate) fn new(bytes: &'a [u8], offset: usize) -> Self {
        Self {
            bytes,
            offset,
            pc: 0,
        }
    }

    pub(crate) fn is_at_end(&self) -> bool {
        self.offset == self.bytes.len()
    }

    pub(crate) fn malformed(&self, what: &'static str) -> Malformed {
        Malformed {
            offset: self.offset,
            what,
        }
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], Malformed> {
        let taken = self.bytes[self.offset..]
            .get(..count)
            .ok_or_else(|| self.malformed("an unfinished item"))?;
        self.offset += count;
        Ok(taken)
    }

    pub(crate) fn byte(&mut self) -> Result<u8, Malformed> {
        Ok(self.take(1)?[0])
    }
}

impl Wire for u64 {
    fn write(&self, out: &mut Encoder) {
        leb128::write(*self, &mut out.bytes);
    }

    fn read(input: &mut Decoder) -> Result<Self, Malformed> {
        let mut rest = &input.bytes[input.offset..];
        let number = leb128::read(&mut rest);
        input.offset = input.bytes.len() - rest.len();
        number.ok_or_else(|| input.malformed("an unfinished or overlong number"))
    }
}

/// Types that are stored as another. A row has the two types, the conversion for writing, and the
/// one for reading, which may fail.
macro_rules! stored_as {
    ($($type:ty: $stored:ty, $to:expr, $from:expr;)*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Encoder) {
                let convert: fn(Self) -> $stored = $to;
                convert(*self).write(out);
            }

            fn read(input: &mut Decoder) -> Result<Self, Malformed> {
                let convert: fn($stored) -> Option<Self> = $from;
                convert(Wire::read(input)?).ok_or_else(|| input.malformed("a number out of range"))
            }
        }
    )*};
}

/// An index, unless it is the one that `cranelift_entity` reserves.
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

/// A target is stored as its distance from the instruction, which takes fewer bytes than its index.
impl Wire for Target {
    fn write(&self, out: &mut Encoder) {
        (i64::from(self.as_u32()) - i64::from(out.pc)).write(out);
    }

    fn read(input: &mut Decoder) -> Result<Self, Malformed> {
        let index = i64::read(input)?.saturating_add(input.pc.into());
        // Any index will do here, even the reserved one: the verifier checks the range.
        u32::try_from(index)
            .map(Self::from_bits)
            .map_err(|_| input.malformed("a jump out of range"))
    }
}

impl Wire for String {
    fn write(&self, out: &mut Encoder) {
        out.count(self.len());
        out.bytes.extend(self.as_bytes());
    }

    fn read(input: &mut Decoder) -> Result<Self, Malformed> {
        let length = u32::read(input)?;
        let text = str::from_utf8(input.take(length as usize)?);
        text.map(str::to_owned)
            .map_err(|_| input.malformed("text that is not UTF-8"))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut Encoder) {
        out.sequence(self.iter());
    }

    fn read(input: &mut Decoder) -> Result<Self, Malformed> {
        (0..u32::read(input)?).map(|_| T::read(input)).collect()
    }
}

impl<K: EntityRef, T: Wire> Wire for PrimaryMap<K, T> {
    fn write(&self, out: &mut Encoder) {
        out.sequence(self.values());
    }

    fn read(input: &mut Decoder) -> Result<Self, Malformed> {
        Vec::read(input).map(Self::from)
    }
}
