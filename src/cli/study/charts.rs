//! The report's pictures, in SVG. Each is drawn for any size of tree, and holds nothing of the
//! user's but numbers.

use std::fmt::Write;

use tlisp_vm::{Topology, WorkerStats};

use super::{Observation, Study};

/// The most cells in a timeline, and in one of its rows.
const MOST_CELLS: usize = 60_000;
const MOST_COLUMNS: usize = 480;
const SHADES: usize = 5;

/// From pale for idle to deep blue for busy.
fn colour(share: f64) -> String {
    format!(
        "hsl(212,{:.0}%,{:.0}%)",
        40.0 + 35.0 * share,
        95.0 - 58.0 * share
    )
}

fn svg(width: f64, height: f64, label: &str, body: &str) -> String {
    format!(
        "<svg viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" aria-label=\"{label}\">\n{body}</svg>\n"
    )
}

fn text(out: &mut String, x: f64, y: f64, class: &str, words: impl std::fmt::Display) {
    let _ = writeln!(
        out,
        "<text x=\"{x:.1}\" y=\"{y:.1}\" class=\"{class}\">{words}</text>"
    );
}

fn line(out: &mut String, (x1, y1): (f64, f64), (x2, y2): (f64, f64), class: &str) {
    let _ = writeln!(
        out,
        "<path d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\" class=\"{class}\"/>"
    );
}

/// Each worker's place, from 0 to 1 across, and its depth. A subtree is as wide as it has leaves.
fn lay_out(topology: &Topology) -> (Vec<(f64, f64)>, f64) {
    let workers = topology.workers();
    let parent = |index: usize| {
        topology
            .parent(index as u32 + 1)
            .map(|parent| parent as usize - 1)
    };
    let mut leaves = vec![0.0_f64; workers];
    for index in (0..workers).rev() {
        leaves[index] = leaves[index].max(1.0);
        parent(index)
            .into_iter()
            .for_each(|parent| leaves[parent] += leaves[index]);
    }
    let (mut places, mut unfilled) = (Vec::<(f64, f64)>::new(), vec![0.0; workers]);
    for index in 0..workers {
        let mut depth = 0.0;
        if let Some(parent) = parent(index) {
            (unfilled[index], depth) = (unfilled[parent], places[parent].1 + 1.0);
            unfilled[parent] += leaves[index];
        }
        places.push(((unfilled[index] + leaves[index] / 2.0) / leaves[0], depth));
    }
    (places, leaves[0])
}

pub fn tree(study: &Study, run: &Observation) -> String {
    let (topology, width) = (run.settings.tree(), 640.0);
    let (places, leaves) = lay_out(&topology);
    let deepest = places.iter().map(|(_, depth)| *depth).fold(0.0, f64::max);
    let step = (560.0 / deepest.max(1.0)).min(54.0);
    let radius = (0.46 * width / leaves).min(0.4 * step).clamp(1.5, 17.0);
    let centre = |id: u32| {
        (
            width * places[id as usize - 1].0,
            20.0 + step * places[id as usize - 1].1,
        )
    };
    let (mut out, bottom) = (String::new(), 20.0 + step * deepest + 40.0);
    for id in 1..=topology.workers() as u32 {
        topology
            .parent(id)
            .into_iter()
            .for_each(|parent| line(&mut out, centre(parent), centre(id), "rule"));
    }
    for (id, worker) in (1..).zip(&run.workers) {
        let ((x, y), share, label) = (centre(id), run.utilisation(worker), study.label(id));
        let (fill, percent, noun, taken) =
            (colour(share), 100.0 * share, run.noun(), worker.tasks_taken);
        let _ = writeln!(
            out,
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{fill}\"><title>{noun} {label}: {percent:.0}% busy, {taken} tasks taken</title></circle>"
        );
        if radius >= 9.0 {
            text(
                &mut out,
                x,
                y + 4.0,
                if share > 0.6 {
                    "middle light"
                } else {
                    "middle"
                },
                label,
            );
        }
    }
    for (step, x) in (0..=4).zip([0.0, 90.0, 180.0, 270.0, 360.0]) {
        let fill = colour(f64::from(step) / 4.0);
        let _ = writeln!(
            out,
            "<rect x=\"{}\" y=\"{bottom}\" width=\"14\" height=\"14\" fill=\"{fill}\"/>",
            x + 100.0
        );
        text(
            &mut out,
            x + 119.0,
            bottom + 11.0,
            "",
            format_args!("{}% busy", 25 * step),
        );
    }
    svg(
        width,
        bottom + 20.0,
        "The tree, coloured by utilisation",
        &out,
    )
}

