//! Values in a packet, as code for a small stack machine: the parts of a cell come first, and then
//! the tag that makes it. Each cell is made once and numbered, so a value that is small as a graph
//! stays small. Nothing recurses, and any bytes give either sound values or an error.
//!
//! In a program that can tell a cell from its copy, a result names the cells that were lent by their
//! numbers, so they come back as themselves. Circular data and hash tables do not cross.
//!
//! Boxes and continuations always have an identity. The lender's cross as *handles*, for which the
//! other side makes empty boxes to stand in; what a box holds travels as a variable. A box that the
//! task has made comes back with its content.

use dashu_int::IBig;
use hashbrown::{HashMap, HashSet};
use tlisp_isa::leb128::{unzigzag, zigzag};
use tlisp_isa::{FuncId, Position};

use super::bytes::{Checked, Reader};
use crate::code::{Function, World};
use crate::heap::packed::Packed;
use crate::heap::{Contents, Head, Kind, Lent, Origin, Trace, TraceEntry, Value, View, Word};
use crate::runtime::Packet;

const END: u8 = 0;
const NIL: u8 = 1;
const UNSUPPLIED: u8 = 2;
const INT: u8 = 3;
const FLOAT: u8 = 4;
const CHAR: u8 = 5;
const CONSTANT: u8 = 6;
const AGAIN: u8 = 7;
/// Pops a value into the box below it, and pops that.
const FILL: u8 = 8;
// What these make is numbered.
const PAIR: u8 = 9;
const SYMBOL: u8 = 10;
const HANDLE: u8 = 11;
const BOX: u8 = 12;
// Any other object: one of these, which says what its head is, then its kind, and that head.
const NO_HEAD: u8 = 13;
const CHARACTERS: u8 = 14;
const INTEGER: u8 = 15;
const FUNCTION: u8 = 16;
const PACKED: u8 = 17;
const TRACE: u8 = 18;

/// Like the first few, what this makes is not numbered.
const SINGLE: u8 = 19;

