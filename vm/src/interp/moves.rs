//! Orders assignments that must seem to happen all at once.

use super::code::Register;

/// The moves `(to, from)` in an order that reads each register before it is overwritten. `spare` breaks cycles.
pub fn order(mut moves: Vec<(Register, Register)>, spare: Register) -> Vec<(Register, Register)> {
    moves.retain(|(to, from)| to != from);
    let mut ordered = Vec::new();
    while let Some(&(blocked, _)) = moves.last() {
        match moves.iter().rposition(|(to, _)| moves.iter().all(|(_, from)| from != to)) {
            Some(ready) => ordered.push(moves.remove(ready)),
            None => {
                ordered.push((spare, blocked));
                moves.iter_mut().filter(|(_, from)| *from == blocked).for_each(|(_, from)| *from = spare);
            }
        }
    }
    ordered
}
