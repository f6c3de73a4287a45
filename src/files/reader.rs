//! A buffer of input, from which bytes, characters and lines are taken.
//!
//! It holds bytes, and decodes them only as they are taken. So a position is exact, and text and
//! bytes can be mixed. The default format is found as that of a source file is, but a carriage
//! return stays, as it does in SBCL. No more is asked of the source than the request in hand needs,
//! so a program can hold a dialogue.

use std::io::{self, Read};

use encoding_rs::WINDOWS_1252;
use tlisp_compiler::limits::FILE_BYTES;
use tlisp_vm::request::{Action, Reply};

use super::codec::{Codec, LONGEST_CHAR};
use super::{BUFFER_BYTES, refusal};

pub struct Reader {
    pub codec: Codec,
    /// How messages call the source.
    name: String,
    /// The bytes from `next` up to `end` have been fetched, and not yet taken.
    buffer: Vec<u8>,
    next: usize,
    end: usize,
    /// The bytes of the character that can be unread, or 0.
    last_length: usize,
    /// Whether a byte has had to be read as Windows-1252. Only the first gets a warning.
    has_guessed: bool,
}

impl Reader {
    pub fn new(codec: Codec, name: String) -> Self {
        Self {
            codec,
            name,
            buffer: Vec::new(),
            next: 0,
            end: 0,
            last_length: 0,
            has_guessed: false,
        }
    }

    fn unread(&self) -> &[u8] {
        &self.buffer[self.next..self.end]
    }

    /// By how much the source is ahead of the program.
    pub fn unread_bytes(&self) -> usize {
        self.end - self.next
    }

    /// Forgets what has been fetched, since the source has moved.
    pub fn discard(&mut self) {
        self.next = self.end;
        self.last_length = 0;
    }

    /// Whether the buffer is sure to be enough for an action.
    pub fn can_answer(&self, action: Action) -> bool {
        match action {
            Action::Unread => true,
            Action::ReadChar | Action::ReadByte => self.unread_bytes() >= LONGEST_CHAR,
            Action::ReadLine => self.codec.extends_ascii() && self.unread().contains(&b'\n'),
            _ => false,
        }
    }

    /// Does one of the actions that read. It sets `warning` when it first has to guess.
    pub fn act(
        &mut self,
        action: Action,
        source: &mut dyn Read,
        warning: &mut Option<String>,
    ) -> io::Result<Reply> {
        let had_guessed = self.has_guessed;
        let reply = match action {
            Action::ReadChar => self.take_char(source)?.map_or(Reply::Nothing, Reply::Char),
            Action::Unread => self.step_back()?,
            Action::ReadLine => self.take_line(source)?,
            Action::ReadText(count) => Reply::Text(self.take_text(count, source)?),
            Action::ReadByte if self.has(1, source)? => Reply::Integer(self.take(1)[0].into()),
            Action::ReadByte => Reply::Nothing,
            Action::ReadBytes(count) => Reply::Bytes(self.take_bytes(count, source)?),
            Action::HasEnded => Reply::Truth(!self.has(1, source)?),
            _ => return Err(refusal("output")),
        };
        if self.has_guessed && !had_guessed {
            *warning = Some(format!(
                "warning: {} is not UTF-8, so it is read as Windows-1252 (see --encoding)\n",
                self.name
            ));
        }
        Ok(reply)
    }

