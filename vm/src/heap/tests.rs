//! The heap on its own: counting, freeing and transfer leave no cell behind, and every kind of
//! object follows its description.

use std::sync::{Arc, LazyLock};

use dashu_int::IBig;

use super::equal::hash;
use super::*;
use crate::tests::once;

const PARENT: Tenure = Tenure::ROOT;

// SAFETY: no engine sees its closures.
static FUNCTION: LazyLock<FunctionHeader> =
    LazyLock::new(|| unsafe { FunctionHeader::new("f".to_owned(), 1) });

struct Fixture {
    heap: Heap,
    depot: Arc<Depot>,
    symbols: Symbols,
}

impl Fixture {
    fn enter<T>(&self, owner: Tenure, work: impl FnOnce() -> T) -> T {
        // SAFETY: the tests drop each value as the owner that made or received it.
        unsafe { Tenant::new(&self.heap, owner) }.enter(work)
    }

    fn live_cells(&self) -> isize {
        Heap::live_cells([&self.heap].into_iter(), &self.depot)
    }

    /// What a task makes of a value that it is lent, as its parent gets it.
    fn run_task(&self, input: &Value, task: impl FnOnce(&Value) -> Value) -> Value {
        let parcel = self.enter(PARENT.of_task(), || {
            let result = task(input);
            // SAFETY: the task has dropped all else, and the parent holds the input.
            unsafe { Parcel::new(vec![result], PARENT) }
        });
        parcel.open().remove(0)
    }
}

/// Runs a test as the parent, and checks that it leaks nothing.
fn with_heap(test: fn(&Fixture)) {
    once(move || {
        let depot = Arc::<Depot>::default();
        let fixture = Fixture {
            heap: Heap::new(depot.clone()),
            depot,
            // With no room in the table, a new symbol is an object.
            symbols: Symbols::new(0),
        };
        fixture.enter(PARENT, || test(&fixture));
        assert_eq!(fixture.live_cells(), 0);
    });
}

fn numbers(count: i64) -> Value {
    Value::list((0..count).map(Value::int), Value::NIL)
}

/// A fresh object of a kind, which holds a list if it can, and how it prints.
fn sample(kind: Kind, symbols: &Symbols) -> (Value, &'static str) {
    let part = numbers(2);
    let record = |slots: &[Value]| {
        let slots = Value::vector(slots.iter().cloned());
        slots.into_record(kind.shape().unwrap()).unwrap()
    };
    let packed = || Value::packed(kind.shape().unwrap(), 2, [0, 1].into_iter());
    let [zero, one, two] = [0, 1, 2].map(Value::int);
    match kind {
        Kind::Ratio => (record(&[one, two]), "1/2"),
        Kind::Complex => (record(&[one, two]), "#C(1 2)"),
        Kind::Instance => (record(&[one, part]), "#S(1 (0 1))"),
        Kind::Window => {
            let slots = [Value::text("ab"), zero, two, one, Value::NIL];
            (record(&slots), "#A(\"ab\" 0 2 1 ())")
        }
        Kind::Grid => (record(&[Value::text("ab"), one, two]), "#A(\"ab\" 1 2)"),
        Kind::Map => {
            let mut map = Map::new(0);
            map.insert(0, one, part);
            (Value::map(map), "#<hash table>")
        }
        Kind::Bits
        | Kind::U8
        | Kind::I8
        | Kind::U16
        | Kind::I16
        | Kind::U32
        | Kind::I32
        | Kind::U64
        | Kind::I64
        | Kind::Fixnums
        | Kind::Singles
        | Kind::Doubles => (packed(), "#<vector of 2 numbers>"),
        Kind::Vector => (Value::vector([part, Value::NIL].into_iter()), "#((0 1) ())"),
        Kind::Closure => (
            Value::closure(&FUNCTION, [part].into_iter()),
            "#<function f>",
        ),
        Kind::Box => (Value::new_box(part), "#<internal>"),
        Kind::Frame => {
            // SAFETY: no engine sees it.
            let frame = unsafe { Value::frame(16, Value::NIL, [part].into_iter()) };
            (frame, "#<internal>")
        }
        Kind::String => (Value::text("odd"), "\"odd\""),
        Kind::Symbol => (symbols.intern("nine-long", Origin::Computed), "nine-long"),
        Kind::Float => (Value::float(1e100), "1.0e100"),
        Kind::BigInt => (Value::big(IBig::ONE << 64), "18446744073709551616"),
        Kind::Table => {
            let mut table = Table::default();
            table.put(&Value::text("key"), &part);
            (Value::table(table), "#<table of 1>")
        }
        Kind::Signal => {
            let signal = Signal {
                tag: Value::NIL,
                value: part,
                trace: Trace::default(),
            };
            (Value::signal(signal), "#<internal>")
        }
    }
}

