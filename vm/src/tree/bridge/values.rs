//! Values in a packet, as code for a small stack machine: the parts of a cell come first, and then
//! the tag that makes it. Each cell is made once and numbered, so a value that is small as a graph
//! stays small. Nothing recurses. The `unpacker` runs that code.
//!
//! In a program that can tell a cell from its copy, a result names the cells that were lent by their
//! numbers, so they come back as themselves. A part that leads back to a cell which is not yet made
//! is *tied* in afterwards. A hash table is filled afterwards too, since its keys must be hashed anew.
//!
//! Boxes and continuations always have an identity. The lender's cross as *handles*, for which the
//! other side makes empty boxes to stand in; what a box holds travels as a variable. A box that the
//! task has made comes back with its content.

use hashbrown::{HashMap, HashSet};
use tlisp_isa::leb128::zigzag;

use super::tags::*;
use crate::code::{Function, World};
use crate::heap::{Contents, Head, Lent, Trace, Value, View, Word};
use crate::runtime::Packet;
use crate::runtime::primitives::Test;

/// The value has more words than are allowed, or cannot cross at all.
pub struct TooLarge;

enum Todo<'v> {
    Visit(&'v Value),
    Make(&'v Value),
}

pub struct Packer<'a> {
    world: &'a World,
    pub out: Packet,
    /// Packing fails once the packet would have more words than this.
    pub limit: usize,
    numbers: HashMap<Word, usize>,
    /// How many numbers have been given.
    count: usize,
    /// For a task of a program with identity: each value that has a number.
    pub numbered: Vec<Lent>,
    /// The cells whose parts are being written, if a part may lead back to one.
    begun: HashSet<Word>,
    /// How many parts have been left out for that, and not yet found by the cell that has them.
    left_out: usize,
    /// The hash tables that have been made, and are still to be filled.
    tables: Vec<Value>,
    /// The handle of each box that stands in for one of the receiver's. If there is no such table,
    /// all boxes and continuations are sent as handles.
    stand_ins: Option<&'a HashMap<Word, u64>>,
    /// The contents to send for each object that has drafts.
    pub drafted: Option<&'a HashMap<Word, Value>>,
    pub handles: HashMap<u64, Lent>,
    /// Grows whenever something is packed that may lead to a handle.
    pub identities: usize,
    /// The boxes that were sent with their content.
    pub boxes: Vec<Value>,
}

impl<'a> Packer<'a> {
    pub fn new(world: &'a World, stand_ins: Option<&'a HashMap<Word, u64>>) -> Self {
        Self {
            world,
            out: Packet::new(),
            limit: usize::MAX,
            numbers: HashMap::new(),
            count: 0,
            numbered: Vec::new(),
            begun: HashSet::new(),
            left_out: 0,
            tables: Vec::new(),
            stand_ins,
            drafted: None,
            handles: HashMap::new(),
            identities: 0,
            boxes: Vec::new(),
        }
    }

    /// Numbers a value that the other side has already, unless it has a number. Returns whether it
    /// did.
    pub fn assume(&mut self, value: &Value) -> bool {
        let is_new = !self.numbers.contains_key(&value.word());
        if is_new {
            self.number(value);
        }
        is_new
    }

    /// Gives a value the next number.
    pub fn number(&mut self, value: &Value) {
        self.numbers.insert(value.word(), self.count);
        self.count += 1;
        if self.stand_ins.is_none() && self.world.needs.identity {
            // SAFETY: as in `identity`.
            self.numbered.push(unsafe { Lent::new(value) });
        }
    }

    pub fn value(&mut self, value: &Value) -> Result<(), TooLarge> {
        let mut filled = self.boxes.len();
        self.graph(value)?;
        // Boxes and tables are filled last, since their contents may lead back to them.
        loop {
            if let Some(variable) = self.boxes.get(filled).cloned() {
                self.graph(&variable)?;
                self.graph(&variable.box_content().unwrap_or_default())?;
                self.out.tag(FILL);
                filled += 1;
            } else if let Some(table) = self.tables.pop() {
                self.entries(&table)?;
            } else {
                break;
            }
        }
        self.out.bytes.push(END);
        Ok(())
    }

