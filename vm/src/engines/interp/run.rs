//! The interpreter's loop. Each instruction handles small integers and pairs in place, and leaves
//! the rest to `slow`.

#![allow(unsafe_code)]

use std::hint::cold_path;
use std::sync::atomic::Ordering;

use super::{calls, slow, unwinding};
use crate::code::Function;
use crate::code::graph::{Block, Mode};
use crate::code::registers::{Instruction, Sum};
use crate::engines::native;
use crate::heap::{Kind, Value, Word, equal, layout};
use crate::runtime::stack::{Frame, Future};
use crate::runtime::{Fallible, Job, Top};

/// Calls a function on the job's empty stack, with one value for each of its parameters.
pub fn call(job: &mut Job, function: &'static Function, parameters: Vec<Value>) -> Fallible<Value> {
    assert_eq!(parameters.len(), function.graph.modes.len());
    let mut borrowed = Vec::new();
    let base = job.stack_base();
    // SAFETY: the stack is empty, and the parameters are passed as the function's modes say.
    unsafe {
        // The poll before the entry comes first.
        let frame = Frame::lowest(base).with_pc(function.entry().sub(1));
        for ((register, value), mode) in (0..).zip(parameters).zip(&function.graph.modes) {
            frame.set(register, value.word());
            if *mode == Mode::Borrowed {
                borrowed.push(value)
            } else {
                std::mem::forget(value)
            }
        }
        run(job, base, frame).map(|word| Value::from_word(word))
    }
}

/// Runs frames that native code has laid out above `base`, or unwinds them if it has failed.
///
/// # Safety
/// The frames hold what their code expects at their `pc`s.
pub unsafe fn finish(job: &mut Job, base: *mut Word, mut frame: Frame) -> Fallible<Word> {
    // SAFETY: the caller's promise.
    unsafe {
        if let Some(failure) = job.engines.failure.take() {
            frame = unwinding::unwind(job, base, frame, failure)?;
        }
        run(job, base, frame)
    }
}

/// The function of a function value that takes exactly `count` arguments.
#[inline(always)]
unsafe fn plain_function(callee: Word, count: u16) -> Option<&'static Function> {
    // SAFETY: the word is live, and a closure starts with the address of its function, plus one.
    unsafe {
        let function = callee
            .is(Kind::Closure)
            .then(|| &*callee.read::<*const Function>(layout::PAYLOAD).byte_sub(1));
        function.filter(|function| function.plain_count == u32::from(count))
    }
}

/// A divisor above zero is the common case, and cannot overflow. Most operands fit the quicker
/// 32-bit division.
#[inline(always)]
fn divide(a: i64, b: i64) -> Option<(i64, i64)> {
    if (a | b) >> 32 == 0 && b != 0 {
        return Some(((a as u32 / b as u32).into(), (a as u32 % b as u32).into()));
    }
    (b > 0).then(|| (a / b, a % b))
}

