//! LEB128: numbers in seven bits a byte, low bits first. That is the form that they have in a
//! `.tbc`, and between machines.

/// How many bits of the number each byte holds.
const BITS_PER_BYTE: usize = 7;

/// The remaining bit, which is set in every byte but the last.
const MORE: u8 = 1 << BITS_PER_BYTE;

/// Appends a number.
#[inline]
pub fn write(mut number: u64, out: &mut Vec<u8>) {
    while number >= u64::from(MORE) {
        out.push(number as u8 | MORE);
        number >>= BITS_PER_BYTE;
    }
    out.push(number as u8);
}

/// Takes a number off the front, unless it is unfinished or has more than 64 bits.
#[inline]
pub fn read(bytes: &mut &[u8]) -> Option<u64> {
    // The tenth byte can reach beyond 64 bits, and the wider type keeps those for the check.
    let mut number = 0_u128;
    for shift in (0..u64::BITS).step_by(BITS_PER_BYTE) {
        let byte = *bytes.split_off_first()?;
        number |= u128::from(byte & !MORE) << shift;
        if byte < MORE {
            return number.try_into().ok();
        }
    }
    None
}

/// Folds the sign into the lowest bit, so that small numbers of either sign are short.
pub fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> (i64::BITS - 1))) as u64
}

/// Undoes [`zigzag`].
pub fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}
