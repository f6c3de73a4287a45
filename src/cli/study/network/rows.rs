//! The syntax of a network file. Each row is checked on its own here.
//!
//! A row ends in `;`, and may take several lines. A comment starts with `--` or `#`.

use std::fmt;

use tlisp_compiler::Diagnostic;
use tlisp_isa::Position;

/// The id of the computer that the network is plugged into. It is the root's parent.
pub const HOST: u32 = 0;
/// As many as a transputer has.
const LINKS: usize = 4;

const FORM: &str = "a row is `id, program, R<parent> or S<parent>, link0, link1, link2, link3;`";
/// What such files say to the loader of real transputers. They are passed over.
const LOADER_COMMANDS: [&str; 4] = [
    "buffer_size",
    "host_server",
    "level_timeout",
    "decode_timeout",
];

/// Which of its parent's two reset lines a node is on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    R,
    S,
}

impl fmt::Display for Side {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::R => "R",
            Self::S => "S",
        })
    }
}

/// One node.
pub struct Row {
    pub at: Position,
    pub id: u32,
    pub side: Side,
    pub parent: u32,
    /// The id of the node that each link leads to.
    pub links: [Option<u32>; LINKS],
}

impl Row {
    pub fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(Some(self.at), message)
    }
}

pub fn parse(text: &str) -> Result<Vec<Row>, Diagnostic> {
    let mut rows = Vec::new();
    // The text since the last `;`, and where its first word is.
    let mut pending = String::new();
    let mut start = None;
    for (line, text) in (1..).zip(text.lines()) {
        for (column, character) in (1..).zip(without_comment(text).chars()) {
            if character == ';' {
                if let Some(at) = start.take()
                    && !is_loader_command(&pending)
                {
                    rows.push(parse_row(&pending, at).map_err(|why| malformed(at, why))?);
                }
                pending.clear();
            } else {
                if start.is_none() && !character.is_whitespace() {
                    start = Some(Position {
                        source: 0,
                        line,
                        column,
                    });
                }
                pending.push(character);
            }
        }
        pending.push(' ');
    }
    if start.is_some() {
        let message = "this row does not end in `;`".to_owned();
        return Err(Diagnostic::error(start, message));
    }
    Ok(rows)
}

fn without_comment(line: &str) -> &str {
    let start = ["--", "#"].iter().filter_map(|mark| line.find(mark)).min();
    &line[..start.unwrap_or(line.len())]
}

fn is_loader_command(text: &str) -> bool {
    let first_word = text.split_whitespace().next().unwrap_or_default();
    let is_known = LOADER_COMMANDS
        .iter()
        .any(|command| command.eq_ignore_ascii_case(first_word));
    // Only rows have commas. A command that has lost its `;` must not swallow the row after it.
    is_known && !text.contains(',')
}

fn malformed(at: Position, why: String) -> Diagnostic {
    Diagnostic {
        help: Some(FORM.to_owned()),
        ..Diagnostic::error(Some(at), why)
    }
}

/// Messages quote only the start of a field, which can be as long as the file.
fn parse_row(text: &str, at: Position) -> Result<Row, String> {
    let fields: Vec<&str> = text.split(',').map(str::trim).collect();
    let [id, _program, reset, link_fields @ ..] = &fields[..] else {
        return Err("this row has too few fields".to_owned());
    };
    if link_fields.len() > LINKS {
        return Err(format!(
            "this row has more than {LINKS} links, or does not end in `;`"
        ));
    }
    let id = parse_id(id, "an id")?;
    if id == HOST {
        return Err("the id 0 stands for the host".to_owned());
    }
    let Some((side, parent)) = parse_reset(reset) else {
        return Err(format!(
            "`{reset:.40}` is not R or S and the id of a parent"
        ));
    };
    let mut links = [None; LINKS];
    for (link, field) in links.iter_mut().zip(link_fields) {
        if !field.is_empty() {
            *link = Some(parse_id(field, "the id of a node")?);
        }
    }
    Ok(Row {
        at,
        id,
        side,
        parent,
        links,
    })
}

fn parse_id(field: &str, wanted: &str) -> Result<u32, String> {
    field
        .parse()
        .map_err(|_| format!("`{field:.40}` is not {wanted}"))
}

/// The side and the parent in a field such as `R1`.
fn parse_reset(field: &str) -> Option<(Side, u32)> {
    let (letter, parent) = field.split_at_checked(1)?;
    let side = match letter {
        "R" | "r" => Side::R,
        "S" | "s" => Side::S,
        _ => return None,
    };
    Some((side, parent.trim().parse().ok()?))
}
