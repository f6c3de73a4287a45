//! The numbers and texts that a packet is made of. Reading takes any bytes, and allocates in
//! proportion to them.

use tlisp_isa::leb128;

use crate::runtime::Packet;

/// The error says what a packet has that it should not.
pub type Checked<T> = Result<T, &'static str>;

impl Packet {
    pub(super) fn new() -> Self {
        Self {
            bytes: Vec::with_capacity(64),
            words: 0,
        }
    }

    pub(super) fn number(&mut self, number: u64) {
        self.words += 1;
        leb128::write(number, &mut self.bytes);
    }

    pub(super) fn count(&mut self, count: usize) {
        self.number(count as u64);
    }

    pub(super) fn optional(&mut self, number: Option<u64>) {
        self.number(number.map_or(0, |number| number + 1));
    }

    /// A tag and a number, which count as one word.
    pub(super) fn tagged(&mut self, tag: u8, number: u64) {
        self.bytes.push(tag);
        self.number(number);
    }

    pub(super) fn tag(&mut self, tag: u8) {
        self.words += 1;
        self.bytes.push(tag);
    }

    pub(super) fn blob(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.words += bytes.len().div_ceil(8);
        self.bytes.extend(bytes);
    }
}

pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn tag(&mut self) -> Checked<u8> {
        self.0.split_off_first().copied().ok_or("an early end")
    }

    pub fn number<T: TryFrom<u64>>(&mut self) -> Checked<T> {
        leb128::read(&mut self.0)
            .ok_or("a broken number")?
            .try_into()
            .map_err(|_| "a number out of range")
    }

    pub fn optional(&mut self) -> Checked<Option<u64>> {
        Ok(self.number::<u64>()?.checked_sub(1))
    }

    pub fn blob(&mut self) -> Checked<&'a [u8]> {
        let length: usize = self.number()?;
        self.0.split_off(..length).ok_or("an early end")
    }

    pub fn text(&mut self) -> Checked<&'a str> {
        str::from_utf8(self.blob()?).map_err(|_| "text that is not UTF-8")
    }
}
