//! The parts of a report that are lists: its read set, its merges, and its work.

use tlisp_isa::Reduction;
use tlisp_isa::reduction::PARTIAL_PREFIX;

use super::bytes::{Checked, Reader};
use super::pack_variable;
use super::unpacker::Unpacker;
use super::values::Packer;
use crate::code::{GlobalSlot, World};
use crate::runtime::{Expectation, Member, Merge, Read, Variable, Work};

// What a read expects.
const GIVEN: u8 = 0;
const INTEGER: u8 = 1;
const FIT_FOR: u8 = 2;
const CONVERTIBLE: u8 = 3;

/// Reads a variable, and checks that the task was lent it.
pub type VariableReader<'a> = &'a dyn Fn(&mut Unpacker) -> Checked<Variable>;

pub fn pack_reads(reads: &[Read], packer: &mut Packer) {
    packer.out.count(reads.len());
    for read in reads {
        pack_variable(read.variable, packer);
        match read.expects {
            Expectation::Given => packer.out.bytes.push(GIVEN),
            Expectation::Integer(guess) => packer.out.tagged(INTEGER, guess as u64),
            Expectation::FitFor(reduction) => packer.out.tagged(FIT_FOR, reduction as u64),
            Expectation::Convertible => packer.out.bytes.push(CONVERTIBLE),
        }
    }
}

pub fn unpack_reads(unpacker: &mut Unpacker, variable: VariableReader) -> Checked<Vec<Read>> {
    unpack_list(unpacker, |unpacker| {
        let variable = variable(unpacker)?;
        let input = &mut unpacker.input;
        let expects = match input.tag()? {
            GIVEN => Expectation::Given,
            INTEGER => Expectation::Integer(input.number::<u64>()? as i64),
            FIT_FOR => Expectation::FitFor(unpack_reduction(input)?),
            CONVERTIBLE => Expectation::Convertible,
            _ => return Err("an unknown expectation"),
        };
        Ok(Read { variable, expects })
    })
}

pub fn pack_merges(merges: &[Merge], packer: &mut Packer) {
    packer.out.count(merges.len());
    for merge in merges {
        packer
            .out
            .tagged(merge.needs_float.into(), merge.reduction as u64);
        packer.out.count(merge.members.len());
        for member in &merge.members {
            pack_variable(member.variable, packer);
            packer.out.optional(member.partial.map(u64::from));
        }
        let terms = merge.terms.iter().flat_map(|term| term.to_le_bytes());
        packer.out.blob(&terms.collect::<Vec<_>>());
        packer.out.number(merge.narrow as u64);
    }
}

pub fn unpack_merges(
    world: &World,
    unpacker: &mut Unpacker,
    variable: VariableReader,
) -> Checked<Vec<Merge>> {
    let is_partial = |slot: u64| {
        let name = world.global_names().get(slot as usize);
        name.is_some_and(|name| name.starts_with(PARTIAL_PREFIX))
    };
    let member = |unpacker: &mut Unpacker| {
        let variable = variable(unpacker)?;
        let partial = match (variable, unpacker.input.optional()?) {
            (Variable::Box(_), None) => None,
            (Variable::Global(_), Some(slot)) if is_partial(slot) => Some(slot as GlobalSlot),
            _ => return Err("a false partial value"),
        };
        Ok(Member { variable, partial })
    };
    unpack_list(unpacker, |unpacker| {
        let needs_float = unpacker.input.tag()? != 0;
        let reduction = unpack_reduction(&mut unpacker.input)?;
        let members = unpack_list(unpacker, member)?;
        let (terms, rest) = unpacker.input.blob()?.as_chunks();
        let terms: Vec<f64> = terms.iter().copied().map(f64::from_le_bytes).collect();
        let narrow: usize = unpacker.input.number()?;
        if members.is_empty() || !rest.is_empty() || narrow > terms.len() {
            return Err("a broken merge");
        }
        Ok(Merge {
            reduction,
            members,
            needs_float,
            terms,
            narrow,
        })
    })
}

/// This is only for the statistics, so it takes no simulated time.
pub fn pack_work(work: &Work, packer: &mut Packer) {
    let words = packer.out.words;
    packer.out.count(work.0.len());
    for (&worker, &time) in &work.0 {
        packer.out.number(worker.into());
        packer.out.number(time);
    }
    packer.out.words = words;
}

pub fn unpack_work(unpacker: &mut Unpacker) -> Checked<Work> {
    let entry = |unpacker: &mut Unpacker| Ok((unpacker.input.number()?, unpacker.input.number()?));
    Ok(Work(unpack_list(unpacker, entry)?.into_iter().collect()))
}

pub fn unpack_list<T>(
    unpacker: &mut Unpacker,
    item: impl Fn(&mut Unpacker) -> Checked<T>,
) -> Checked<Vec<T>> {
    let count = unpacker.input.number::<usize>()?;
    (0..count).map(|_| item(unpacker)).collect()
}

fn unpack_reduction(input: &mut Reader) -> Checked<Reduction> {
    Reduction::numbered(input.number()?).ok_or("an unknown reduction")
}
