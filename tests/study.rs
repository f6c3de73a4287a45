//! Traces and reports. `cargo test --test study -- --ignored` opens the report in Chromium.

mod support;

use std::collections::BTreeMap;
use std::process::Command;

use serde_json::Value;
use support::{Folder, Ran, is_root, read, tlisp};

const PROGRAM: &str = "tests/programs/markup.lsp";

/// How a command ended, with its trace and its report.
struct Study {
    ran: Ran,
    events: Vec<Value>,
    page: String,
}

fn study(arguments: &str) -> Study {
    let folder = Folder::new();
    let trace = folder.join("trace.json");
    let report = folder.join("report.html");
    let files = format!("--trace {} --report {}", trace.display(), report.display());
    let ran = tlisp(&format!("{arguments} {files}"), "");
    let trace: Value = serde_json::from_str(&read(trace)).unwrap();
    Study {
        ran,
        events: trace["traceEvents"].as_array().unwrap().clone(),
        page: read(report),
    }
}

fn number(event: &Value, key: &str) -> u64 {
    event[key].as_u64().unwrap()
}

fn of_phase<'a>(events: &'a [Value], phase: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["ph"] == phase).collect()
}

#[test]
fn a_simulated_trace_accounts_for_all_work_and_every_task() {
    let Study { ran, events, .. } = study(&format!("simulate {PROGRAM} -j 7"));
    let slices: Vec<_> = events
        .iter()
        .filter(|event| event["cat"] == "job")
        .collect();
    let durations = slices.iter().map(|slice| number(slice, "dur"));
    assert_eq!(durations.sum::<u64>(), ran.stat("work"));
    assert!(
        slices
            .iter()
            .any(|slice| slice["name"] == "<img/src=x> at markup.lsp:2:63"),
        "{:?}",
        slices[1]
    );
    for (earlier, later) in slices.iter().zip(&slices[1..]) {
        if earlier["tid"] == later["tid"] {
            assert!(number(earlier, "ts") + number(earlier, "dur") <= number(later, "ts"));
        }
    }
}

/// A time of a trace, as Perfetto keeps it.
fn nanoseconds(time: &Value) -> u64 {
    (time.as_f64().unwrap() * 1e3).round() as u64
}

/// Checks that each move has one arrow, which goes forward from a slice to a slice of a neighbour.
fn check_arrows(arguments: &str) {
    let Study { ran, events, page } = study(arguments);
    let track = |event: &Value| number(event, "tid");
    // The end of each slice, by its track and its start.
    let mut slices = BTreeMap::new();
    for slice in of_phase(&events, "X") {
        let start = nanoseconds(&slice["ts"]);
        let end = start + nanoseconds(&slice["dur"]);
        let same_start = slices.insert((track(slice), start), end);
        assert!(same_start.is_none(), "{slice}");
    }
    for (((track, _), end), (next_track, next_start)) in slices.iter().zip(slices.keys().skip(1)) {
        assert!(
            track != next_track || end <= next_start,
            "{arguments}: slices overlap at {end} on track {track}"
        );
    }
    let is_in_a_slice = |event: &Value| {
        let time = nanoseconds(&event["ts"]);
        slices
            .range((track(event), 0)..=(track(event), time))
            .next_back()
            .is_some_and(|(_, end)| time < *end)
    };

    let moved = ran.stat("tasks moved");
    let [starts, ends] = ["s", "f"].map(|phase| {
        let all = of_phase(&events, phase);
        let by_id: BTreeMap<_, _> = all
            .iter()
            .map(|event| (number(event, "id"), *event))
            .collect();
        assert_eq!([all.len(), by_id.len()], [moved as usize; 2], "{arguments}");
        by_id
    });
    for (id, start) in starts {
        let end = ends[&id];
        let is_forward = nanoseconds(&start["ts"]) < nanoseconds(&end["ts"]);
        let is_on_a_link = track(start) / 2 == track(end) || track(end) / 2 == track(start);
        assert!(
            is_forward && is_on_a_link && is_in_a_slice(start) && is_in_a_slice(end),
            "{arguments}: {start} {end}"
        );
    }
    assert!(
        page.replace(',', "")
            .contains(&format!("<dt>tasks moved</dt><dd>{moved}</dd>")),
        "{arguments}"
    );
}

