//! Turns the bytes of a file into text. However a file was saved, the rest of the compiler sees
//! UTF-8 with `\n`.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use tlisp_isa::Position;

use super::diagnostic::Diagnostic;
use super::limits::FILE_BYTES;

/// How much of a file is looked at to tell UTF-16 from other encodings.
const SAMPLE_BYTES: usize = 1024;

/// The encoding of text that has no byte-order mark. By default it is UTF-8 or UTF-16, or else
/// Windows-1252.
#[derive(Clone, Copy, Debug, Default)]
pub struct Encoding(Option<&'static encoding_rs::Encoding>);

impl Encoding {
    /// The encoding with this label of the WHATWG standard, such as `latin2` or `shift_jis`.
    pub fn named(label: &str) -> Option<Self> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(|named| Self(Some(named)))
    }

    /// Whether text that starts with this line, up to its first line feed, can be decoded a line at
    /// a time.
    pub fn keeps_lines_apart(self, first_line: &[u8]) -> bool {
        let is_utf16 = first_line.contains(&0)
            || first_line.starts_with(b"\xff\xfe")
            || first_line.starts_with(b"\xfe\xff");
        !is_utf16
            && self
                .0
                .is_none_or(encoding_rs::Encoding::is_ascii_compatible)
    }

    /// The encoding of a stream that starts with these bytes, and the length of its mark. There is
    /// none yet if it is UTF-8 or else Windows-1252, which only the later bytes can tell.
    pub fn of_stream(self, start: &[u8]) -> (Option<&'static encoding_rs::Encoding>, usize) {
        if let Some((marked, mark_length)) = encoding_rs::Encoding::for_bom(start) {
            return (Some(marked), mark_length);
        }
        let wide = Some(unmarked_encoding(start)).filter(|found| !found.is_ascii_compatible());
        (self.0.or(wide), 0)
    }

    /// The encoding of the lines that follow this one: a mark holds for all of them.
    pub fn after(self, first_line: &[u8]) -> Self {
        match encoding_rs::Encoding::for_bom(first_line) {
            Some((marked, _)) => Self(Some(marked)),
            None => self,
        }
    }
}

/// A decoded source file.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The name that a module records: the same wherever the project's folder lies.
    pub name: String,
    /// The path that messages show, and that `load` starts from.
    pub path: PathBuf,
    /// The text.
    pub text: String,
    /// The line of a longer input at which the text starts.
    pub first_line: u32,
    /// The encoding that was asked for, which also holds for the files that this one loads.
    pub encoding: Encoding,
    /// The byte of `text` at which decoding had to guess or give up.
    doubt: Option<(usize, Doubt)>,
}

#[derive(Clone, Copy, Debug)]
enum Doubt {
    Guessed,
    Undecodable,
}

impl SourceFile {
    /// Reads and decodes a file.
    pub fn read(path: &Path, encoding: Encoding) -> io::Result<Self> {
        let bytes = read_bounded(std::fs::File::open(path)?)?;
        Ok(Self::from_bytes(path, &bytes, encoding))
    }

    /// Decodes the contents of a file.
    pub fn from_bytes(path: &Path, bytes: &[u8], asked: Encoding) -> Self {
        let unmarked = || (asked.0.unwrap_or_else(|| unmarked_encoding(bytes)), 0);
        let (encoding, mark_length) =
            encoding_rs::Encoding::for_bom(bytes).unwrap_or_else(unmarked);
        let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
        let mut file = Self {
            encoding: asked,
            ..Self::from_text(path, &text)
        };
        if damaged {
            file.doubt = file
                .text
                .find(char::REPLACEMENT_CHARACTER)
                .map(|at| (at, Doubt::Undecodable));
        } else if encoding == WINDOWS_1252 && asked.0.is_none() {
            file.doubt = file
                .text
                .find(|character: char| !character.is_ascii())
                .map(|at| (at, Doubt::Guessed));
        }
        file
    }

    /// Takes text that is already decoded.
    pub fn from_text(path: &Path, text: &str) -> Self {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        // DOS editors end a file with Ctrl-Z, and CP/M ones pad the last block with more.
        let end = text.trim_end_matches(['\x1a', '\r', '\n']).len();
        let text = text[end..]
            .find('\x1a')
            .map_or(text, |mark| &text[..end + mark]);
        Self {
            name: path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            path: path.to_owned(),
            text: text.replace("\r\n", "\n").replace('\r', "\n"),
            first_line: 1,
            encoding: Encoding::default(),
            doubt: None,
        }
    }

    /// The checksum that a module records.
    pub fn checksum(&self) -> u32 {
        crc32fast::hash(self.text.as_bytes())
    }

    /// What a user should know about the decoding of this file, which is source number `source`.
    pub fn decoding_diagnostic(&self, source: u32) -> Option<Diagnostic> {
        let (offset, doubt) = self.doubt?;
        let mut lines = self.text[..offset].split('\n');
        let line = self.first_line + lines.clone().count() as u32 - 1;
        let column = lines.next_back().map_or(0, |text| text.chars().count()) as u32 + 1;
        let position = Some(Position {
            source,
            line,
            column,
        });
        let diagnostic = match doubt {
            Doubt::Guessed => Diagnostic::warning(
                position,
                "this file is not UTF-8, so it is read as Windows-1252",
            ),
            Doubt::Undecodable => {
                Diagnostic::error(position, "these bytes are not text in the file's encoding")
            }
        };
        let help = "save the file as UTF-8, or name its encoding with --encoding";
        Some(diagnostic.with_help(help.to_owned()))
    }
}

/// Reads to the end, or fails once there is more than a file may hold, as with a device that never
/// ends.
pub fn read_bounded(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > FILE_BYTES {
        return Err(io::Error::other(format!(
            "it is larger than {}M",
            FILE_BYTES >> 20
        )));
    }
    Ok(bytes)
}

/// Programs are mostly ASCII, which UTF-16 pads with a zero byte on one side.
fn unmarked_encoding(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let mostly_zero = |side: usize| {
        let zeros = sample.chunks_exact(2).filter(|unit| unit[side] == 0);
        let units = sample.len() / 2;
        zeros.count() > units / 2
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
