//! Turns characters into the bytes of an external format, and back.

use std::borrow::Cow;
use std::io;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use tlisp_compiler::Encoding;

/// No character takes more bytes than this.
pub const LONGEST_CHAR: usize = 4;

/// An external format.
#[derive(Clone, Copy)]
pub enum Codec {
    /// The default, before the first bytes have been seen. It holds what the user asked for.
    Unsettled(Encoding),
    /// UTF-8, with Windows-1252 for the bytes that are not.
    Lenient,
    /// One byte for each character, whose code is at most this.
    Codes(u8),
    /// An encoding of the WHATWG standard.
    Named(&'static encoding_rs::Encoding),
}

impl Codec {
    /// The format of this name. The WHATWG standard takes ASCII and Latin-1 for Windows-1252, and
    /// Common Lisp does not.
    pub fn named(name: &str, default: Encoding) -> io::Result<Self> {
        match name {
            "DEFAULT" => Ok(Self::Unsettled(default)),
            "ASCII" | "US-ASCII" => Ok(Self::Codes(0x7f)),
            "LATIN-1" | "LATIN1" | "ISO-8859-1" | "ISO8859-1" => Ok(Self::Codes(u8::MAX)),
            _ => encoding_rs::Encoding::for_label_no_replacement(name.as_bytes())
                .filter(|named| named.is_ascii_compatible() || name.starts_with("UTF-16"))
                .map(Self::Named)
                .ok_or_else(|| {
                    io::Error::other(format!("the external format :{name} is not supported"))
                }),
        }
    }

    /// Whether a byte below 128 that starts a character is that character.
    pub fn extends_ascii(self) -> bool {
        match self {
            Self::Named(encoding) => encoding.is_ascii_compatible(),
            _ => true,
        }
    }

    /// The text, if these bytes are whole characters.
    pub fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        match self {
            Self::Unsettled(_) | Self::Lenient => str::from_utf8(bytes).ok().map(Cow::Borrowed),
            Self::Codes(highest) => bytes
                .iter()
                .map(|&byte| (byte <= highest).then_some(char::from(byte)))
                .collect(),
            Self::Named(encoding) => {
                encoding.decode_without_bom_handling_and_without_replacement(bytes)
            }
        }
    }

    /// The bytes of a text, if the format has all its characters. The default is written as UTF-8.
    pub fn encode(self, text: &str) -> Option<Cow<'_, [u8]>> {
        let units = text.encode_utf16();
        match self {
            Self::Codes(highest) => text
                .chars()
                .map(|character| u8::try_from(character).ok().filter(|code| *code <= highest))
                .collect(),
            Self::Named(wide) if wide == UTF_16LE => {
                Some(units.flat_map(u16::to_le_bytes).collect())
            }
            Self::Named(wide) if wide == UTF_16BE => {
                Some(units.flat_map(u16::to_be_bytes).collect())
            }
            Self::Named(encoding) if encoding != UTF_8 => {
                let (bytes, _, has_gaps) = encoding.encode(text);
                (!has_gaps).then_some(bytes)
            }
            _ => Some(Cow::Borrowed(text.as_bytes())),
        }
    }
}
