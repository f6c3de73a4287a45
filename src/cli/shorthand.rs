//! Rewrites the short ways to run a program into `tlisp COMMAND ... -- ARGS`, which is all that the
//! parser knows.
//!
//! It only moves the command's name to the front, and inserts `run` and `--`. Which flags exist,
//! and which of them take a value, is asked of the parser's own grammar.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::{Arg, Command};

/// The place of the command's name, after the name of the executable.
pub const COMMAND: usize = 1;

/// The words of the command line, in full.
pub fn expand(mut grammar: Command, mut words: Vec<OsString>) -> Vec<OsString> {
    // This gives each command the global flags and `--help`.
    grammar.build();
    let run = grammar.find_subcommand("run").expect("`run` is a command");
    let leading = skip_flags(run, &words, COMMAND, |_| true);
    if words
        .get(leading.end)
        .is_some_and(|word| word == "--script")
    {
        // Without a file, the script comes from standard input. Every word after one is the program's.
        match words.len() - leading.end {
            1 => words.push("-".into()),
            2 => {}
            _ => words.insert(leading.end + 2, "--".into()),
        }
        words[leading.end] = "--dialect=common".into();
        words.insert(COMMAND, "run".into());
        return words;
    }
    let first = words.get(leading.end).filter(|word| !looks_like_flag(word));
    let is_short = leading.has_expression
        || first.is_some_and(|word| grammar.find_subcommand(word).is_none() && is_path(word));
    if is_short {
        words.insert(COMMAND, "run".into());
    } else if first.is_some() {
        // This goes for a mistyped command too, for which the parser then has a suggestion.
        words[COMMAND..=leading.end].rotate_right(1);
    }
    if let Some(name) = words.get(COMMAND)
        && let Some(command) = grammar.find_subcommand(name)
        && matches!(command.get_name(), "run" | "simulate")
        && let Some(start) = start_of_arguments(command, &words, is_short)
    {
        words.insert(start, "--".into());
    }
    words
}

/// Where the program's own arguments start, unless it has none or `--` already says so.
///
/// A script has to be able to take flags of its own. After a command's name, an unknown flag is
/// more likely a mistake, and is left for the parser to refuse.
fn start_of_arguments(command: &Command, words: &[OsString], is_short: bool) -> Option<usize> {
    let before = skip_flags(command, words, COMMAND + 1, |_| true);
    let start = if before.has_expression {
        before.end
    } else {
        let file = words.get(before.end)?;
        if looks_like_flag(file) {
            return None;
        }
        // After a file, `-e` is the script's own flag.
        skip_flags(command, words, before.end + 1, |flag| !is_expression(flag)).end
    };
    let word = words.get(start)?;
    let takes_flags = is_short && !before.has_expression;
    (word != "--" && (takes_flags || !looks_like_flag(word))).then_some(start)
}

/// Some flags in a row.
struct FlagRun {
    /// The index of the word after them.
    end: usize,
    /// Whether `-e` is among them.
    has_expression: bool,
}

/// Passes over the flags of `command` that are `wanted`, with their values.
fn skip_flags(
    command: &Command,
    words: &[OsString],
    start: usize,
    wanted: impl Fn(&Arg) -> bool,
) -> FlagRun {
    let mut flags = FlagRun {
        end: start,
        has_expression: false,
    };
    while let Some((flag, has_value)) = words
        .get(flags.end)
        .and_then(|word| find_flag(command, word))
        && wanted(flag)
    {
        flags.has_expression |= is_expression(flag);
        flags.end += 1;
        let value_follows = flag.get_action().takes_values() && !has_value;
        if value_follows {
            flags.end += 1;
        }
    }
    flags
}

/// The flag that a word names, and whether the word has the value too, as `--workers=2` and `-j2`
/// do.
fn find_flag<'a>(command: &'a Command, word: &OsStr) -> Option<(&'a Arg, bool)> {
    let word = word.to_string_lossy();
    if let Some(long) = word.strip_prefix("--") {
        let name = long.split_once('=').map_or(long, |(name, _)| name);
        let flag = command
            .get_arguments()
            .find(|flag| flag.get_long() == Some(name))?;
        return Some((flag, name != long));
    }
    let mut letters = word.strip_prefix('-')?.chars();
    let letter = letters.next()?;
    let flag = command
        .get_arguments()
        .find(|flag| flag.get_short() == Some(letter))?;
    Some((flag, letters.next().is_some()))
}

fn is_expression(flag: &Arg) -> bool {
    flag.get_id() == "eval"
}

pub fn looks_like_flag(word: &OsStr) -> bool {
    word != "-" && word.as_encoded_bytes().starts_with(b"-")
}

/// Whether a word is meant as a file, even a missing one. No command has a dot or a slash in its
/// name.
fn is_path(word: &OsStr) -> bool {
    let path = Path::new(word);
    let has_mark = word
        .to_string_lossy()
        .contains(|mark| mark == '.' || std::path::is_separator(mark));
    has_mark || word == "-" || (path.symlink_metadata().is_ok() && !path.is_dir())
}
