//! Arrays of every rank, and instances.

use std::rc::Rc;

use tlisp_isa::{Shape, symbol, text};

use super::atoms::element_type;
use super::code::{CLOSE, FILLED, Role, STACKED};
use super::questions::{Portrait, spelling};
use super::symbols::write_name;
use super::{Step, Walk};
use crate::heap::{Stretch, Value, View};
use crate::runtime::Fallible;

/// The parts of an array along one axis that have yet to be written.
#[derive(Clone)]
pub struct Row {
    /// The vector of all the items.
    items: Value,
    dimensions: Rc<[usize]>,
    axis: usize,
    /// Which row along this axis it is, in row-major order.
    number: usize,
    index: usize,
    depth: usize,
}

/// The slots of a structure that have yet to be written.
pub struct Slots {
    structure: Value,
    names: Value,
    index: usize,
    depth: usize,
}

fn spaced(dimensions: &[usize]) -> String {
    let numbers: Vec<String> = dimensions.iter().map(usize::to_string).collect();
    numbers.join(" ")
}

impl Walk<'_, '_, '_> {
    pub(super) fn vector(&mut self, vector: &Value, items: Stretch, depth: usize) -> Fallible<()> {
        if let Some(characters) = vector.characters() {
            self.call.reserve(characters.len(), 1)?;
            return self.write_with(|walk, out| {
                if walk.settings.escapes {
                    text::write_string(out, characters.iter().copied());
                } else {
                    out.extend(characters);
                }
                Ok(())
            });
        }
        let size = items.size;
        let shape = items.shape();
        if !self.settings.shows_arrays {
            let kind = match (vector.shape() == Some(Shape::Window), shape) {
                (false, Shape::Vector) => format!("(SIMPLE-VECTOR {size})"),
                (false, Shape::Bits) => format!("(SIMPLE-BIT-VECTOR {size})"),
                (false, _) => format!("(SIMPLE-ARRAY {} ({size}))", element_type(shape)),
                (true, Shape::Bits) => format!("(BIT-VECTOR {size})"),
                (true, _) => format!("(VECTOR {} {size})", element_type(shape)),
            };
            return self.write_with(|walk, out| walk.unreadable(vector, &kind, out));
        }
        if shape == Shape::Bits {
            self.call.reserve(items.length, 1)?;
            let digit = |bit: Value| {
                if matches!(bit.view(), View::Int(0)) {
                    '0'
                } else {
                    '1'
                }
            };
            self.write("#*")?;
            return self.write(&items.items().map(digit).collect::<String>());
        }
        self.array(vector, shape, [items.length].into(), depth)
    }

    pub(super) fn grid(&mut self, grid: &Value, slots: &[Value], depth: usize) -> Fallible<()> {
        let dimension = |slot| self.call.below(slot, usize::MAX, "a dimension");
        let dimensions: Rc<[usize]> = slots[1..].iter().map(dimension).collect::<Fallible<_>>()?;
        let size = dimensions
            .iter()
            .fold(1, |size, next| next.saturating_mul(size));
        let Some(items) = slots[0].stretch().filter(|items| size <= items.size) else {
            return Err(self.call.expected("an array", grid));
        };
        if !self.settings.shows_arrays {
            let is_simple = slots[0].shape() != Some(Shape::Window);
            let name = if is_simple { "SIMPLE-ARRAY" } else { "ARRAY" };
            let element = element_type(items.shape());
            let kind = format!("({name} {element} ({}))", spaced(&dimensions));
            return self.write_with(|walk, out| walk.unreadable(grid, &kind, out));
        }
        self.array(&slots[0], items.shape(), dimensions, depth)
    }

    fn array(
        &mut self,
        items: &Value,
        shape: Shape,
        dimensions: Rc<[usize]>,
        depth: usize,
    ) -> Fallible<()> {
        let mut opening = "(".to_owned();
        if self.settings.is_readable && shape != Shape::Vector {
            // SBCL's notation, which keeps the type of the items.
            opening = format!("#A(({}) {} ", spaced(&dimensions), element_type(shape));
        } else if dimensions.len() == 1 {
            opening.insert(0, '#');
        } else if self.settings.level.is_none_or(|level| depth < level) {
            self.write(&format!("#{}A", dimensions.len()))?;
        }
        let row = Row {
            items: items.clone(),
            dimensions,
            axis: 0,
            number: 0,
            index: 0,
            depth,
        };
        self.open_row(row, &opening)
    }

    /// Starts a row, or an item if no axis is left.
    fn open_row(&mut self, mut row: Row, opening: &str) -> Fallible<()> {
        if row.axis == row.dimensions.len() {
            let item = row.items.stretch().map(|items| items.get(row.number));
            self.then(item.unwrap_or_default(), row.depth, Role::Form);
        } else if self.open(opening, row.depth)? {
            row.depth += 1;
            self.steps.push(Step::Row(row));
        }
        Ok(())
    }

    pub(super) fn next_in_row(&mut self, mut row: Row) -> Fallible<()> {
        let length = row.dimensions[row.axis];
        if row.index == length {
            return self.close();
        }
        if row.index > 0 {
            let is_last_axis = row.axis + 1 == row.dimensions.len();
            self.gap(if is_last_axis { FILLED } else { STACKED })?;
        }
        if self.cuts_off(row.index)? {
            return Ok(());
        }
        let part = Row {
            axis: row.axis + 1,
            number: row.number.wrapping_mul(length).wrapping_add(row.index),
            index: 0,
            ..row.clone()
        };
        row.index += 1;
        self.steps.push(Step::Row(row));
        self.open_row(part, "(")
    }

    pub(super) fn instance(&mut self, instance: &Value, depth: usize) -> Fallible<()> {
        if self.questions.are_barred {
            let is_structure = |tag: &&Value| matches!(tag.view(), View::Symbol(_));
            let View::Record(_, slots) = instance.view() else {
                return Ok(());
            };
            let name = slots.first().filter(is_structure);
            let name = name.map_or("object".to_owned(), |tag| self.call.job.show(tag));
            return self.write(&format!("#<{name}>"));
        }
        let escapes = self.settings.escapes;
        let names = match (
            self.questions.portrait(self.call, instance, escapes),
            &mut self.out,
        ) {
            (Some(Portrait::Slots(names)), _) => names.clone(),
            (Some(Portrait::Text(text)), Some(out)) => return out.replay(text),
            _ => return Ok(()),
        };
        if let View::Record(_, [tag, ..]) = instance.view()
            && self.open("#S(", depth)?
        {
            self.settings.escapes = true;
            self.write_with(|walk, out| walk.atom(tag, out))?;
            self.settings.escapes = escapes;
            self.steps.push(Step::Slots(Slots {
                structure: instance.clone(),
                names,
                index: 0,
                depth: depth + 1,
            }));
        }
        Ok(())
    }

    pub(super) fn next_slot(&mut self, slots: Slots) -> Fallible<()> {
        let value = match slots.structure.view() {
            View::Record(_, values) => values.get(slots.index + 1).cloned(),
            _ => None,
        };
        let Some(((name, names), value)) = slots.names.as_pair().zip(value) else {
            return self.close();
        };
        self.gap(STACKED)?;
        if self.cuts_off(slots.index)? {
            return Ok(());
        }
        let name = spelling(self.call, name).unwrap_or_default();
        self.write_with(|walk, out| {
            out.push(':');
            write_name(out, symbol::parts(&name).1, &walk.settings.escaped());
            Ok(())
        })?;
        self.gap(CLOSE)?;
        let depth = slots.depth;
        self.steps.push(Step::Slots(Slots {
            names: names.clone(),
            index: slots.index + 1,
            ..slots
        }));
        self.then(value, depth, Role::Form);
        Ok(())
    }
}
