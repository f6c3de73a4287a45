//! What crosses a far link: how large it is, and that no damage to it can do more than give an
//! error.

use shuttle::scheduler::RandomScheduler;

use super::{Allowance, Bridge, Excess};
use crate::builtins::{Table, equal};
use crate::heap::{Lent, Owner, Parcel, Value};
use crate::job::Variable;
use crate::program::Function;
use crate::tests::{compile, explore};
use crate::tree::{End, Given, Message, Outcome, Packet, Report, TaskId, TaskOrder, Tree};
use crate::world::{Settings, World};

const ANY: Allowance = Allowance {
    own: usize::MAX / 4,
    globals: 0,
};

/// A link with both its ends on one heap, which the test has entered as the root.
struct Link<'a> {
    world: &'a World,
    near: Bridge<'a>,
    far: Bridge<'a>,
    tasks: u64,
}

fn with_link(test: fn(&mut Link)) {
    explore(RandomScheduler::new_from_seed(1, 1), move || {
        let module =
            compile("(setq g 1) (defun f (x) (lambda () x)) (print (funcall (f '(1 \"two\"))))");
        let (tree, mut world, mut constants) = (
            Tree::new(1),
            World::new(Settings {
                ranks: 2,
                ..Settings::default()
            }),
            Vec::new(),
        );
        let heap = &tree.core(1).heap;
        heap.enter(Owner::CONSTANTS, || {
            crate::load::load(&module, &mut world, &mut constants)
        })
        .unwrap();
        let [near, far] =
            [10, 20].map(|first| Bridge::new(&world, heap, [Owner(first), Owner(first + 1)]));
        heap.enter(Owner::ROOT, || {
            test(&mut Link {
                world: &world,
                near,
                far,
                tasks: 0,
            })
        });
        heap.enter(Owner::CONSTANTS, || constants.clear());
        assert_eq!(tree.live_cells(), 0);
    });
}

impl Link<'_> {
    fn function(&self, is_wanted: fn(&Function) -> bool) -> &'static Function {
        self.world.programs[0]
            .functions
            .values()
            .find(|function| is_wanted(function))
            .unwrap()
    }

    fn pack(
        &mut self,
        input: &Value,
        global: Option<(&Value, u64)>,
        allowance: Allowance,
    ) -> Result<Packet, Excess> {
        self.tasks += 1;
        let given = |(value, version)| Given {
            variable: Variable::Global(0),
            value: Lent::new(value),
            version: Some(TaskId(version)),
        };
        let (id, function) = (
            TaskId(self.tasks),
            self.function(|function| function.name == "f"),
        );
        let (inputs, variables) = (
            vec![Lent::new(input)],
            global.into_iter().map(given).collect(),
        );
        self.near.pack_task(
            &TaskOrder {
                id,
                function,
                owner: Owner::ROOT,
                inputs,
                variables,
                span: 0,
            },
            allowance,
            0,
        )
    }

    /// The far side's answer to a task: a pair of its input and the values of its variables.
    fn answer(&mut self, task: &Packet) -> Packet {
        let Ok(Message::Task(order)) = self.far.unpack(task) else {
            panic!("no task came")
        };
        let parcel = self.far.heap.enter(Owner(30), || {
            let variables = Value::list(
                order.variables.iter().map(|given| given.value.accept()),
                Value::NIL,
            );
            Parcel::new(
                vec![Value::pair(order.inputs[0].accept(), variables)],
                order.owner,
            )
        });
        let end = End {
            outcome: Outcome::Returned,
            writes: Vec::new(),
            parcel,
            results: None,
            worked: 1,
            words: 0,
            span: 0,
        };
        self.far.pack(Message::Report(Box::new(Report {
            task: order.id,
            reads: Vec::new(),
            output: b"said".into(),
            end: Some(end),
        })))
    }

    fn finish(&mut self, task: &Packet) -> Value {
        let answer = self.answer(task);
        let Ok(Message::Report(report)) = self.near.unpack(&answer) else {
            panic!("no report came")
        };
        report.end.unwrap().parcel.open().remove(0)
    }

    fn one_of_each_kind(&self) -> Value {
        let mut table = Table::default();
        table.put(&Value::text("kéy"), &Value::float(1e300));
        let closure = Value::closure(
            self.function(|function| function.captures == 1),
            [Value::new_box(Value::NIL)].into_iter(),
        );
        let (symbol, constant) = (
            self.world
                .symbols
                .intern("λ", crate::symbols::Origin::Computed),
            self.world.programs[0].constants[0].accept(),
        );
        let numbers = [
            Value::int(i64::MIN),
            Value::int(-7),
            Value::float(-0.0),
            Value::char('ß'),
        ];
        Value::list(
            [
                Value::table(table),
                closure.clone(),
                closure,
                symbol,
                constant,
            ],
            Value::vector(numbers.into_iter()),
        )
    }
}

