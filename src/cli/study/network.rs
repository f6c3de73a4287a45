//! Reads a transputer network file. Each row is `id, program, R<parent> or S<parent>, link0, link1,
//! link2, link3;`. The rows must make one rooted binary tree, and each error names the row that
//! breaks that.

use std::collections::BTreeMap;
use std::path::Path;

use tlisp_compiler::{Diagnostic, Encoding, Severity, SourceFile};
use tlisp_isa::Position;
use tlisp_vm::{Topology, limits};

use crate::Error;
use crate::program::read_file;
use crate::report::Sources;

const HOST: u32 = 0;
const LINKS: usize = 4;
const FORM: &str = "a row is `id, program, R<parent> or S<parent>, link0, link1, link2, link3;`";
/// What such files say to the loader of real transputers.
const LOADER_COMMANDS: [&str; 4] = [
    "buffer_size",
    "host_server",
    "level_timeout",
    "decode_timeout",
];

pub struct Network {
    pub topology: Topology,
    /// The id in the file of worker 1, of worker 2, and so on.
    pub labels: Vec<u32>,
}

struct Row {
    at: Position,
    id: u32,
    /// `R` or `S`: which of its parent's two reset lines it is on.
    side: char,
    parent: u32,
    links: [Option<u32>; LINKS],
}

fn error(at: Position, message: String) -> Diagnostic {
    Diagnostic::error(Some(at), message)
}

pub fn read(path: &Path) -> Result<Network, Error> {
    let file = SourceFile::from_bytes(path, &read_file(path)?, Encoding::default());
    let undecodable = file
        .decoding_diagnostic(0)
        .filter(|found| found.severity == Severity::Error);
    let network = undecodable.map_or_else(|| rows(&file.text).and_then(|rows| connect(&rows)), Err);
    network.map_err(|found| Error::Compile(Sources(&[file]).diagnostics(vec![found])))
}

fn rows(text: &str) -> Result<Vec<Row>, Diagnostic> {
    let (mut rows, mut pending, mut start) = (Vec::new(), String::new(), None);
    for (line, text) in (1..).zip(text.lines()) {
        let text = ["--", "#"]
            .iter()
            .fold(text, |text, mark| text.split(mark).next().unwrap_or(text));
        for (column, character) in (1..).zip(text.chars().chain([' '])) {
            if character != ';' {
                pending.push(character);
                start = start.or((!character.is_whitespace()).then_some(Position {
                    source: 0,
                    line,
                    column,
                }));
            } else if let (Some(at), text) = (start.take(), std::mem::take(&mut pending)) {
                let first_word = text.split_whitespace().next().unwrap_or_default();
                // A command that has lost its `;` must not swallow a row.
                if text.contains(',')
                    || !LOADER_COMMANDS
                        .iter()
                        .any(|command| command.eq_ignore_ascii_case(first_word))
                {
                    rows.push(row(&text, at).map_err(|message| Diagnostic {
                        help: Some(FORM.to_owned()),
                        ..error(at, message)
                    })?);
                }
            }
        }
    }
    start.map_or(Ok(rows), |at| {
        Err(error(at, "this row does not end in `;`".to_owned()))
    })
}

fn row(text: &str, at: Position) -> Result<Row, String> {
    let fields: Vec<&str> = text.split(',').map(str::trim).collect();
    let [id, _program, reset, links @ ..] = &fields[..] else {
        return Err("this row has too few fields".to_owned());
    };
    if links.len() > LINKS {
        return Err(format!(
            "this row has more than {LINKS} links, or does not end in `;`"
        ));
    }
    let number = |text: &str, what: &str| {
        text.parse::<u32>()
            .map_err(|_| format!("`{text:.40}` is not {what}"))
    };
    let id = Some(number(id, "an id")?)
        .filter(|id| *id != HOST)
        .ok_or("the id 0 stands for the host")?;
    let side = reset
        .chars()
        .next()
        .map(|side| side.to_ascii_uppercase())
        .filter(|side| "RS".contains(*side));
    let parent = side.and_then(|_| reset[1..].trim().parse().ok());
    let (side, parent) = side
        .zip(parent)
        .ok_or_else(|| format!("`{reset:.40}` is not R or S and the id of a parent"))?;
    let mut row = Row {
        at,
        id,
        side,
        parent,
        links: [None; LINKS],
    };
    for (link, text) in row
        .links
        .iter_mut()
        .zip(links)
        .filter(|(_, text)| !text.is_empty())
    {
        *link = Some(number(text, "the id of a node")?);
    }
    Ok(row)
}

