//! The parts of a task and of its reports that are about stores. A program that has none sends none of
//! them. An object that was lent is named by its number in the task's packet.

use hashbrown::HashMap;

use super::bytes::{Checked, Reader};
use super::reports::unpack_list;
use super::unpacker::Unpacker;
use super::values::Packer;
use crate::code::World;
use crate::heap::{Classes, Extent, ItemSet, Lent, Loads, Value, Word, Written};
use crate::runtime::Packet;

// What a task has read of an object.
const ITEMS: u8 = 0;
const WHOLE: u8 = 1;

pub fn pack_classes(classes: Classes, world: &World, packer: &mut Packer) {
    if world.needs.stores {
        packer.out.number(classes.0);
    }
}

pub fn unpack_classes(world: &World, unpacker: &mut Unpacker) -> Checked<Classes> {
    if !world.needs.stores {
        return Ok(Classes::NONE);
    }
    let classes = Classes(unpacker.input.number()?);
    if classes.can_be_drafted() {
        Ok(classes)
    } else {
        Err("a class of places that have no drafts")
    }
}

fn pack_page(page: u32, items: &ItemSet, out: &mut Packet) {
    out.number(page.into());
    for word in items.0 {
        out.number(word);
    }
}

fn unpack_page(input: &mut Reader) -> Checked<Written> {
    let page = input.number()?;
    let mut items = ItemSet::default();
    for word in &mut items.0 {
        *word = input.number()?;
    }
    Ok(Written { page, items })
}

/// Any object but those that were `lent` is a constant, which no job changes while a task is away.
pub fn pack_loads(loads: &Loads, lent: &[Value], world: &World, packer: &mut Packer) {
    if !world.needs.stores {
        return;
    }
    pack_classes(loads.classes, world, packer);
    let needed = if loads.places.is_empty() { &[] } else { lent };
    let numbers: HashMap<Word, u64> = needed.iter().map(Value::word).zip(0..).collect();
    let with_number =
        |(object, extent): &(Lent, Extent)| Some((*numbers.get(&object.get().word())?, *extent));
    let places: Vec<_> = loads.places.iter().filter_map(with_number).collect();
    packer.out.count(places.len());
    for (number, extent) in places {
        match extent {
            Extent::Items(page, items) => {
                packer.out.tagged(ITEMS, number);
                pack_page(page, &items, &mut packer.out);
            }
            // A hash may differ on the other side.
            Extent::Key(_) | Extent::Whole => packer.out.tagged(WHOLE, number),
        }
    }
}

pub fn unpack_loads(world: &World, lent: &[Lent], unpacker: &mut Unpacker) -> Checked<Loads> {
    if !world.needs.stores {
        return Ok(Loads::default());
    }
    let classes = unpack_classes(world, unpacker)?;
    let places = unpack_list(unpacker, |unpacker| {
        let input = &mut unpacker.input;
        let tag = input.tag()?;
        let object = lent.get(input.number::<usize>()?);
        let extent = match tag {
            ITEMS => unpack_page(input).map(|read| Extent::Items(read.page, read.items))?,
            WHOLE => Extent::Whole,
            _ => return Err("an unknown part of an object"),
        };
        Ok((*object.ok_or("an object that was never lent")?, extent))
    })?;
    Ok(Loads { places, classes })
}

pub fn pack_patches(patches: &[Written], world: &World, packer: &mut Packer) {
    if world.needs.stores {
        packer.out.count(patches.len());
        for Written { page, items } in patches {
            pack_page(*page, items, &mut packer.out);
        }
    }
}

pub fn unpack_patches(world: &World, unpacker: &mut Unpacker) -> Checked<Vec<Written>> {
    if !world.needs.stores {
        return Ok(Vec::new());
    }
    unpack_list(unpacker, |unpacker| unpack_page(&mut unpacker.input))
}