#[test]
fn each_simulated_move_has_one_arrow() {
    // This one has too many stretches for its timeline, so some are merged.
    check_arrows("simulate examples/fib.lsp -j 1023");
    for flags in [
        "-j 7",
        "-j 5 --schedule classic",
        "-j 17 --schedule eager --link-cost 0",
        "-j 9 --seed 3",
    ] {
        check_arrows(&format!("simulate {PROGRAM} {flags}"));
        check_arrows(&format!(
            "simulate tests/cases/first-error-wins.lsp {flags}"
        ));
    }
}

#[test]
fn each_real_move_has_one_arrow() {
    for flags in [
        "-j 2",
        "-j 7 --schedule eager",
        "-j 40 --schedule eager --engine interp",
    ] {
        for program in [
            PROGRAM,
            "examples/fib.lsp",
            "tests/cases/first-error-wins.lsp",
        ] {
            check_arrows(&format!("run {program} {flags} --stats"));
        }
    }
}

#[test]
fn recording_changes_neither_the_output_nor_a_simulation() {
    for arguments in [
        "simulate -j 1,7",
        "run -j 3 --schedule eager",
        "run --engine native",
    ] {
        let arguments = format!("{arguments} {PROGRAM}");
        let Study { ran, events, page } = study(&arguments);
        assert_eq!(ran, tlisp(&arguments, ""));
        assert!(
            !of_phase(&events, "X").is_empty()
                && !page.contains("<img")
                && !page.contains("<script")
        );
        assert!(
            page.contains("<th>&#60;img/src=x&#62;</th>")
                && page.contains("`count`")
                && page.contains(" moved, ")
        );
        assert_eq!(page.contains("id=\"speedup\""), arguments.contains("1,7"));
    }
}

#[test]
fn a_failed_run_and_bytecode_have_reports_too() {
    let Study { ran, page, .. } = study("run tests/cases/first-error-wins.lsp");
    assert!(ran.status == Some(1) && page.contains("Timeline"));
    let page = study("simulate tests/formats/version-1.tbc -j 3").page;
    assert!(page.contains("This run was of bytecode"));
}

#[test]
fn a_file_that_cannot_be_written_is_refused_before_the_run() {
    for (flags, message) in [
        ("--trace no/such/folder.json", "cannot write"),
        ("--report docs", "cannot write `docs`"),
    ] {
        let ran = tlisp(&format!("run {PROGRAM} {flags}"), "");
        ran.assert_fails(1, message);
        assert_eq!(ran.stdout, "");
    }
    let folder = Folder::new();
    let source = folder.join("a.lsp");
    std::fs::write(&source, "(print 1)").unwrap();
    tlisp(
        &format!("simulate {0} -j 2 --report {0}", source.display()),
        "",
    )
    .assert_fails(1, "it is a source");
    assert_eq!(read(source), "(print 1)");
}

/// What a script finds in the page once Chromium has laid it out. The page itself allows none, so
/// it goes in a frame.
const PROBE: &str = "<iframe src='report.html' width='1140' height='900' onload='
    const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
    const isDrawn = element => element.getBoundingClientRect().width > 1 && element.getBoundingClientRect().height > 1;
    document.body.textContent = [
        page.title,
        all(`#tree circle`).filter(isDrawn).length + ` nodes`,
        all(`#speedup circle`).filter(isDrawn).length + ` sizes`,
        all(`#timeline path[fill]`).some(isDrawn) && all(`#functions .bar div`).some(isDrawn),
        all(`script, img, #obeyed, [src], [href]`).length + ` foreign`,
        all(`code`).some(line => line.textContent.endsWith(`script> &amp;amp; <!--`)),
        page.documentElement.scrollWidth <= 1140,
    ].join(`|`)'></iframe>";

#[test]
#[ignore = "it needs Chromium"]
fn chromium_shows_the_report() {
    let folder = Folder::new();
    folder.write(
        "report.html",
        study(&format!("simulate {PROGRAM} -j 1,3,17")).page,
    );
    folder.write("probe.html", PROBE);
    let quiet = "--headless --disable-gpu --disable-quic --no-first-run \
                 --disable-background-networking --disable-component-update --disable-sync \
                 --allow-file-access-from-files --dump-dom";
    let shown = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".to_owned()))
        .args(
            quiet
                .split_whitespace()
                .chain(is_root().then_some("--no-sandbox")),
        )
        .arg(format!(
            "--user-data-dir={}/profile",
            folder.path().display()
        ))
        .arg(format!("file://{}/probe.html", folder.path().display()))
        .output()
        .unwrap();
    let found = String::from_utf8_lossy(&shown.stdout);
    assert!(
        found.contains("markup.lsp: a tlisp report|17 nodes|3 sizes|true|0 foreign|true|true"),
        "{found}"
    );
}
