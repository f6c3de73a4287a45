//! What crosses a remote link: how large it is, and that no damage to it can do more than give an
//! error.

use super::{Bridge, Excess, WordLimits};
use crate::code::{self, Function, World};
use crate::heap::{
    Kind, Lent, Origin, Parcel, Signal, Table, Tenant, Tenure, Trace, Value, View, equal,
};
use crate::runtime::{End, Given, Message, Outcome, Packet, Report, TaskId, TaskOrder, Variable};
use crate::system::Settings;
use crate::tests::{compile, once};
use crate::tree::Tree;

const ANY: WordLimits = WordLimits {
    own: usize::MAX / 4,
    globals: 0,
};

/// A link with both its ends on one heap, which the test has entered as the root.
struct Link<'a> {
    world: &'a World,
    local: Bridge<'a>,
    remote: Bridge<'a>,
    /// The job that runs a task on the remote side.
    task: Tenant<'a>,
    tasks: u64,
}

fn with_link(test: fn(&mut Link)) {
    once(move || {
        let module =
            compile("(setq g 1) (defun f (x) (lambda () x)) (print (funcall (f '(1 \"two\"))))");
        let tree = Tree::new(1);
        let settings = Settings {
            ranks: 2,
            ..Settings::default()
        };
        // SAFETY: nothing of the world leaves the test.
        let mut world = unsafe { World::new(settings) };
        // SAFETY: each owner has one use, and the test's own values are the root's.
        let tenant = |owner| unsafe { Tenant::new(&tree.core(1).heap, owner) };
        tenant(Tenure::CONSTANTS)
            .enter(|| code::load(&module, &mut world))
            .unwrap();
        let bridge = || Bridge::new(&world, &tree.core(1).heap);
        tenant(Tenure::ROOT).enter(|| {
            test(&mut Link {
                world: &world,
                local: bridge(),
                remote: bridge(),
                task: tenant(Tenure::ROOT.of_task()),
                tasks: 0,
            })
        });
        tenant(Tenure::CONSTANTS).enter(|| world.release_constants());
        assert_eq!(tree.live_cells(), 0);
    });
}

impl Link<'_> {
    fn function(&self, is_wanted: fn(&Function) -> bool) -> &'static Function {
        self.world.programs()[0]
            .functions
            .values()
            .find(|function| is_wanted(function))
            .unwrap()
    }

    fn pack(
        &mut self,
        input: &Value,
        global: Option<(&Value, u64)>,
        allowance: WordLimits,
    ) -> Result<Packet, Excess> {
        self.tasks += 1;
        // SAFETY: each test keeps what it sends until it has the answer.
        let lend = |value| unsafe { Lent::new(value) };
        let given = |(value, version)| Given {
            variable: Variable::Global(0),
            value: lend(value),
            version: Some(TaskId(version)),
        };
        let id = TaskId(self.tasks);
        let function = self.function(|function| function.name() == "f");
        let inputs = vec![lend(input)];
        let variables = global.into_iter().map(given).collect();
        self.local.pack_task(
            &TaskOrder {
                id,
                function,
                lender: Tenure::ROOT,
                tracked: Default::default(),
                drafts: Default::default(),
                inputs,
                variables,
                span: 0,
            },
            allowance,
            0,
        )
    }

    /// The remote side's answer to a task: a pair of its input and the values of its variables.
    fn answer(&mut self, task: &Packet) -> Packet {
        let Ok(Message::Task(order)) = self.remote.unpack(task) else {
            panic!("no task came")
        };
        let parcel = self.task.enter(|| {
            let variables = Value::list(
                order
                    .variables
                    .iter()
                    .map(|given| given.value.get().clone()),
                Value::NIL,
            );
            let result = Value::pair(order.inputs[0].get().clone(), variables);
            // SAFETY: the task holds nothing else, and the bridge holds what it lent.
            unsafe { Parcel::new(vec![result], order.lender) }
        });
        let end = End {
            merges: Vec::new(),
            patches: Vec::new(),
            suspects: Default::default(),
            work: Default::default(),
            outcome: Outcome::Returned,
            writes: Vec::new(),
            parcel,
            results: None,
            worked: 1,
            words: 0,
            span: 0,
        };
        self.remote.pack(Message::Report(Box::new(Report {
            task: order.id,
            reads: Vec::new(),
            loads: Default::default(),
            output: b"said".into(),
            end: Some(end),
        })))
    }

    fn finish(&mut self, task: &Packet) -> Value {
        let answer = self.answer(task);
        let Ok(Message::Report(report)) = self.local.unpack(&answer) else {
            panic!("no report came")
        };
        report.end.unwrap().parcel.open().remove(0)
    }

    fn one_of_each_kind(&self) -> Value {
        let mut table = Table::default();
        table.put(&Value::text("kéy"), &Value::float(1e300));
        let closure = Value::closure(
            self.function(|function| function.header().captures() == 1)
                .header(),
            [Value::new_box(Value::NIL)].into_iter(),
        );
        let symbol = self.world.symbols.intern("λ", Origin::Computed);
        let constant = self.world.programs()[0].constants[0].get().clone();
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
        let large = Value::list((0..1000).map(Value::int), Value::NIL);
        let little = WordLimits {
            own: 100,
            globals: 0,
        };
        assert!(link.pack(&large, None, little).err() == Some(Excess::Inputs));
        assert!(link.pack(&Value::NIL, Some((&large, 1)), little).err() == Some(Excess::Variables));
        // A global that was refused has not crossed.
        let task = link
            .pack(
                &Value::NIL,
                Some((&large, 1)),
                WordLimits {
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
        let sent = link.one_of_each_kind();
        let mut refused = 0;
        for (is_task, at, damage) in
            (0..2 * 120 * 24).map(|case| (case % 2 == 0, case / 2 % 120, (case / 240) as u8))
        {
            let task = link.pack(&sent, None, ANY).ok().unwrap();
            let (mut packet, bridge) = if is_task {
                (task, &mut link.remote)
            } else {
                (link.answer(&task), &mut link.local)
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

#[test]
fn a_signal_crosses_with_its_trace() {
    with_link(|link| {
        let mut trace = Trace::default();
        trace.push("f", None);
        let sent = Value::signal(Signal {
            tag: Value::int(1),
            value: Value::text("why"),
            trace: trace.clone(),
        });
        let task = link.pack(&sent, None, ANY).ok().unwrap();
        let answer = link.finish(&task);
        let (back, _) = answer.as_pair().unwrap();
        assert_eq!(back.kind(), Some(Kind::Signal));
        assert!(
            matches!(back.view(), View::Signal(signal) if signal.trace == trace && equal(&signal.value, &Value::text("why")))
        );
    });
}
