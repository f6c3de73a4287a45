//! The report: one page of HTML that loads nothing and runs no script. All that comes from the user
//! goes through [`Text`].

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

use tlisp_vm::Schedule;

use super::html::{Text, grouped};
use super::observation::{Observation, Speedup};
use super::subject::Subject;
use super::{charts, listing};

/// The functions that took less time than these share one row.
const FUNCTIONS_SHOWN: usize = 20;

const STYLE: &str = include_str!("page.css");
/// Has the browser refuse all but the page's own style, should any text escape its quoting.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub fn render(subject: &Subject, run: &Observation, speedups: &[Speedup]) -> String {
    let name = Text(
        subject
            .sources
            .first()
            .map_or("tlisp", |source| &source.name),
    );
    let setting = setting(run);
    let figures = figures(run, speedups);
    let tree = section("tree", "Utilisation", &charts::tree(subject, run));
    let curve = if speedups.len() > 1 {
        section("speedup", "Speedup", &charts::speedup(speedups))
    } else {
        String::new()
    };
    let timeline = section("timeline", "Timeline", &charts::timeline(subject, run));
    let functions = section("functions", "Time by function", &table_of_functions(run));
    let source = section("source", "Source", &listing::render(subject, run));
    format!(
        r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: a tlisp report</title>
<style>
{STYLE}</style></head>
<body><h1>{name}</h1>
<p>{setting}</p>
{figures}<div class="beside">{tree}{curve}</div>
{timeline}{functions}{source}</body></html>
"#
    )
}

fn section(id: &str, title: &str, body: &str) -> String {
    format!("<section id=\"{id}\"><h2>{title}</h2>\n{body}</section>\n")
}

/// The sentences that say what the program ran on.
fn setting(run: &Observation) -> String {
    let count = run.workers.len();
    let plural = if count == 1 { "" } else { "s" };
    let tree = format!("{count} {}{plural}", run.noun());
    let Some(simulation) = run.settings.simulation else {
        return format!("Measured on {tree}.");
    };
    let schedule = match run.settings.schedule {
        Schedule::Lazy => "lazy",
        Schedule::Eager => "eager",
        Schedule::Classic => "classic",
    };
    format!(
        "Simulated on {tree}, with the {schedule} schedule. An instruction takes one unit, \
         a word on a link {}, and a heartbeat {}.",
        simulation.link_cost,
        grouped(simulation.heartbeat)
    )
}

fn figures(run: &Observation, speedups: &[Speedup]) -> String {
    let mut items = String::new();
    let mut add = |name: &str, value: String| {
        let _ = write!(items, "<div><dt>{name}</dt><dd>{value}</dd></div>");
    };
    if let Some(speedup) = speedups.last() {
        add("speedup", format!("{:.2}×", speedup.factor));
    }
    add("time", run.show_time(run.time()));
    let percent_busy = 100.0 * run.mean_utilisation();
    add("utilisation", format!("{percent_busy:.0}%"));
    let totals = run.totals();
    add("tasks moved", grouped(totals.moved));
    add("rerun", grouped(totals.rerun));
    if totals.conflicts > 0 {
        add("conflicts", grouped(totals.conflicts));
    }
    add("cancelled", grouped(totals.cancelled));
    let percent_wasted = 100.0 * totals.wasted_share();
    add("work thrown away", format!("{percent_wasted:.0}%"));
    if run.is_simulated() {
        add("span", run.show_time(run.span()));
        add("words sent", grouped(totals.words));
    }
    format!("<dl>{items}</dl>\n")
}

/// Each row's name and time, from the longest down.
fn times_by_function(run: &Observation) -> Vec<(&str, u64)> {
    let mut by_name = BTreeMap::<&str, u64>::new();
    for function in &run.functions {
        *by_name.entry(&function.name).or_default() += function.time;
    }
    let mut times: Vec<_> = by_name.into_iter().filter(|(_, time)| *time > 0).collect();
    times.sort_by_key(|(_, time)| Reverse(*time));
    if times.len() > FUNCTIONS_SHOWN {
        let rest = times.drain(FUNCTIONS_SHOWN..).map(|(_, time)| time).sum();
        times.push(("all others", rest));
    }
    times
}

fn table_of_functions(run: &Observation) -> String {
    let times = times_by_function(run);
    let total: u64 = times.iter().map(|(_, time)| time).sum();
    let mut rows = String::new();
    for (name, time) in times {
        let percent = 100.0 * time as f64 / total as f64;
        let _ = writeln!(
            rows,
            "<tr><th>{}</th><td>{}</td><td>{percent:.1}%</td>\
             <td class=\"bar\"><div style=\"width:{percent:.1}%\"></div></td></tr>",
            Text(name),
            run.show_time(time)
        );
    }
    let method = if run.is_simulated() {
        "The instructions of each function's own code, on all nodes."
    } else {
        "Sampled on all workers. Native code counts what it has inlined as its own."
    };
    format!("<table>\n{rows}</table><p>{method}</p>")
}
