//! Values in a packet, as code for a small stack machine: the parts of a cell come first, and then
//! the tag that makes it. Each cell is made once and numbered, so a value that is small as a graph
//! stays small. Nothing recurses, and any bytes give either sound values or an error.
//!
//! Only boxes and continuations have an identity. The lender's cross as *handles*, for which the
//! other side makes empty boxes to stand in; what a box holds travels as a variable. A box that the
//! task has made comes back with its content.

use dashu_int::IBig;
use hashbrown::{HashMap, HashSet};
use tlisp_isa::leb128::{unzigzag, zigzag};
use tlisp_isa::{FuncId, Position};

use super::bytes::{Checked, Reader};
use crate::builtins::Table;
use crate::heap::{Lent, Value, View, Word};
use crate::program::{Function, Program};
use crate::symbols::Origin;
use crate::tree::Packet;
use crate::unwind::{Signal, Trace, TraceEntry};
use crate::world::World;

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
const BIG: u8 = 11;
const STRING: u8 = 12;
const VECTOR: u8 = 13;
const TABLE: u8 = 14;
const CLOSURE: u8 = 15;
const SIGNAL: u8 = 16;
const HANDLE: u8 = 17;
const BOX: u8 = 18;

/// Finds what both ends of a link have already, since they have loaded the same module.
pub struct Catalogue {
    constants: HashMap<Word, usize>,
    names: HashMap<&'static str, FuncId>,
}

impl Program {
    fn catalogue(&self) -> &Catalogue {
        self.catalogue.get_or_init(|| Catalogue {
            constants: self
                .constants
                .iter()
                .map(|constant| constant.with(Value::word))
                .zip(0..)
                .collect(),
            names: self
                .functions
                .values()
                .rev()
                .map(|function| (function.name.as_str(), function.id))
                .collect(),
        })
    }
}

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
    /// The handle of each box that stands in for one of the receiver's. If there is no such table,
    /// all boxes and continuations are sent as handles.
    stand_ins: Option<&'a HashMap<Word, u64>>,
    pub handles: HashMap<u64, Lent>,
    /// Grows whenever something is packed that may lead to a handle.
    pub identities: usize,
    /// The boxes that were sent with their content.
    pub boxes: Vec<Value>,
}

impl<'a> Packer<'a> {
    pub fn new(world: &'a World, stand_ins: Option<&'a HashMap<Word, u64>>) -> Self {
        let (numbers, handles, identities, boxes) = Default::default();
        Self {
            world,
            out: Packet::new(),
            limit: usize::MAX,
            numbers,
            stand_ins,
            handles,
            identities,
            boxes,
        }
    }