const NO_PART: &str = "a value that lacks a part";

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
        // A box is filled last, since its content may lead back to it.
        while let Some(variable) = self.boxes.get(filled).cloned() {
            self.graph(&variable)?;
            self.graph(&variable.box_content().unwrap_or_default())?;
            self.out.tag(FILL);
            filled += 1;
        }
        self.out.bytes.push(END);
        Ok(())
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
        while let Some(todo) = pending.pop() {
            let value = match todo {
                Todo::Visit(value) => value,
                Todo::Make(value) => {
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
                View::Map(_) => return Err(TooLarge),
                _ if self.world.needs.stores && word.is_cell() && !self.begun.insert(word) => {
                    return Err(TooLarge);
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
            Head::Places => unreachable!("a hash table does not cross"),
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

pub struct Unpacker<'a> {
    world: &'a World,
    pub input: Reader<'a>,
    pub made: Vec<Value>,
    resolve: &'a mut dyn FnMut(u64) -> Option<Value>,
    /// The boxes that came with their content. No other may be filled.
    new_boxes: HashSet<Word>,
}

impl<'a> Unpacker<'a> {
    /// `resolve` gives the value of a handle.
    pub fn new(
        world: &'a World,
        input: Reader<'a>,
        resolve: &'a mut dyn FnMut(u64) -> Option<Value>,
    ) -> Self {
        Self {
            world,
            input,
            made: Vec::new(),
            resolve,
            new_boxes: HashSet::new(),
        }
    }

    pub fn assume(&mut self, value: &Value) {
        self.made.push(value.clone());
    }

    pub fn function(&mut self) -> Checked<&'static Function> {
        let id = Some(self.input.number::<u32>()?)
            .filter(|id| *id < u32::MAX)
            .map(FuncId::from_u32);
        id.and_then(|id| self.world.programs()[0].functions.get(id).copied())
            .ok_or("an unknown function")
    }

    pub fn value(&mut self) -> Checked<Value> {
        let mut stack: Vec<Value> = Vec::new();
        loop {
            let tag = self.input.tag()?;
            let value = match tag {
                END => {
                    return stack
                        .pop()
                        .filter(|_| stack.is_empty())
                        .ok_or("a value with parts left over");
                }
                NIL => Value::NIL,
                UNSUPPLIED => Value::UNSUPPLIED,
                INT => Value::int(unzigzag(self.input.number()?)),
                FLOAT => Value::float(f64::from_bits(self.input.number::<u64>()?.swap_bytes())),
                SINGLE => Value::single(f32::from_bits(self.input.number::<u32>()?.swap_bytes())),
                CHAR => {
                    Value::char(char::from_u32(self.input.number()?).ok_or("an unknown character")?)
                }
                CONSTANT => {
                    let constant = self.world.programs()[0]
                        .constants
                        .get(self.input.number::<usize>()?);
                    constant.ok_or("an unknown constant")?.get().clone()
                }
                AGAIN => self
                    .made
                    .get(self.input.number::<usize>()?)
                    .ok_or("a cell that was never made")?
                    .clone(),
                FILL => {
                    let (content, variable) = stack.pop().zip(stack.pop()).ok_or(NO_PART)?;
                    let inside = variable
                        .own_box()
                        .filter(|_| self.new_boxes.contains(&variable.word()));
                    inside
                        .ok_or("content for what is not a new box")?
                        .set(content);
                    continue;
                }
                PAIR => stack
                    .pop()
                    .zip(stack.pop())
                    .map(|(cdr, car)| Value::pair(car, cdr))
                    .ok_or(NO_PART)?,
                SYMBOL => self
                    .world
                    .symbols
                    .intern(self.input.text()?, Origin::Computed),
                NO_HEAD..=TRACE => self.object(tag, &mut stack)?,
                HANDLE => {
                    (self.resolve)(self.input.number()?).ok_or("a variable that was never lent")?
                }
                BOX => {
                    let variable = Value::new_box(Value::NIL);
                    self.new_boxes.insert(variable.word());
                    variable
                }
                _ => return Err("an unknown tag"),
            };
            if (PAIR..=TRACE).contains(&tag) {
                self.assume(&value);
            }
            stack.push(value);
        }
    }

    /// Reads an object's kind and head, and takes its parts off the stack.
    fn object(&mut self, tag: u8, stack: &mut Vec<Value>) -> Checked<Value> {
        let kind = Kind::ALL.get(usize::from(self.input.tag()?));
        let kind = *kind.ok_or("an unknown kind of object")?;
        let mut assemble = |head: Head, count: usize| {
            let rest = stack.len().checked_sub(count).ok_or(NO_PART)?;
            Value::assemble(kind, head, stack.split_off(rest))
                .ok_or("an object that its kind cannot be")
        };
        match tag {
            CHARACTERS => {
                let characters: Vec<char> = self.input.text()?.chars().collect();
                assemble(Head::Characters(&characters), 0)
            }
            INTEGER => assemble(Head::Integer(&IBig::from_le_bytes(self.input.blob()?)), 0),
            PACKED => {
                let length = self.input.number()?;
                let bytes = self.input.blob()?;
                let items = kind
                    .shape()
                    .and_then(|shape| Packed::new(shape, length, bytes));
                assemble(Head::Packed(items.ok_or("a vector that lacks items")?), 0)
            }
            FUNCTION => {
                let function = self.function()?;
                if !function.graph.takes_closure {
                    return Err("a closure of what is never a value");
                }
                let header = function.header();
                assemble(Head::Function(header), header.captures())
            }
            TRACE => {
                let count = self.input.number()?;
                assemble(Head::Trace(&self.trace()?), count)
            }
            _ => assemble(Head::None, self.input.number()?),
        }
    }

    pub fn trace(&mut self) -> Checked<Trace> {
        let mut trace = Trace {
            omitted: self.input.number::<u32>()?.into(),
            entries: Vec::new(),
        };
        for _ in 0..self.input.number::<u8>()? {
            let function = self.function()?.name();
            let input = &mut self.input;
            let repeats = input.number::<u32>()?.into();
            let position = match input.optional()? {
                Some(source) => Some(Position {
                    source: source as u32,
                    line: input.number()?,
                    column: input.number()?,
                }),
                None => None,
            };
            trace.entries.push(TraceEntry {
                function,
                position,
                repeats,
            });
        }
        Ok(trace)
    }
}
