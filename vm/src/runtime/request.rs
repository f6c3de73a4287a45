//! What a Common Lisp program can ask of its host: things to do with files, and with the system
//! around it. Only the root job asks, so each happens once, and in the program's order.

use std::time::Duration;

/// An open file. A number is never given twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileNumber(pub usize);

impl FileNumber {
    /// Standard input.
    pub const INPUT: Self = Self(0);
    /// Standard output. Only bytes come this way, since any job can print text.
    pub const OUTPUT: Self = Self(1);
    /// Standard error.
    pub const ERROR: Self = Self(2);
}

/// One thing for the host to do.
#[derive(Clone, Copy, Debug)]
pub enum Request<'a> {
    /// Opens a file, and gives its number.
    Open(Opening<'a>),
    /// Does something to an open file.
    File(FileNumber, Action<'a>),
    /// Does something outside the open files.
    System(Service<'a>),
}

impl Request<'_> {
    /// Whether it would leave a trace outside the program.
    pub fn changes_world(self) -> bool {
        match self {
            Self::Open(opening) => opening.writes || opening.start != Start::Keep,
            // A file is written only if it was opened for that.
            Self::File(..) => false,
            Self::System(service) => matches!(
                service,
                Service::Delete(_)
                    | Service::Rename(..)
                    | Service::MakeDirectory(_)
                    | Service::DeleteDirectory(_)
            ),
        }
    }
}

/// How to open a file.
#[derive(Clone, Copy, Debug)]
pub struct Opening<'a> {
    /// Its name.
    pub path: &'a str,
    /// Whether it will be read.
    pub reads: bool,
    /// Whether it will be written.
    pub writes: bool,
    /// What to do first.
    pub start: Start,
    /// The name of an external format, in capitals, such as `UTF-8` or `DEFAULT`.
    pub encoding: &'a str,
}

/// What opening does to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// Nothing.
    Keep,
    /// Goes to its end.
    Append,
    /// Makes it, or empties it.
    Create,
    /// Moves it to a name that ends in `.bak`, and makes a new one.
    Rename {
        /// Whether the old one stays once the new one is closed.
        keeps_old: bool,
    },
}

/// What can be done to an open file. Positions and lengths are in bytes.
#[derive(Clone, Copy, Debug)]
pub enum Action<'a> {
    /// Gives the next character, or nothing.
    ReadChar,
    /// Steps back over the character that was read last.
    Unread,
    /// Gives the next line, or nothing.
    ReadLine,
    /// Gives so many characters, or all that are left.
    ReadText(usize),
    /// Gives the next byte as an integer, or nothing.
    ReadByte,
    /// Gives so many bytes, or all that are left.
    ReadBytes(usize),
    /// Writes text.
    WriteText(&'a str),
    /// Writes bytes.
    WriteBytes(&'a [u8]),
    /// Passes on what has been written.
    Flush,
    /// Closes the file, unless it is closed.
    Close {
        /// Whether to remove a file that opening has made, and to bring back one that it renamed.
        aborts: bool,
    },
    /// Gives the position, or nothing if the file has none.
    Position,
    /// Sets the position, and says whether that could be done.
    Seek(u64),
    /// Gives the length, or nothing if the file has none.
    Length,
    /// Gives the column in which the text that has been written ends.
    Column,
    /// Gives the length that a text would have in the file, or nothing if it cannot be written.
    Measure(&'a str),
    /// Says whether the file is still open.
    IsOpen,
    /// Says whether a read would return at once.
    IsReady,
    /// Says whether nothing is left to read.
    HasEnded,
    /// Says whether the file is a terminal.
    IsTerminal,
}

/// What the system can do. Times are in seconds since 1970 began.
#[derive(Clone, Copy, Debug)]
pub enum Service<'a> {
    /// Says whether there is a file or directory of this name.
    Exists(&'a str),
    /// Says whether it is a symbolic link.
    IsLink(&'a str),
    /// Gives its absolute name without links, or nothing. That of a directory ends with a slash.
    TrueName(&'a str),
    /// Gives the names in a directory, if it can be read. That of a directory ends with a slash.
    Entries(&'a str),
    /// Gives the time at which a file was last written.
    WriteDate(&'a str),
    /// Removes a file.
    Delete(&'a str),
    /// Gives a file another name.
    Rename(&'a str, &'a str),
    /// Makes a directory, and those that lead to it.
    MakeDirectory(&'a str),
    /// Removes an empty directory.
    DeleteDirectory(&'a str),
    /// Gives the value of an environment variable, or nothing.
    Variable(&'a str),
    /// Gives the time of day, in microseconds.
    Now,
    /// Gives the seconds by which the local clock is ahead of UTC at a time.
    ZoneOffset(i64),
    /// Says whether daylight saving is in force at a time.
    IsSummer(i64),
    /// Gives the microseconds of processor time that the process has used.
    RunTime,
    /// Gives the names of the operating system, its release, the machine and its processor.
    Identity,
    /// Gives the release of tlisp.
    Version,
    /// Waits.
    Sleep(Duration),
}

/// What a request gives.
#[derive(Clone, Debug)]
pub enum Reply {
    /// `()`.
    Nothing,
    /// Yes or no.
    Truth(bool),
    /// A number.
    Integer(i64),
    /// A character.
    Char(char),
    /// A string. A line comes without its newline.
    Text(String),
    /// A vector of strings. A line that no newline ends comes as one of these.
    Texts(Vec<String>),
    /// A vector of bytes.
    Bytes(Vec<u8>),
}
