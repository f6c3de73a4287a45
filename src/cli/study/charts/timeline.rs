//! A row for each worker, shaded by how busy it was in each part of the run.

use std::fmt::Write;

use tlisp_vm::WorkerStats;

use super::svg::{Svg, colour, point};
use crate::cli::study::observation::Observation;
use crate::cli::study::subject::Subject;

/// The most cells in a timeline, and in one of its rows. They bound the size of the page.
const MOST_CELLS: usize = 60_000;
const MOST_COLUMNS: usize = 480;
/// Shades go from 0, for idle, up to this.
const DARKEST: usize = 5;

/// The rows' width, and the room around them.
const WIDTH: f64 = 1020.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = 2.0;
const TOP: f64 = 4.0;
const BOTTOM: f64 = 24.0;

/// The rows share this height, as far as their own bounds allow.
const HEIGHT: f64 = 500.0;
const THINNEST_ROW: f64 = 2.0;
const THICKEST_ROW: f64 = 16.0;
/// The share of a row's height that is painted. The rest parts it from the next.
const PAINTED: f64 = 0.85;

/// Rows that are thinner than a label do not all get one.
const LABEL_HEIGHT: f64 = 12.0;
/// From the start of a row's middle line, left and down to the end of its label.
const LABEL_GAP: f64 = 6.0;
const LABEL_DROP: f64 = 3.0;

/// The alignment of the time at each mark of the axis. The outer ones stay within the picture.
const MARKS: [&str; 5] = ["", "middle", "middle", "middle", "end"];
const MARK_LENGTH: f64 = 5.0;
/// From the last row down to the baseline of the times.
const TIME_DROP: f64 = 18.0;

pub fn render(subject: &Subject, run: &Observation) -> String {
    let workers = run.workers.len();
    let columns = (MOST_CELLS / workers).min(MOST_COLUMNS);
    let row_height = (HEIGHT / workers as f64).clamp(THINNEST_ROW, THICKEST_ROW);
    let rows_per_label = (LABEL_HEIGHT / row_height).ceil() as u32;

    let mut svg = Svg::default();
    // All the cells of one shade make one path, which is far shorter than an element for each.
    let mut outlines = vec![String::new(); DARKEST + 1];
    for (row, worker) in (0..).zip(&run.workers) {
        let top = TOP + row_height * f64::from(row);
        let shades = shades(worker, run.time(), columns);
        outline_row(&mut outlines, &shades, top, row_height * PAINTED);
        if row % rows_per_label == 0 {
            let end = point(LEFT - LABEL_GAP, top + row_height / 2.0 + LABEL_DROP);
            let label = format!("{} {}", run.noun(), subject.label(row + 1));
            svg.text(end, "end", label);
        }
    }
    for (shade, outline) in outlines.iter().enumerate() {
        if !outline.is_empty() {
            svg.area(outline, &colour(shade as f64 / DARKEST as f64));
        }
    }
    let axis = TOP + row_height * workers as f64;
    draw_axis(&mut svg, run, axis);
    svg.finish(
        LEFT + WIDTH + RIGHT,
        axis + BOTTOM,
        "When each worker was busy",
    )
}

/// How busy a worker was in each of some equal parts of the run.
fn shades(worker: &WorkerStats, time: u64, columns: usize) -> Vec<usize> {
    let columns_per_tick = columns as f64 / time as f64;
    let mut shares = vec![0.0; columns];
    for stretch in &worker.stretches {
        if stretch.end <= stretch.start {
            continue;
        }
        let start = stretch.start as f64 * columns_per_tick;
        let end = stretch.end as f64 * columns_per_tick;
        let density = stretch.busy as f64 / (stretch.end - stretch.start) as f64;
        let up_to_end = shares.iter_mut().enumerate().take(end.ceil() as usize);
        for (column, share) in up_to_end.skip(start as usize) {
            let overlap = end.min(column as f64 + 1.0) - start.max(column as f64);
            *share += density * overlap;
        }
    }
    let shade = |share: f64| ((share * DARKEST as f64).round() as usize).min(DARKEST);
    shares.into_iter().map(shade).collect()
}

/// Adds a rectangle to the outline of its shade, for each series of equal cells.
fn outline_row(outlines: &mut [String], shades: &[usize], top: f64, height: f64) {
    let mut left = LEFT;
    for alike in shades.chunk_by(|one, next| one == next) {
        let length = WIDTH * alike.len() as f64 / shades.len() as f64;
        let _ = write!(
            outlines[alike[0]],
            "M{left:.1} {top:.1}h{length:.1}v{height:.1}h-{length:.1}z"
        );
        left += length;
    }
}

fn draw_axis(svg: &mut Svg, run: &Observation, y: f64) {
    let parts = MARKS.len() as u64 - 1;
    for (mark, class) in (0..).zip(MARKS) {
        let x = LEFT + WIDTH * mark as f64 / parts as f64;
        svg.line(point(x, y), point(x, y + MARK_LENGTH), "rule");
        let time = run.show_time(run.time() * mark / parts);
        svg.text(point(x, y + TIME_DROP), class, time);
    }
}