fn connect(rows: &[Row]) -> Result<Network, Diagnostic> {
    let (mut by_id, mut children) = (BTreeMap::new(), BTreeMap::new());
    for row in rows {
        let Row {
            at,
            id,
            side,
            parent,
            ..
        } = *row;
        if let Some(first) = by_id.insert(id, row) {
            return Err(error(
                at,
                format!("node {id} has a row already, on line {}", first.at.line),
            ));
        }
        if by_id.len() > limits::WORKERS {
            return Err(error(
                at,
                format!("a network may have at most {} nodes", limits::WORKERS),
            ));
        }
        match children.insert((parent, if parent == HOST { 'R' } else { side }), id) {
            Some(other) if parent == HOST => {
                return Err(error(
                    at,
                    format!("node {id} is a second root, beside node {other}"),
                ));
            }
            Some(other) => {
                return Err(error(
                    at,
                    format!(
                        "node {id} is a second {side} child of node {parent}, beside node {other}"
                    ),
                ));
            }
            None => {}
        }
    }
    if let Some(row) = rows
        .iter()
        .find(|row| row.parent != HOST && !by_id.contains_key(&row.parent))
    {
        return Err(error(
            row.at,
            format!(
                "the parent of node {}, node {}, has no row",
                row.id, row.parent
            ),
        ));
    }
    let first = rows.first().map_or(
        Position {
            source: 0,
            line: 1,
            column: 1,
        },
        |row| row.at,
    );
    let root = children.get(&(HOST, 'R')).ok_or_else(|| {
        error(
            first,
            "the network has no root: no row has the parent R0".to_owned(),
        )
    })?;
    let (mut labels, mut parents, mut visited) = (vec![*root], Vec::new(), 0);
    while let Some(&label) = labels.get(visited) {
        visited += 1;
        for child in ['R', 'S']
            .into_iter()
            .filter_map(|side| children.get(&(label, side)))
        {
            labels.push(*child);
            parents.push(visited as u32);
        }
    }
    if let Some(row) = rows.iter().find(|row| !labels.contains(&row.id)) {
        return Err(error(
            row.at,
            format!(
                "node {} is not below the root: its parents form a cycle",
                row.id
            ),
        ));
    }
    rows.iter()
        .try_for_each(|row| check_links(row, &by_id).map_err(|message| error(row.at, message)))?;
    let topology =
        Topology::from_parents(parents).expect("the nodes were numbered from the root down");
    Ok(Network { topology, labels })
}

fn check_links(row: &Row, by_id: &BTreeMap<u32, &Row>) -> Result<(), String> {
    let id = row.id;
    for (number, to) in row
        .links
        .iter()
        .enumerate()
        .filter_map(|(number, to)| Some((number, (*to)?)))
    {
        let fault = match by_id.get(&to) {
            _ if row.links[..number].contains(&Some(to)) => {
                "as another of its links does".to_owned()
            }
            None if to == HOST && row.parent == HOST => continue,
            None if to == HOST => "the host, to which only the root is linked".to_owned(),
            None => "which has no row".to_owned(),
            Some(other) if to != row.parent && other.parent != id => {
                "which is neither its parent nor its child".to_owned()
            }
            Some(other) if other.links[number] != Some(id) => {
                format!(
                    "but link {number} of that node, on line {}, does not lead back",
                    other.at.line
                )
            }
            Some(_) => continue,
        };
        return Err(format!("link {number} of node {id} leads to {to}, {fault}"));
    }
    match row.parent {
        parent if row.links.contains(&Some(parent)) => Ok(()),
        HOST => Err(format!(
            "node {id} is the root, but has no link to the host, 0"
        )),
        parent => Err(format!(
            "node {id} has no link to its parent, node {parent}"
        )),
    }
}