#[test]
fn words_keep_numbers_and_characters() {
    let largest = i64::MAX >> 1;
    for number in [0, -1, largest, -largest - 1] {
        assert_eq!(Word::int(number).map(Word::untag), Some(number));
    }
    assert_eq!(Word::int(largest + 1), None);
    for number in [0.0, -0.0, 1.5, -1e18, 1e-18] {
        assert_eq!(
            Word::float(number).unwrap().untag_float().to_bits(),
            number.to_bits()
        );
    }
    assert_eq!(Word::float(1e100), None);
    assert_eq!(Word::char(char::MAX).untag_atom(), u32::from(char::MAX));
}

#[test]
fn only_the_two_markers_are_vacant() {
    let words = [
        Word::NIL,
        Word::UNSUPPLIED,
        Word::UNFETCHED,
        Word::FAILED,
        Word::T,
        Word::char('\0'),
    ];
    assert_eq!(
        words.map(Word::is_vacant),
        [false, true, true, false, false, false]
    );
}

#[test]
fn every_kind_prints_and_is_freed() {
    with_heap(|fixture| {
        for &kind in Kind::ALL {
            let (object, printed) = sample(kind, &fixture.symbols);
            assert_eq!(object.kind(), Some(kind));
            assert_eq!(show(&object, &fixture.symbols), printed);
            drop(object);
            assert_eq!(fixture.live_cells(), 0, "{kind:?}");
        }
    });
}

#[test]
fn data_is_equal_by_contents_and_the_rest_by_identity() {
    with_heap(|fixture| {
        for &kind in Kind::ALL {
            let (first, _) = sample(kind, &fixture.symbols);
            let is_internal = matches!(kind, Kind::Box | Kind::Frame | Kind::Signal);
            let is_record = matches!(kind, Kind::Instance | Kind::Window | Kind::Grid | Kind::Map);
            let is_packed = kind.shape().is_some_and(tlisp_isa::Shape::is_packed);
            let has_identity = is_internal || is_record || is_packed;
            assert!(equal(&first, &first));
            for &other in Kind::ALL {
                let (second, _) = sample(other, &fixture.symbols);
                let expected = kind == other && !has_identity;
                assert_eq!(equal(&first, &second), expected, "{kind:?} {other:?}");
                assert_eq!(
                    hash(&first) == hash(&second),
                    expected,
                    "{kind:?} {other:?}"
                );
            }
        }
    });
}

#[test]
fn contents_assemble_only_as_their_own_kind() {
    with_heap(|fixture| {
        for kind in [
            Kind::Vector,
            Kind::Closure,
            Kind::String,
            Kind::BigInt,
            Kind::Table,
        ] {
            let (object, _) = sample(kind, &fixture.symbols);
            let Contents { head, parts, .. } = object.contents().unwrap();
            let assemble = |kind| Value::assemble(kind, head, parts.clone().cloned().collect());
            assert!(equal(&assemble(kind).unwrap(), &object), "{kind:?}");
            assert!(assemble(Kind::Box).is_none() && assemble(Kind::Signal).is_none());
        }
        assert!(Value::assemble(Kind::Closure, Head::Function(&FUNCTION), Vec::new()).is_none());
        assert!(Value::assemble(Kind::Table, Head::None, vec![Value::NIL]).is_none());
    });
}

#[test]
fn every_kind_comes_back_from_a_task() {
    with_heap(|fixture| {
        for &kind in Kind::ALL {
            let result = fixture.run_task(&Value::NIL, |_| sample(kind, &fixture.symbols).0);
            assert_eq!(result.kind(), Some(kind));
            drop(result);
            assert_eq!(fixture.live_cells(), 0, "{kind:?}");
        }
    });
}