    /// Numbers a value that the other side has already, unless it has a number. Returns whether it
    /// did.
    pub fn assume(&mut self, value: &Value) -> bool {
        let number = self.numbers.len();
        *self.numbers.entry(value.word()).or_insert(number) == number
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

    fn graph(&mut self, root: &Value) -> Result<(), TooLarge> {
        let constants = &self.world.programs[0].catalogue().constants;
        let mut pending = vec![Todo::Visit(root)];
        while let Some(todo) = pending.pop() {
            let value = match todo {
                Todo::Visit(value) => value,
                Todo::Make(value) => {
                    self.make(value);
                    continue;
                }
            };
            let (view, word) = (value.view(), value.word());
            let size = match view {
                View::Vector(parts) | View::Closure(_, parts) => parts.len(),
                View::Table(table) => 2 * table.len(),
                View::String(characters) => characters.len() / 8,
                View::BigInt(number) => number.as_sign_words().1.len(),
                _ => 0,
            };
            match view {
                View::Nil => self.out.tag(NIL),
                View::Marker => self.out.tag(UNSUPPLIED),
                View::Int(number) => self.out.tagged(INT, zigzag(number)),
                // The low bytes of a round number are zero.
                View::Float(number) => self.out.tagged(FLOAT, number.to_bits().swap_bytes()),
                View::Char(character) => self.out.tagged(CHAR, character.into()),
                _ if let Some(number) = self.numbers.get(&word) => {
                    self.identities += usize::from(word.is_cell() && !self.handles.is_empty());
                    self.out.tagged(AGAIN, *number as u64);
                }
                _ if let Some(index) = constants.get(&word) => {
                    self.out.tagged(CONSTANT, *index as u64)
                }
                _ if self.out.words + pending.len() + size > self.limit => return Err(TooLarge),
                _ => {
                    pending.push(Todo::Make(value));
                    let first = pending.len();
                    match view {
                        View::Pair(car, cdr) => pending.extend([car, cdr].map(Todo::Visit)),
                        View::Vector(parts) | View::Closure(_, parts) => {
                            pending.extend(parts.iter().map(Todo::Visit))
                        }
                        View::Table(table) => pending.extend(table.values().map(Todo::Visit)),
                        View::Signal(signal) => {
                            pending.extend([&signal.tag, &signal.value].map(Todo::Visit))
                        }
                        _ => {}
                    }
                    pending[first..].reverse();
                }
            }
        }
        Ok(())
    }

    fn make(&mut self, value: &Value) {
        self.assume(value);
        let out = &mut self.out;
        let mut blob = |tag, bytes: &[u8]| {
            out.bytes.push(tag);
            out.blob(bytes);
        };
        match value.view() {
            View::Symbol(symbol) => self
                .world
                .symbols
                .with_name(symbol, |name| blob(SYMBOL, name.as_bytes())),
            View::BigInt(number) => blob(BIG, &number.to_le_bytes()),
            View::String(characters) => {
                blob(STRING, characters.iter().collect::<String>().as_bytes())
            }
            View::Pair(..) => out.tag(PAIR),
            View::Vector(items) => out.tagged(VECTOR, items.len() as u64),
            View::Table(table) => out.tagged(TABLE, table.len() as u64),
            View::Closure(function, _) => out.tagged(CLOSURE, function.id.as_u32().into()),
            View::Signal(signal) => {
                out.tag(SIGNAL);
                self.trace(&signal.trace);
            }
            _ => match self.stand_ins.map(|stand_ins| stand_ins.get(&value.word())) {
                Some(Some(handle)) => out.tagged(HANDLE, *handle),
                Some(None) => {
                    out.tag(BOX);
                    self.boxes.push(value.clone());
                }
                None => {
                    out.tagged(HANDLE, value.word().0);
                    self.handles.insert(value.word().0, Lent::new(value));
                    self.identities += 1;
                }
            },
        }
    }

    pub fn trace(&mut self, trace: &Trace) {
        let (out, names) = (&mut self.out, &self.world.programs[0].catalogue().names);
        out.number(trace.omitted);
        out.count(trace.entries.len());
        for entry in &trace.entries {
            out.number(names[entry.function].as_u32().into());
            out.number(entry.repeats);
            out.optional(entry.position.map(|at| at.source.into()));
            entry
                .position
                .iter()
                .flat_map(|at| [at.line, at.column])
                .for_each(|number| out.number(number.into()));
        }
    }
}

pub struct Unpacker<'a> {
    world: &'a World,
    pub input: Reader<'a>,
    made: Vec<Value>,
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
        id.and_then(|id| self.world.programs[0].functions.get(id).copied())
            .ok_or("an unknown function")
    }

    pub fn value(&mut self) -> Checked<Value> {
        const NO_PART: &str = "a value that lacks a part";
        let mut stack: Vec<Value> = Vec::new();
        loop {
            let tag = self.input.tag()?;
            let mut pop = |count: usize| {
                stack
                    .len()
                    .checked_sub(count)
                    .map(|rest| stack.split_off(rest))
                    .ok_or(NO_PART)
            };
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
                CHAR => {
                    Value::char(char::from_u32(self.input.number()?).ok_or("an unknown character")?)
                }
                CONSTANT => {
                    let constant = self.world.programs[0]
                        .constants
                        .get(self.input.number::<usize>()?);
                    constant.ok_or("an unknown constant")?.with(Value::clone)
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
                BIG => Value::big(IBig::from_le_bytes(self.input.blob()?)),
                STRING => Value::text(self.input.text()?),
                VECTOR => Value::vector(pop(self.input.number()?)?.into_iter()),
                TABLE => {
                    let mut table = Table::default();
                    let parts = pop(self.input.number::<usize>()?.saturating_mul(2))?;
                    parts
                        .chunks_exact(2)
                        .for_each(|entry| table.put(&entry[0], &entry[1]));
                    Value::table(table)
                }
                CLOSURE => {
                    let function =
                        Some(self.function()?).filter(|function| function.graph.takes_closure);
                    let function = function.ok_or("a closure of what is never a value")?;
                    Value::closure(function, pop(function.captures as usize)?.into_iter())
                }
                SIGNAL => {
                    let (value, tag) = stack.pop().zip(stack.pop()).ok_or(NO_PART)?;
                    Value::signal(Signal {
                        tag,
                        value,
                        trace: self.trace()?,
                    })
                }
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
            if tag >= PAIR {
                self.assume(&value);
            }
            stack.push(value);
        }
    }

    pub fn trace(&mut self) -> Checked<Trace> {
        let mut trace = Trace {
            omitted: self.input.number::<u32>()?.into(),
            entries: Vec::new(),
        };
        for _ in 0..self.input.number::<u8>()? {
            let (function, input) = (&self.function()?.name, &mut self.input);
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
