//! The report: one page of HTML that loads nothing and runs no script. All that comes from the user
//! goes through `Text`.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Write};

use tlisp_vm::{Schedule, Simulation};

use super::{Observation, Study, charts, listing};
use crate::cli::run::Totals;

const FUNCTIONS_SHOWN: usize = 20;

/// Text that stays text, in an element or in a quoted attribute.
pub struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(character)),
            _ if character.is_control() && character != '\t' => out.write_char(' '),
            _ => out.write_char(character),
        })
    }
}

/// A number with commas between its thousands.
pub fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

pub fn render(study: &Study, run: &Observation, speedups: &[(usize, f64)]) -> String {
    let name = Text(study.sources.first().map_or("tlisp", |source| &source.name));
    let (count, noun) = (run.workers.len(), run.noun());
    let plural = if count == 1 { "" } else { "s" };
    let setting = match run.settings.simulation {
        Some(Simulation {
            link_cost,
            heartbeat,
        }) => {
            let schedule = match run.settings.schedule {
                Schedule::Lazy => "lazy",
                Schedule::Eager => "eager",
                Schedule::Classic => "classic",
            };
            format!(
                "Simulated on {count} {noun}{plural}, with the {schedule} schedule. An instruction takes one unit, \
                 a word on a link {link_cost}, and a heartbeat {}.",
                grouped(heartbeat)
            )
        }
        None => format!("Measured on {count} {noun}{plural}."),
    };
    let section = |id: &str, title: &str, body: String| {
        format!("<section id=\"{id}\"><h2>{title}</h2>\n{body}</section>\n")
    };
    let curve =
        (speedups.len() > 1).then(|| section("speedup", "Speedup", charts::speedup(speedups)));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}: a tlisp report</title>\n<style>\n{}</style></head>\n\
         <body><h1>{name}</h1>\n<p>{setting}</p>\n{}<div class=\"beside\">{}{}</div>\n{}{}{}</body></html>\n",
        include_str!("page.css"),
        figures(run, speedups),
        section("tree", "Utilisation", charts::tree(study, run)),
        curve.unwrap_or_default(),
        section("timeline", "Timeline", charts::timeline(study, run)),
        section("functions", "Time by function", functions(run)),
        section("source", "Source", listing::render(study, run)),
    )
}

fn figures(run: &Observation, speedups: &[(usize, f64)]) -> String {
    let totals = Totals::of(&run.workers);
    let mut figures: Vec<_> = speedups
        .last()
        .map(|(_, speedup)| ("speedup", format!("{speedup:.2}×")))
        .into_iter()
        .collect();
    figures.extend([
        ("time", run.show_time(run.time())),
        (
            "utilisation",
            format!("{:.0}%", 100.0 * run.mean_utilisation()),
        ),
        ("tasks moved", grouped(totals.moved)),
        ("rerun", grouped(totals.rerun)),
        ("cancelled", grouped(totals.cancelled)),
    ]);
    if run.is_simulated() {
        figures.extend([
            ("span", run.show_time(run.workers[0].span)),
            ("words sent", grouped(totals.words)),
        ]);
    }
    let items = figures
        .into_iter()
        .map(|(name, value)| format!("<div><dt>{name}</dt><dd>{value}</dd></div>"));
    format!("<dl>{}</dl>\n", items.collect::<String>())
}

fn functions(run: &Observation) -> String {
    let mut by_name = BTreeMap::<&str, u64>::new();
    run.functions
        .iter()
        .for_each(|function| *by_name.entry(&function.name).or_default() += function.time);
    let mut times: Vec<_> = by_name.into_iter().filter(|(_, time)| *time > 0).collect();
    times.sort_by_key(|(_, time)| std::cmp::Reverse(*time));
    let total = times.iter().map(|(_, time)| time).sum::<u64>() as f64;
    let others = times.split_off(times.len().min(FUNCTIONS_SHOWN));
    times.extend(
        (!others.is_empty()).then(|| ("all others", others.iter().map(|(_, time)| time).sum())),
    );
    let mut table = "<table>\n".to_owned();
    for (name, time) in times {
        let (name, share, time) = (Text(name), 100.0 * time as f64 / total, run.show_time(time));
        let _ = writeln!(
            table,
            "<tr><th>{name}</th><td>{time}</td><td>{share:.1}%</td><td class=\"bar\"><div style=\"width:{share:.1}%\"></div></td></tr>"
        );
    }
    let method = if run.is_simulated() {
        "The instructions of each function's own code, on all nodes."
    } else {
        "Sampled on all workers. Native code counts what it has inlined as its own."
    };
    table + &format!("</table><p>{method}</p>")
}