    /// A table does not cross if the copy could behave otherwise: if it has gaps, which later entries
    /// would fill, or a key that has changed since it was put.
    fn entries(&mut self, table: &Value) -> Result<(), TooLarge> {
        let View::Map(map) = self.as_drafted(table).view() else {
            unreachable!("it was made as a table");
        };
        let test = Test::ALL[usize::from(map.test)];
        let has_changed = |hash: u64, key: &Value| {
            let is_drafted = self.as_drafted(key).word() != key.word();
            test.hash(key) != hash || (is_drafted && !matches!(test, Test::Eq | Test::Eql))
        };
        if map.has_gaps()
            || map
                .hashed_entries()
                .any(|(hash, key, _)| has_changed(hash, key))
        {
            return Err(TooLarge);
        }
        for (_, key, value) in map.hashed_entries() {
            for part in [table, key, value] {
                self.graph(part)?;
            }
            self.out.tag(PUT);
            if self.out.words > self.limit {
                return Err(TooLarge);
            }
        }
        Ok(())
    }

    /// Adds the parts of a cell that were left out, since they lead back to one that is not yet made.
    fn find_knots(&mut self, cell: &Value, knots: &mut Vec<(Word, usize, Word)>) {
        for (index, part) in self.as_drafted(cell).knot_parts().iter().enumerate() {
            let part = part.word();
            if self.begun.contains(&part) && !self.numbers.contains_key(&part) {
                knots.push((cell.word(), index, part));
                self.left_out -= 1;
            }
        }
    }

