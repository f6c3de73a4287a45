//! Reads a transputer network file. Each row is `id, program, R<parent> or S<parent>, link0, link1,
//! link2, link3;`. The rows must make one rooted binary tree, and each error names the row that
//! breaks that.

mod rows;

use std::collections::BTreeMap;
use std::path::Path;

use tlisp_compiler::{Diagnostic, Encoding, Severity, SourceFile};
use tlisp_isa::Position;
use tlisp_vm::{Topology, limits};

use self::rows::{HOST, Row, Side};
use crate::error::Error;
use crate::program::read_file;
use crate::sources::Sources;

/// The host has one child, whichever side its row names.
const ROOT_SEAT: (u32, Side) = (HOST, Side::R);

/// Where an error is shown if the file has no rows.
const START_OF_FILE: Position = Position {
    source: 0,
    line: 1,
    column: 1,
};

pub struct Network {
    pub topology: Topology,
    /// The id in the file of worker 1, of worker 2, and so on.
    pub labels: Vec<u32>,
}

pub fn read(path: &Path) -> Result<Network, Error> {
    let file = SourceFile::from_bytes(path, &read_file(path)?, Encoding::default());
    parse(&file).map_err(|found| Error::Compile(Sources(&[file]).diagnostics(vec![found])))
}

fn parse(file: &SourceFile) -> Result<Network, Diagnostic> {
    if let Some(undecodable) = file.decoding_diagnostic(0)
        && undecodable.severity == Severity::Error
    {
        return Err(undecodable);
    }
    let rows = rows::parse(&file.text)?;
    let nodes = Nodes::index(&rows)?;
    for row in &rows {
        nodes.check_parent(row)?;
    }
    let Some(network) = nodes.number_from_root() else {
        let at = rows.first().map_or(START_OF_FILE, |row| row.at);
        let message = "the network has no root: no row has the parent R0".to_owned();
        return Err(Diagnostic::error(Some(at), message));
    };
    if let Some(row) = rows.iter().find(|row| !network.labels.contains(&row.id)) {
        let id = row.id;
        return Err(row.error(format!(
            "node {id} is not below the root: its parents form a cycle"
        )));
    }
    for row in &rows {
        nodes.check_links(row)?;
    }
    Ok(network)
}

/// Rows with distinct ids, of which no two have the same parent and side.
#[derive(Default)]
struct Nodes<'a> {
    by_id: BTreeMap<u32, &'a Row>,
    /// The id of the child on each side of each parent.
    children: BTreeMap<(u32, Side), u32>,
}

impl<'a> Nodes<'a> {
    fn index(rows: &'a [Row]) -> Result<Self, Diagnostic> {
        let mut nodes = Self::default();
        for row in rows {
            nodes.add(row).map_err(|message| row.error(message))?;
        }
        Ok(nodes)
    }

    fn add(&mut self, row: &'a Row) -> Result<(), String> {
        let Row {
            id, side, parent, ..
        } = *row;
        if let Some(first) = self.by_id.insert(id, row) {
            let line = first.at.line;
            return Err(format!("node {id} has a row already, on line {line}"));
        }
        if self.by_id.len() > limits::WORKERS {
            return Err(format!(
                "a network may have at most {} nodes",
                limits::WORKERS
            ));
        }
        let seat = if parent == HOST {
            ROOT_SEAT
        } else {
            (parent, side)
        };
        match self.children.insert(seat, id) {
            None => Ok(()),
            Some(other) if parent == HOST => {
                Err(format!("node {id} is a second root, beside node {other}"))
            }
            Some(other) => Err(format!(
                "node {id} is a second {side} child of node {parent}, beside node {other}"
            )),
        }
    }

    fn check_parent(&self, row: &Row) -> Result<(), Diagnostic> {
        let Row { id, parent, .. } = *row;
        if parent == HOST || self.by_id.contains_key(&parent) {
            return Ok(());
        }
        Err(row.error(format!(
            "the parent of node {id}, node {parent}, has no row"
        )))
    }

    /// Numbers the root, if there is one, and the nodes below it, breadth first.
    fn number_from_root(&self) -> Option<Network> {
        let mut labels = vec![*self.children.get(&ROOT_SEAT)?];
        // The parent of worker 2, of worker 3, and so on.
        let mut parents = Vec::new();
        let mut worker = 1;
        while let Some(&label) = labels.get(worker as usize - 1) {
            for side in [Side::R, Side::S] {
                if let Some(&child) = self.children.get(&(label, side)) {
                    labels.push(child);
                    parents.push(worker);
                }
            }
            worker += 1;
        }
        let topology =
            Topology::from_parents(parents).expect("the nodes were numbered from the root down");
        Some(Network { topology, labels })
    }

    /// The links must be exactly the edges of the tree.
    fn check_links(&self, row: &Row) -> Result<(), Diagnostic> {
        let Row { id, parent, .. } = *row;
        for (link, to) in row.links.into_iter().enumerate() {
            if let Some(to) = to
                && let Some(fault) = self.fault_of_link(row, link, to)
            {
                return Err(row.error(format!("link {link} of node {id} leads to {to}, {fault}")));
            }
        }
        if row.links.contains(&Some(parent)) {
            return Ok(());
        }
        Err(row.error(if parent == HOST {
            format!("node {id} is the root, but has no link to the host, 0")
        } else {
            format!("node {id} has no link to its parent, node {parent}")
        }))
    }

    /// What is wrong with a link that leads to the id `to`, as the end of a sentence.
    fn fault_of_link(&self, row: &Row, link: usize, to: u32) -> Option<String> {
        if row.links[..link].contains(&Some(to)) {
            return Some("as another of its links does".to_owned());
        }
        if to == HOST {
            let is_root = row.parent == HOST;
            return (!is_root).then(|| "the host, to which only the root is linked".to_owned());
        }
        let Some(other) = self.by_id.get(&to) else {
            return Some("which has no row".to_owned());
        };
        if to != row.parent && other.parent != row.id {
            return Some("which is neither its parent nor its child".to_owned());
        }
        if other.links[link] != Some(row.id) {
            let line = other.at.line;
            return Some(format!(
                "but link {link} of that node, on line {line}, does not lead back"
            ));
        }
        None
    }
}