#[test]
fn every_kind_of_value_comes_back_equal_and_a_box_comes_back_itself() {
    with_link(|link| {
        let sent = link.one_of_each_kind();
        let task = link.pack(&sent, None, ANY).ok().unwrap();
        assert!(equal(&link.finish(&task), &Value::pair(sent, Value::NIL)));
    });
}

#[test]
fn a_value_that_is_small_as_a_graph_stays_small_and_a_deep_one_needs_no_stack() {
    with_link(|link| {
        let shared = (0..60).fold(Value::NIL, |half, _| Value::pair(half.clone(), half));
        let task = link.pack(&shared, None, ANY).ok().unwrap();
        assert!(task.bytes.len() < 200 && link.answer(&task).bytes.len() < 200);
        let deep = (0..300_000).fold(Value::NIL, |inner, _| Value::pair(inner, Value::NIL));
        let task = link.pack(&deep, None, ANY).ok().unwrap();
        assert!(equal(&link.finish(&task), &Value::pair(deep, Value::NIL)));
    });
}

#[test]
fn a_global_crosses_again_only_when_it_has_changed() {
    with_link(|link| {
        let [first, second] =
            [0, 1].map(|from| Value::list((from..1000).map(Value::int), Value::NIL));
        for (global, version, crosses) in [
            (&first, 1, true),
            (&first, 1, false),
            (&second, 2, true),
            (&second, 2, false),
        ] {
            let task = link
                .pack(global, Some((global, version)), ANY)
                .ok()
                .unwrap();
            assert!(
                if crosses {
                    (1000..2100).contains(&task.words)
                } else {
                    task.words < 10
                },
                "{}",
                task.words
            );
            assert!(equal(
                &link.finish(&task),
                &Value::list([global.clone(), global.clone()], Value::NIL)
            ));
        }
    });
}

#[test]
fn a_task_with_too_much_data_is_not_packed() {
    with_link(|link| {
        let (large, little) = (
            Value::list((0..1000).map(Value::int), Value::NIL),
            Allowance {
                own: 100,
                globals: 0,
            },
        );
        assert!(link.pack(&large, None, little).err() == Some(Excess::Inputs));
        assert!(link.pack(&Value::NIL, Some((&large, 1)), little).err() == Some(Excess::Variables));
        // A global that was refused has not crossed.
        let task = link
            .pack(
                &Value::NIL,
                Some((&large, 1)),
                Allowance {
                    globals: 3000,
                    ..little
                },
            )
            .ok()
            .unwrap();
        assert!(equal(
            &link.finish(&task),
            &Value::list([Value::NIL, large], Value::NIL)
        ));
    });
}

#[test]
fn damaged_packets_are_refused_or_sound() {
    with_link(|link| {
        let (sent, mut refused) = (link.one_of_each_kind(), 0);
        for (is_task, at, damage) in
            (0..2 * 120 * 24).map(|case| (case % 2 == 0, case / 2 % 120, (case / 240) as u8))
        {
            let task = link.pack(&sent, None, ANY).ok().unwrap();
            let (mut packet, bridge) = if is_task {
                (task, &mut link.far)
            } else {
                (link.answer(&task), &mut link.near)
            };
            match damage {
                _ if at >= packet.bytes.len() => continue,
                20 => packet.bytes.truncate(at),
                21.. => packet.bytes[at] ^= 0x80 >> (damage - 21),
                _ => packet.bytes[at] = damage,
            }
            match bridge.unpack(&packet) {
                Ok(Message::Task(order)) => _ = bridge.pack(Message::Declined(order.id)),
                Ok(Message::Report(report)) => _ = report.end.map(|end| end.parcel.open()),
                other => refused += usize::from(other.is_err()),
            }
        }
        assert!(refused > 1000, "{refused}");
    });
}