    fn as_drafted<'v>(&self, value: &'v Value) -> &'v Value
    where
        'a: 'v,
    {
        let drafted = self.drafted.and_then(|drafted| drafted.get(&value.word()));
        drafted.unwrap_or(value)
    }

    fn graph(&mut self, root: &Value) -> Result<(), TooLarge> {
        let constants = &self.world.programs()[0].catalogue().constants;
        let mut pending = vec![Todo::Visit(root)];
        let mut knots = Vec::new();
        while let Some(todo) = pending.pop() {
            let value = match todo {
                Todo::Visit(value) => value,
                Todo::Make(value) => {
                    if self.left_out > 0 {
                        self.find_knots(value, &mut knots);
                    }
                    self.make(value);
                    continue;
                }
            };
            let word = value.word();
            match value.view() {
                View::Nil => self.out.tag(NIL),
                View::Marker => self.out.tag(UNSUPPLIED),
                View::Int(number) => self.out.tagged(INT, zigzag(number)),
                // The low bytes of a round number are zero.
                View::Float(number) => self.out.tagged(FLOAT, number.to_bits().swap_bytes()),
                View::Single(number) => self
                    .out
                    .tagged(SINGLE, number.to_bits().swap_bytes().into()),
                View::Char(character) => self.out.tagged(CHAR, character.into()),
                _ if let Some(number) = self.numbers.get(&word) => {
                    self.identities += usize::from(word.is_cell() && !self.handles.is_empty());
                    self.out.tagged(AGAIN, *number as u64);
                }
                _ if let Some(index) = constants.get(&word) => {
                    self.out.tagged(CONSTANT, *index as u64)
                }
                View::Map(map) => {
                    self.number(value);
                    self.out.tagged(TABLE, map.test.into());
                    self.tables.push(value.clone());
                }
                _ if self.world.needs.stores && word.is_cell() && !self.begun.insert(word) => {
                    self.out.tag(NIL);
                    self.left_out += 1;
                }
                _ => {
                    let contents = self.as_drafted(value).contents();
                    let size = contents.as_ref().map_or(0, least_words);
                    if self.out.words + pending.len() + size > self.limit {
                        return Err(TooLarge);
                    }
                    pending.push(Todo::Make(value));
                    let first = pending.len();
                    if let Some((car, cdr)) = value.as_pair() {
                        pending.extend([car, cdr].map(Todo::Visit));
                    } else if let Some(contents) = contents {
                        pending.extend(contents.parts.map(Todo::Visit));
                    }
                    pending[first..].reverse();
                }
            }
        }
        // Only a signal has parts that cannot be tied.
        if self.left_out > 0 {
            return Err(TooLarge);
        }
        for (cell, index, part) in knots {
            self.out.tagged(TIE, self.numbers[&cell] as u64);
            self.out.count(index);
            self.out.count(self.numbers[&part]);
        }
        Ok(())
    }

    /// Writes what makes a value whose parts have been written.
    fn make(&mut self, value: &Value) {
        self.assume(value);
        if let View::Symbol(symbol) = value.view() {
            self.out.bytes.push(SYMBOL);
            let write = |name: &str| self.out.blob(name.as_bytes());
            self.world.symbols.with_name(symbol, write);
        } else if value.word().is_pair() {
            self.out.tag(PAIR);
        } else if let Some(contents) = self.as_drafted(value).contents() {
            self.object(&contents);
        } else {
            self.identity(value);
        }
    }

    fn object(&mut self, Contents { kind, head, parts }: &Contents) {
        let mut start = |tag| self.out.bytes.extend([tag, *kind as u8]);
        match *head {
            Head::None => {
                start(NO_HEAD);
                self.out.count(parts.len());
            }
            Head::Characters(characters) => {
                start(CHARACTERS);
                self.out
                    .blob(characters.iter().collect::<String>().as_bytes());
            }
            Head::Integer(number) => {
                start(INTEGER);
                self.out.blob(&number.to_le_bytes());
            }
            Head::Function(header) => {
                start(FUNCTION);
                self.out.number(Function::of(header).id.as_u32().into());
            }
            Head::Trace(trace) => {
                start(TRACE);
                self.out.count(parts.len());
                self.trace(trace);
            }
            Head::Packed(items) => {
                start(PACKED);
                self.out.count(items.len());
                self.out.blob(items.bytes());
            }
            Head::Places => unreachable!("a hash table is made empty, and then filled"),
            Head::Spelling(_) | Head::Double(_) => {
                unreachable!("symbols and doubles cross in the same way as their immediate forms")
            }
        }
    }

    /// Writes a box or a continuation.
    fn identity(&mut self, value: &Value) {
        let Some(stand_ins) = self.stand_ins else {
            let handle = value.word().bits();
            self.out.tagged(HANDLE, handle);
            // SAFETY: a packer without stand-ins is given only what a task is lent. This is a part
            // of that, and the bridge forgets the handles when the task ends.
            self.handles.insert(handle, unsafe { Lent::new(value) });
            self.identities += 1;
            return;
        };
        if let Some(handle) = stand_ins.get(&value.word()) {
            self.out.tagged(HANDLE, *handle);
        } else {
            self.out.tag(BOX);
            self.boxes.push(value.clone());
        }
    }

    pub fn trace(&mut self, trace: &Trace) {
        let names = &self.world.programs()[0].catalogue().names;
        let out = &mut self.out;
        out.number(trace.omitted);
        out.count(trace.entries.len());
        for entry in &trace.entries {
            out.number(names[entry.function].as_u32().into());
            out.number(entry.repeats);
            out.optional(entry.position.map(|at| at.source.into()));
            if let Some(at) = entry.position {
                out.number(at.line.into());
                out.number(at.column.into());
            }
        }
    }
}

/// The fewest words that an object adds to a packet, known without a walk of it.
fn least_words(contents: &Contents) -> usize {
    let head = match contents.head {
        // A character takes at least a byte.
        Head::Characters(characters) => characters.len() / size_of::<u64>(),
        head => head.items(),
    };
    head + contents.parts.len()
}