    /// Fetches more, and says whether there was any.
    #[cold]
    fn fetch(&mut self, source: &mut dyn Read) -> io::Result<bool> {
        let start = self.next - self.last_length;
        if start > 0 {
            self.buffer.copy_within(start..self.end, 0);
            self.next -= start;
            self.end -= start;
        }
        if self.buffer.len() < self.end + BUFFER_BYTES {
            self.buffer.resize(self.end + BUFFER_BYTES, 0);
        }
        loop {
            match source.read(&mut self.buffer[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => {
                    let count = read?;
                    self.end += count;
                    return Ok(count > 0);
                }
            }
        }
    }

    /// Whether so many bytes are left. If so, they are in the buffer.
    fn has(&mut self, count: usize, source: &mut dyn Read) -> io::Result<bool> {
        while self.unread_bytes() < count {
            if !self.fetch(source)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn take(&mut self, count: usize) -> &[u8] {
        self.last_length = 0;
        self.next += count;
        &self.buffer[self.next - count..self.next]
    }

    fn take_bytes(&mut self, count: usize, source: &mut dyn Read) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() < count && self.has(1, source)? {
            let piece = self.unread_bytes().min(count - bytes.len());
            bytes.extend(self.take(piece));
        }
        Ok(bytes)
    }

    /// Says whether any text is left. The first bytes settle the default format.
    fn has_text(&mut self, source: &mut dyn Read) -> io::Result<bool> {
        if !self.has(1, source)? {
            return Ok(false);
        }
        if let Codec::Unsettled(asked) = self.codec {
            let (found, mark_length) = asked.of_stream(self.unread());
            self.codec = found.map_or(Codec::Lenient, Codec::Named);
            self.take(mark_length);
            return self.has(1, source);
        }
        Ok(true)
    }

    fn take_char(&mut self, source: &mut dyn Read) -> io::Result<Option<char>> {
        if !self.has_text(source)? {
            return Ok(None);
        }
        let first = self.buffer[self.next];
        let (character, length) = if first.is_ascii() && self.codec.extends_ascii() {
            (char::from(first), 1)
        } else {
            self.decode_char(source)?
        };
        self.next += length;
        self.last_length = length;
        Ok(Some(character))
    }

    /// The next character and its length: the fewest bytes that are a text.
    fn decode_char(&mut self, source: &mut dyn Read) -> io::Result<(char, usize)> {
        let first_of = |codec: Codec, bytes: &[u8]| codec.decode(bytes)?.chars().next();
        for length in 1..=LONGEST_CHAR {
            // No character goes on past a newline, and a dialogue has nothing after one yet.
            let ends_line =
                self.codec.extends_ascii() && self.unread()[..length - 1].ends_with(b"\n");
            if ends_line || !self.has(length, source)? {
                break;
            }
            if let Some(character) = first_of(self.codec, &self.unread()[..length]) {
                return Ok((character, length));
            }
        }
        if matches!(self.codec, Codec::Lenient)
            && let Some(character) = first_of(Codec::Named(WINDOWS_1252), &self.unread()[..1])
        {
            self.has_guessed = true;
            return Ok((character, 1));
        }
        Err(io::Error::other(format!(
            "{} has bytes that are not text in its encoding",
            self.name
        )))
    }

    fn step_back(&mut self) -> io::Result<Reply> {
        if self.last_length == 0 {
            return Err(io::Error::other("there is no character to unread"));
        }
        self.next -= std::mem::take(&mut self.last_length);
        Ok(Reply::Nothing)
    }

    fn take_text(&mut self, count: usize, source: &mut dyn Read) -> io::Result<String> {
        let mut text = String::new();
        for _ in 0..count {
            let Some(character) = self.take_char(source)? else {
                break;
            };
            text.push(character);
            check_size(text.len())?;
        }
        Ok(text)
    }

    fn take_line(&mut self, source: &mut dyn Read) -> io::Result<Reply> {
        if !self.has_text(source)? {
            return Ok(Reply::Nothing);
        }
        if let Some(line) = self.take_buffered_line() {
            return Ok(Reply::Text(line));
        }
        let mut line = String::new();
        loop {
            match self.take_char(source)? {
                Some('\n') => return Ok(Reply::Text(line)),
                Some(character) => line.push(character),
                None => return Ok(Reply::Texts(vec![line])),
            }
            check_size(line.len())?;
        }
    }

    /// The usual line lies whole in the buffer, and can be decoded at once.
    fn take_buffered_line(&mut self) -> Option<String> {
        if !self.codec.extends_ascii() {
            return None;
        }
        let length = self.unread().iter().position(|byte| *byte == b'\n')?;
        let line = self.codec.decode(&self.unread()[..length])?.into_owned();
        self.take(length + 1);
        Some(line)
    }
}

/// A device may never end, and what is gathered here does not count against the heap's limit.
fn check_size(bytes: usize) -> io::Result<()> {
    if bytes > FILE_BYTES {
        let megabytes = FILE_BYTES >> 20;
        return Err(io::Error::other(format!(
            "the text is longer than {megabytes}M"
        )));
    }
    Ok(())
}