#[test]
fn a_result_keeps_alive_what_it_shares_with_the_input() {
    with_heap(|fixture| {
        let input = numbers(10);
        let result = fixture.run_task(&input, |input| {
            let own = Value::pair(input.clone(), input.clone());
            Value::pair(own.clone(), own)
        });
        drop(input);
        assert_eq!(fixture.live_cells(), 12);
        let half = Value::pair(numbers(10), numbers(10));
        assert!(equal(&result, &Value::pair(half.clone(), half)));
    });
}

#[test]
fn a_task_neither_frees_nor_changes_what_it_is_lent() {
    with_heap(|fixture| {
        let input = Value::vector([numbers(3)].into_iter());
        fixture.run_task(&input, |input| {
            let mut borrowed = input.clone();
            assert!(borrowed.unique_items().is_none());
            Value::NIL
        });
        assert_eq!(fixture.live_cells(), 4);
    });
}

#[test]
fn a_local_copy_stops_at_its_budget() {
    with_heap(|fixture| {
        let input = numbers(100);
        let copy = fixture.run_task(&input, |input| input.local_copy(&mut 10));
        assert_eq!(fixture.live_cells(), 110);
        assert!(equal(&copy, &input));
    });
}

#[test]
fn only_an_unshared_cell_is_changed_in_place() {
    with_heap(|_| {
        let mut list = numbers(2);
        let other = list.clone();
        assert!(list.unique_cdr().is_none());
        drop(other);
        assert!(list.unique_cdr().is_some());

        let mut table = Value::table(Table::default());
        let before = table.clone();
        table.update_table(|table| table.put(&Value::int(1), &Value::int(2)));
        assert!(matches!(before.view(), View::Table(table) if table.len() == 0));
        assert!(matches!(table.view(), View::Table(table) if table.len() == 1));
    });
}

/// Two pairs that lead to each other, of which the first holds a list.
fn ring(stores: &mut Stores) -> Value {
    let first = Value::pair(numbers(3), Value::NIL);
    let second = Value::pair(Value::NIL, first.clone());
    // SAFETY: the pair is the running job's, and nothing has borrowed from it.
    assert!(unsafe { stores.store(&first, Part::Cdr, &second) });
    second
}

#[test]
fn a_cycle_is_freed_once_nothing_else_holds_it() {
    with_heap(|fixture| {
        let mut stores = Stores::default();
        let kept = ring(&mut stores);
        drop(ring(&mut stores));
        assert_eq!(fixture.live_cells(), 10);
        // SAFETY: there is no other job.
        unsafe { stores.suspects.collect(PARENT.first) };
        assert_eq!(fixture.live_cells(), 5);
        assert!(kept.is_circular());
        drop(kept);
        // SAFETY: likewise.
        unsafe { stores.finish() };
    });
}

#[test]
fn deep_data_of_mixed_kinds_needs_no_stack() {
    with_heap(|_| {
        let nest = || {
            (0..100_000).fold(Value::NIL, |inner, level| match level % 3 {
                0 => Value::pair(inner, numbers(1)),
                1 => Value::vector([inner].into_iter()),
                _ => Value::pair(numbers(1), inner),
            })
        };
        assert!(equal(&nest(), &nest()));
    });
}

#[test]
fn scattered_pairs_are_all_used_again() {
    with_heap(|fixture| {
        const PAIRS: usize = 100_000;
        // It has no factor in common with the count, so it visits each pair once.
        const STRIDE: usize = 7919;
        let mut pairs: Vec<Value> = (0..PAIRS).map(|_| numbers(1)).collect();
        let mut scattered = Value::NIL;
        for index in 0..PAIRS {
            let mut pair = std::mem::take(&mut pairs[index * STRIDE % PAIRS]);
            *pair.unique_cdr().unwrap() = scattered;
            scattered = pair;
        }
        let peak = fixture.depot.peak_bytes();
        drop(scattered);
        assert_eq!(fixture.live_cells(), 0);
        let _again = numbers(PAIRS as i64);
        assert_eq!(fixture.depot.peak_bytes(), peak);
    });
}

#[test]
fn growing_past_the_allowance_rings_the_bell() {
    with_heap(|fixture| {
        let limit = 1 << 20;
        fixture.heap.allow(Allowance {
            held: limit,
            total: limit,
        });
        let _small = numbers(1000);
        assert!(!fixture.heap.bell.is_rung());
        assert!(!fixture.heap.has_room_for(2 * limit));
        let _large = numbers(100_000);
        assert!(fixture.heap.bell.is_rung() && fixture.heap.take_exhaustion());
    });
}