/// Runs from `frame` until the lowest frame above `base` returns.
///
/// # Safety
/// The frame's registers hold what the code at its `pc` expects.
#[inline(never)]
unsafe fn run(job: &mut Job, base: *mut Word, mut frame: Frame) -> Fallible<Word> {
    let core = job.core();
    let heap = &core.heap;
    let mut fuel = 1_u32;
    let mut parked = (frame, fuel);
    // SAFETY: the code comes from a verified module. Its registers lie in the frame and are written
    // before they are read, its jumps stay in the function, and `load` has balanced its retains and
    // releases. Every word is tested before it is used as a cell. The stack's slack holds as many
    // frames as there is fuel.
    unsafe {
        'dispatch: loop {
            let instruction = frame.fetch();

            // What lives across a call competes for a few registers, and the compiler then keeps
            // the frame in memory throughout. Parking it around each call leaves it in registers
            // everywhere else.
            macro_rules! outside {
                ($call:expr) => {{
                    (&raw mut parked).write_volatile((frame, fuel));
                    let result = $call;
                    (frame, fuel) = (&raw const parked).read_volatile();
                    result
                }};
            }
            macro_rules! set {
                ($register:expr, $word:expr $(,)?) => {{
                    let word = $word;
                    frame.set($register, word);
                }};
            }
            macro_rules! release {
                ($word:expr) => {{
                    let word = $word;
                    if heap.dies(word) {
                        outside!(heap.destroy(word));
                    }
                }};
            }
            macro_rules! attempt {
                ($result:expr) => {
                    match outside!($result) {
                        Ok(value) => value,
                        Err(unwind) => {
                            cold_path();
                            (frame, fuel) = (unwinding::unwind(job, base, frame, unwind)?, 1);
                            continue 'dispatch;
                        }
                    }
                };
            }
            // The poll stands just before the target.
            macro_rules! go_and_spend {
                ($target:expr) => {{
                    frame = frame.with_pc($target);
                    fuel -= 1;
                    if fuel == 0 {
                        cold_path();
                        frame = frame.with_pc(frame.pc().sub(1));
                        continue 'dispatch;
                    }
                }};
            }
            // Left to itself, the compiler would pick the next instruction by a conditional move,
            // which no branch predictor can run ahead of.
            macro_rules! jump_if {
                ($condition:expr, $to:expr) => {
                    if $condition {
                        std::arch::asm!("", options(nomem, nostack, preserves_flags));
                        frame = frame.with_pc(frame.pc().byte_offset($to as isize));
                    }
                };
            }
            macro_rules! arithmetic {
                ($rule:expr, $dst:expr, $a:expr, $b:expr, |$x:ident, $y:ident| $fast:expr) => {{
                    let (a, b) = (frame.get($a), $b);
                    let ($x, $y) = (a.bits() as i64, b.bits() as i64);
                    if Word::are_ints(a, b)
                        && let Some(result) = $fast
                    {
                        set!($dst, Word::from_bits(result as u64));
                    } else {
                        cold_path();
                        set!($dst, attempt!(slow::numeric(job, $rule, [a, b])));
                    }
                }};
            }
            macro_rules! comparison {
                ($rule:expr, $a:expr, $test:tt, $b:expr, $to:expr) => {{
                    let (a, b) = (frame.get($a), $b);
                    if Word::are_ints(a, b) {
                        jump_if!((a.bits() as i64) $test (b.bits() as i64), $to);
                    } else {
                        cold_path();
                        jump_if!(attempt!(slow::numeric(job, $rule, [a, b])) != Word::NIL, $to);
                    }
                }};
            }
            macro_rules! project {
                ($retains:expr, $dst:expr, $part:expr) => {{
                    let part = $part;
                    set!($dst, part);
                    if $retains {
                        heap.retain(part);
                    }
                }};
            }
            macro_rules! part_of_pair {
                ($prim:expr, $offset:expr, $seen:expr, $retains:expr, $dst:expr, $src:expr) => {{
                    let list = frame.get($src);
                    if list.is_pair() {
                        project!($retains, $dst, list.read($offset));
                    } else {
                        cold_path();
                        if $seen.load(Ordering::Relaxed) == 0 {
                            $seen.store(1, Ordering::Relaxed);
                        }
                        set!(
                            $dst,
                            if list == Word::NIL {
                                list
                            } else {
                                attempt!(slow::primitive(job, $prim, [list; 3]))
                            },
                        );
                    }
                }};
            }
            macro_rules! leave_with {
                ($result:expr) => {{
                    let (result, (caller, dst)) = ($result, frame.caller());
                    frame = caller;
                    set!(dst, result);
                }};
            }
            // A primitive may take long, or fill the heap, so the bell is heard at the next chance.
            macro_rules! listen {
                () => {
                    if heap.bell.is_rung() {
                        fuel = 1;
                    }
                };
            }
            // The low bit tells the compiler what it cannot see: that the operand needs no test.
            let int = |word: i32| Word::from_bits(i64::from(word) as u64 | 1);
            let modulo = |a: i64, b: i64| {
                divide(a >> 1, b >> 1)
                    .map(|(_, rest)| Word::wrapping_int(rest + (rest >> 63 & b >> 1)).bits())
            };
            let quotient = |a: i64, b: i64| {
                divide(a >> 1, b >> 1).map(|(quotient, _)| Word::wrapping_int(quotient).bits())
            };
            let product = |a: i64, b: i64| (a - 1).checked_mul(b >> 1).map(|product| product | 1);

            use Instruction::*;
            match *instruction {
                Move { dst, src } => set!(dst, frame.get(src)),
                Move2 { dst, src } => {
                    set!(dst[0], frame.get(src[0]));
                    set!(dst[1], frame.get(src[1]));
                }
                Copy { dst, src } => project!(true, dst, frame.get(src)),
                Const { dst, word } => set!(dst, word),
                Retain(register) => heap.retain(frame.get(register)),
                Release(register) => release!(frame.get(register)),
                Release2(first, second) => {
                    release!(frame.get(first));
                    release!(frame.get(second));
                }
                ReleaseOnEntry(block, function) => {
                    outside!(slow::release_on_entry(job, frame, function, block))
                }
                Global { retains, dst, slot } => {
                    let word = *core.globals().add(slot as usize);
                    project!(
                        retains,
                        dst,
                        if word.is_vacant() {
                            attempt!(job.fetch_global(slot))
                        } else {
                            word
                        }
                    );
                }
                SetGlobal { src, slot } => {
                    match core.globals().add(slot as usize).replace(frame.get(src)) {
                        Word::UNFETCHED => outside!(job.note_assigned(slot)),
                        old => release!(old),
                    }
                }
                Bound { dst, slot } => set!(dst, Word::truth(attempt!(job.is_bound(slot)))),

                Add(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, frame.get(b), |x, y| x.checked_add(y - 1))
                }
                Sub(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, frame.get(b), |x, y| x.checked_sub(y - 1))
                }
                Mul(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, frame.get(b), |x, y| product(x, y))
                }
                Div(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, frame.get(b), |x, y| quotient(x, y))
                }
                Mod(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, frame.get(b), |x, y| modulo(x, y))
                }
                Rem(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, frame.get(b), |x, y| divide(x >> 1, y >> 1)
                        .map(|(_, rest)| Word::wrapping_int(rest).bits()));
                }
                AddInt(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, int(b), |x, y| x.checked_add(y - 1))
                }
                SubInt(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, int(b), |x, y| x.checked_sub(y - 1))
                }
                MulInt(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, int(b), |x, y| product(x, y))
                }
                DivInt(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, int(b), |x, y| quotient(x, y))
                }
                ModInt(ref rule, Sum { dst, a, b }) => {
                    arithmetic!(rule, dst, a, int(b), |x, y| modulo(x, y))
                }

                Jump(to) => frame = frame.with_pc(frame.pc().byte_offset(to as isize)),
                Loop(to) => go_and_spend!(frame.pc().byte_offset(to as isize)),
                MoveLoop { dst, src, to } => {
                    set!(dst, frame.get(src));
                    go_and_spend!(frame.pc().byte_offset(to as isize));
                }
                JumpLess(ref rule, a, b, to) => comparison!(rule, a, <, frame.get(b), to),
                JumpLessEq(ref rule, a, b, to) => comparison!(rule, a, <=, frame.get(b), to),
                JumpSame(ref rule, a, b, to) => comparison!(rule, a, ==, frame.get(b), to),
                JumpDiffer(ref rule, a, b, to) => comparison!(rule, a, !=, frame.get(b), to),
                JumpLessInt(ref rule, a, b, to) => comparison!(rule, a, <, int(b), to),
                JumpLessEqInt(ref rule, a, b, to) => comparison!(rule, a, <=, int(b), to),
                JumpGreaterInt(ref rule, a, b, to) => comparison!(rule, a, >, int(b), to),
                JumpGreaterEqInt(ref rule, a, b, to) => comparison!(rule, a, >=, int(b), to),
                JumpSameInt(ref rule, a, b, to) => comparison!(rule, a, ==, int(b), to),
                JumpDifferInt(ref rule, a, b, to) => comparison!(rule, a, !=, int(b), to),
                JumpIs(a, word, to) => jump_if!(frame.get(a).bits() == i64::from(word) as u64, to),
                JumpIsNot(a, word, to) => {
                    jump_if!(frame.get(a).bits() != i64::from(word) as u64, to)
                }
                JumpPair { sense, a, to } => jump_if!(frame.get(a).is_pair() == sense, to),
                JumpSymbol { sense, a, to } => {
                    let word = frame.get(a);
                    jump_if!(
                        (word.is_numbered_symbol() || word.is(Kind::Symbol)) == sense,
                        to
                    );
                }
                JumpNumber { sense, a, to } => {
                    let word = frame.get(a);
                    jump_if!(
                        (word.is_int()
                            || word.is_float()
                            || word.is(Kind::BigInt)
                            || word.is(Kind::Float))
                            == sense,
                        to
                    );
                }
                JumpEqual { sense, a, b, to } => {
                    let operands = [frame.get(a), frame.get(b)];
                    let values = Value::borrow_all(&operands);
                    let are_cells = operands[0].is_cell() && operands[1].is_cell();
                    let holds = if are_cells {
                        outside!(equal(&values[0], &values[1]))
                    } else {
                        operands[0] == operands[1]
                    };
                    jump_if!(holds == sense, to);
                }

                Car {
                    ref seen,
                    retains,
                    dst,
                    src,
                } => {
                    part_of_pair!(tlisp_isa::Prim::Car, layout::CAR, seen, retains, dst, src)
                }
                Cdr {
                    ref seen,
                    retains,
                    dst,
                    src,
                } => {
                    part_of_pair!(tlisp_isa::Prim::Cdr, layout::CDR, seen, retains, dst, src)
                }
                VectorRef {
                    retains,
                    dst,
                    vector,
                    index,
                } => {
                    let (vector, index) = (frame.get(vector), frame.get(index));
                    match item(vector, index) {
                        Some(item) => project!(retains, dst, *item),
                        // All that succeeds here is a string's character, which is not counted.
                        None => set!(
                            dst,
                            attempt!(slow::primitive(
                                job,
                                tlisp_isa::Prim::VectorRef,
                                [vector, index, index]
                            )),
                        ),
                    }
                }
                Captured {
                    retains,
                    dst,
                    closure,
                    index,
                } => {
                    project!(
                        retains,
                        dst,
                        *frame
                            .get(closure)
                            .field::<Word>(layout::PAYLOAD)
                            .add(1 + index as usize)
                    );
                }
                Cons { dst, car, cdr } => {
                    if heap.needs_pairs() {
                        outside!(heap.stock_pairs());
                    }
                    set!(dst, heap.stocked_pair(frame.get(car), frame.get(cdr)));
                }
                Unbox { dst, src } => match frame.get(src) {
                    variable if variable.is(Kind::Box) && heap.owns(variable) => {
                        project!(true, dst, variable.read(layout::PAYLOAD))
                    }
                    other => set!(
                        dst,
                        attempt!(slow::primitive(job, tlisp_isa::Prim::Unbox, [other; 3]))
                    ),
                },
                Vector { dst, first, count } => {
                    let vector = outside!(slow::record(frame, first, count, None));
                    set!(dst, vector);
                }
                Closure {
                    dst,
                    first,
                    count,
                    function,
                } => {
                    let closure = outside!(slow::record(frame, first, count, Some(function)));
                    set!(dst, closure);
                }
                Prim {
                    prim,
                    dst,
                    operands,
                } => {
                    set!(
                        dst,
                        attempt!(slow::primitive(
                            job,
                            prim,
                            operands.map(move |operand| frame.get(operand))
                        ))
                    );
                    listen!();
                }
                Update {
                    prim,
                    dst,
                    operands,
                    destination,
                } => {
                    let operands @ [vector, index, new] =
                        operands.map(move |operand| frame.get(operand));
                    if prim == tlisp_isa::Prim::VectorSet
                        && let Some(item) = item(vector, index)
                        && heap.owns(vector)
                        && vector.read::<u32>(layout::COUNT) == 1
                    {
                        heap.retain(new);
                        release!(item.replace(new));
                        set!(dst, vector);
                    } else {
                        set!(
                            dst,
                            attempt!(slow::update(job, frame, prim, operands, destination))
                        );
                        listen!();
                    }
                }
                Echo(register) if job.world().settings.echo => {
                    attempt!(job.echo(&Value::borrow_all(&[frame.get(register)])[0]))
                }
                Echo(_) | Enter { .. } => {}

                Call {
                    frame: first,
                    callee,
                    ..
                } => {
                    frame.push(first);
                    go_and_spend!(callee.entry());
                }
                CallValue {
                    frame: first,
                    count,
                    ..
                } => {
                    let registers = frame.place(first.into());
                    let callee = match plain_function(*registers.add(count.into()), count) {
                        Some(callee) => callee,
                        None => attempt!(calls::adapt(job, registers, count)),
                    };
                    frame.push(first);
                    go_and_spend!(callee.entry());
                }
                TailCall(callee) => go_and_spend!(callee.entry()),
                TailCallValue(count) => {
                    go_and_spend!(match plain_function(frame.get(count), count) {
                        Some(callee) => callee.entry(),
                        None => attempt!(calls::adapt(job, frame.place(0), count)).entry(),
                    })
                }
                TailApply => go_and_spend!(attempt!(calls::spread(job, frame.place(0))).entry()),
                Return(src) => leave_with!(frame.get(src)),
                ReturnConst(word) => leave_with!(word),
                Leave => {
                    let result = frame.get(0);
                    let is_outermost = base == job.stack_base();
                    let Some((caller, dst)) = is_outermost
                        .then(|| unwinding::reinstate(job, base))
                        .flatten()
                    else {
                        return Ok(result);
                    };
                    (frame, fuel) = (caller, 1);
                    set!(dst, result);
                }
                Poll => {
                    fuel = job.fuel();
                    attempt!(job.tick(Top::interpreted(frame), frame.place(0)));
                    frame = native::on_poll(job, frame);
                    attempt!(job.engines.failure.take().map_or(Ok(()), Err));
                }
                Native(function) => {
                    fuel = fuel.max(1);
                    match outside!(native::call(
                        job,
                        function,
                        frame.place(0),
                        frame.caller().0
                    )) {
                        Some(Word::FAILED) => {
                            frame = frame.caller().0;
                            attempt!(job.engines.failure.take().map_or(Ok(()), Err));
                        }
                        Some(result) => leave_with!(result),
                        None => frame = frame.at(function, function.layout().poll_of(Block::ENTRY)),
                    }
                }
                Request { dst, to, task } => {
                    if core.lending_frame() == frame.address() {
                        cold_path();
                        if let Some(result) =
                            attempt!(job.request(
                                Top::interpreted(frame),
                                Future::new(frame.address(), task)
                            ))
                        {
                            set!(dst, result.into_word());
                            frame = frame.with_pc(frame.pc().byte_offset(to as isize));
                        }
                    }
                }
                Cancel(task) => outside!(job.cancel(Future::new(frame.address(), task))),
                Charge(units, function) => {
                    cold_path();
                    if outside!(job.span.charge(core, units, function)) {
                        fuel = 1;
                    }
                }
                Mark(mark, task) => {
                    cold_path();
                    outside!(job.span.mark(mark, Future::new(frame.address(), task)));
                }
                Continuation(dst) => {
                    set!(
                        dst,
                        attempt!(unwinding::capture(job, base, frame)).into_word()
                    )
                }
                Resume => attempt!(slow::resume(job, frame).map(|_| ())),
            }
        }
    }
}

/// The place of an item, if `vector` is a vector that has one at `index`.
#[inline(always)]
unsafe fn item(vector: Word, index: Word) -> Option<*mut Word> {
    // SAFETY: the word is live, and the index is checked against the length.
    unsafe {
        let exists = vector.is(Kind::Vector)
            && index.is_int()
            && (index.untag() as u64) < vector.read::<u32>(layout::LENGTH).into();
        exists.then(|| {
            vector
                .field::<Word>(layout::PAYLOAD)
                .add(index.untag() as usize)
        })
    }
}
