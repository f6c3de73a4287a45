//! Orders assignments that must seem to happen all at once: parallel moves.

use hashbrown::HashMap;

use super::Register;

/// The moves `(to, from)` in an order that reads each register before it is overwritten. `spare`
/// breaks cycles.
pub fn order(mut moves: Vec<(Register, Register)>, spare: Register) -> Vec<(Register, Register)> {
    moves.retain(|(to, from)| to != from);
    if moves.len() < 2 {
        return moves;
    }
    let mut pending: HashMap<Register, Register> = moves.iter().copied().collect();
    let mut readers: HashMap<Register, usize> = HashMap::new();
    for (_, from) in &moves {
        *readers.entry(*from).or_default() += 1;
    }
    let mut ordered = Vec::new();
    // A move whose target nothing reads can be made, which may free its source in turn.
    for &(mut to, _) in moves.iter().rev() {
        while readers.get(&to).is_none_or(|count| *count == 0)
            && let Some(from) = pending.remove(&to)
        {
            ordered.push((to, from));
            readers.entry(from).and_modify(|count| *count -= 1);
            to = from;
        }
    }
    // Only cycles are left.
    for &(first, _) in moves.iter().rev() {
        if !pending.contains_key(&first) {
            continue;
        }
        ordered.push((spare, first));
        let mut to = first;
        while let Some(from) = pending.remove(&to) {
            ordered.push((to, if from == first { spare } else { from }));
            to = from;
        }
    }
    ordered
}
