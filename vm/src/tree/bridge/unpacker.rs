//! Makes the values of a packet, from the code that `values` writes. Any bytes give either sound values
//! or an error.

use dashu_int::IBig;
use hashbrown::HashSet;
use tlisp_isa::leb128::unzigzag;
use tlisp_isa::{FuncId, Position};

use super::bytes::{Checked, Reader};
use super::tags::*;
use crate::code::{Function, World};
use crate::heap::packed::Packed;
use crate::heap::{Head, Kind, Map, Origin, Stores, Trace, TraceEntry, Value, View, Word};
use crate::runtime::primitives::Test;

const NO_PART: &str = "a value that lacks a part";

pub struct Unpacker<'a> {
    world: &'a World,
    pub input: Reader<'a>,
    pub made: Vec<Value>,
    resolve: &'a mut dyn FnMut(u64) -> Option<Value>,
    /// The boxes that came with their content. No other may be filled.
    new_boxes: HashSet<Word>,
    /// The tables and boxes that have come, and the cells that have been tied. Each cycle has one of these.
    pub knots: Vec<Value>,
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
            knots: Vec::new(),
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
                AGAIN => self.numbered()?,
                TIE => {
                    self.tie()?;
                    continue;
                }
                TABLE => self.table()?,
                PUT => {
                    self.put(&mut stack)?;
                    continue;
                }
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
                    if self.world.needs.stores {
                        self.knots.push(variable.clone());
                    }
                    variable
                }
                _ => return Err("an unknown tag"),
            };
            if (PAIR..=TRACE).contains(&tag) || tag == TABLE {
                self.assume(&value);
            }
            stack.push(value);
        }
    }

    fn numbered(&mut self) -> Checked<Value> {
        let made = self.made.get(self.input.number::<usize>()?);
        made.cloned().ok_or("a cell that was never made")
    }

    /// Whether a cell was made from this packet. A program that stores keeps none from an earlier one
    /// but for boxes, which have no parts.
    fn is_new(&self, cell: &Value) -> bool {
        self.world.needs.stores && cell.is_own()
    }

    fn tie(&mut self) -> Checked<()> {
        let cell = self.numbered()?;
        let index = self.input.number()?;
        let part = self.numbered()?;
        // SAFETY: only this unpacker has seen the cell.
        if !self.is_new(&cell) || !unsafe { cell.tie(index, part) } {
            return Err("a part for a cell that cannot take it");
        }
        self.knots.push(cell);
        Ok(())
    }

    fn table(&mut self) -> Checked<Value> {
        let test: u8 = self.input.number()?;
        if usize::from(test) >= Test::ALL.len() {
            return Err("a table with an unknown test");
        }
        Ok(self.knots.push_mut(Value::map(Map::new(test))).clone())
    }

    fn put(&mut self, stack: &mut Vec<Value>) -> Checked<()> {
        let [value, key, table] = [(); 3].map(|()| stack.pop().ok_or(NO_PART));
        let (table, key, value) = (table?, key?, value?);
        let hash = match table.view() {
            View::Map(map) if self.is_new(&table) => Test::ALL[usize::from(map.test)].hash(&key),
            _ => return Err("an entry for what is not a new table"),
        };
        // SAFETY: only this unpacker has seen the table.
        unsafe { Stores::change_map(&table, |map| map.insert(hash, key, value)) };
        Ok(())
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