/// How busy a worker was in each of some equal parts of the run, from 0 to `SHADES`.
fn shades(worker: &WorkerStats, time: u64, columns: usize) -> Vec<usize> {
    let (mut busy, scale) = (vec![0.0; columns], columns as f64 / time as f64);
    for stretch in worker
        .stretches
        .iter()
        .filter(|stretch| stretch.end > stretch.start)
    {
        let (start, end) = (stretch.start as f64 * scale, stretch.end as f64 * scale);
        let density = stretch.busy as f64 / (stretch.end - stretch.start) as f64;
        for (column, share) in busy
            .iter_mut()
            .enumerate()
            .take(end.ceil() as usize)
            .skip(start as usize)
        {
            *share += density * (end.min(column as f64 + 1.0) - start.max(column as f64));
        }
    }
    busy.into_iter()
        .map(|share: f64| ((share * SHADES as f64).round() as usize).min(SHADES))
        .collect()
}

pub fn timeline(study: &Study, run: &Observation) -> String {
    let workers = run.workers.len();
    let (left, width, row) = (70.0, 1020.0, (500.0 / workers as f64).clamp(2.0, 16.0));
    let (columns, labelled) = (
        (MOST_CELLS / workers).min(MOST_COLUMNS),
        (12.0 / row).ceil() as u32,
    );
    let (mut out, mut paths) = (String::new(), vec![String::new(); SHADES + 1]);
    for (id, worker) in (1..).zip(&run.workers) {
        let (y, mut x) = (4.0 + row * f64::from(id - 1), left);
        for alike in shades(worker, run.time(), columns).chunk_by(|a, b| a == b) {
            let (length, height) = (width * alike.len() as f64 / columns as f64, row * 0.85);
            let _ = write!(
                paths[alike[0]],
                "M{x:.1} {y:.1}h{length:.1}v{height:.1}h-{length:.1}z"
            );
            x += length;
        }
        if (id - 1) % labelled == 0 {
            text(
                &mut out,
                left - 6.0,
                y + row / 2.0 + 3.0,
                "end",
                format_args!("{} {}", run.noun(), study.label(id)),
            );
        }
    }
    for (shade, path) in paths
        .iter()
        .enumerate()
        .filter(|(_, path)| !path.is_empty())
    {
        let _ = writeln!(
            out,
            "<path d=\"{path}\" fill=\"{}\"/>",
            colour(shade as f64 / SHADES as f64)
        );
    }
    let bottom = 4.0 + row * workers as f64;
    for (quarter, class) in (0..).zip(["", "middle", "middle", "middle", "end"]) {
        let x = left + width * quarter as f64 / 4.0;
        line(&mut out, (x, bottom), (x, bottom + 5.0), "rule");
        text(
            &mut out,
            x,
            bottom + 18.0,
            class,
            run.show_time(run.time() * quarter / 4),
        );
    }
    svg(
        left + width + 2.0,
        bottom + 24.0,
        "When each worker was busy",
        &out,
    )
}

/// The speedup at each size, beside the ideal one. Both axes are logarithmic.
pub fn speedup(speedups: &[(usize, f64)]) -> String {
    let largest = speedups
        .iter()
        .map(|(workers, _)| *workers as f64)
        .fold(2.0, f64::max);
    let lowest = speedups
        .iter()
        .map(|(_, speedup)| *speedup)
        .fold(1.0, f64::min);
    let place = |workers: f64, speedup: f64| {
        (
            40.0 + 330.0 * workers.log(largest),
            250.0 - 225.0 * (speedup / lowest).log(largest / lowest),
        )
    };
    let mut out = String::new();
    line(&mut out, (40.0, 256.0), (370.0, 256.0), "rule");
    line(
        &mut out,
        place(1.0, 1.0),
        place(largest, largest),
        "rule ideal",
    );
    let (x, y) = place(largest, largest);
    text(&mut out, x, y - 8.0, "middle", "ideal");
    let points: Vec<_> = speedups
        .iter()
        .map(|(workers, speedup)| place(*workers as f64, *speedup))
        .collect();
    points
        .windows(2)
        .for_each(|two| line(&mut out, two[0], two[1], "curve"));
    let mut labelled = f64::INFINITY;
    for ((x, y), (workers, speedup)) in points.into_iter().zip(speedups).rev() {
        let fill = colour(1.0);
        let _ = writeln!(
            out,
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\" fill=\"{fill}\"><title>{workers} nodes: {speedup:.2}×</title></circle>"
        );
        if labelled - x > 28.0 {
            labelled = x;
            text(
                &mut out,
                x + 8.0,
                (y + 12.0).min(251.0),
                "",
                format_args!("{speedup:.1}×"),
            );
            text(&mut out, x, 271.0, "middle", workers);
        }
    }
    text(
        &mut out,
        205.0,
        288.0,
        "middle",
        "nodes, on a logarithmic scale",
    );
    svg(420.0, 294.0, "Speedup by the number of nodes", &out)
}
