//! The speedup at each size, beside the ideal one. Both axes are logarithmic.

use super::svg::{Svg, colour, point};
use crate::cli::study::observation::Speedup;

const WIDTH: f64 = 420.0;
const HEIGHT: f64 = 294.0;

/// The part of the picture in which the curve lies.
const PLOT_LEFT: f64 = 40.0;
const PLOT_WIDTH: f64 = 330.0;
const PLOT_BOTTOM: f64 = 250.0;
const PLOT_HEIGHT: f64 = 225.0;

/// What lies below it: the axis, and the baselines of the sizes and of the caption.
const AXIS: f64 = 256.0;
const SIZES: f64 = 271.0;
const CAPTION: f64 = 288.0;

const DOT_RADIUS: u32 = 4;
/// From a point to its label.
const LABEL_GAP: f64 = 8.0;
const LABEL_DROP: f64 = 12.0;
/// A label with a lower baseline would touch the axis.
const LOWEST_LABEL: f64 = 251.0;
/// Points that lie closer than this do not both get labels.
const LABEL_WIDTH: f64 = 28.0;

/// `speedups` go from the smallest size up.
pub fn render(speedups: &[Speedup]) -> String {
    // The axes are never empty: they reach at least from 1 to 2.
    let largest = speedups
        .iter()
        .map(|speedup| speedup.workers as f64)
        .fold(2.0, f64::max);
    let lowest = speedups
        .iter()
        .map(|speedup| speedup.factor)
        .fold(1.0, f64::min);
    let place = |workers: f64, factor: f64| {
        let across = workers.log(largest);
        let up = (factor / lowest).log(largest / lowest);
        point(
            PLOT_LEFT + PLOT_WIDTH * across,
            PLOT_BOTTOM - PLOT_HEIGHT * up,
        )
    };
    let place_of = |speedup: &Speedup| place(speedup.workers as f64, speedup.factor);

    let mut svg = Svg::default();
    svg.line(
        point(PLOT_LEFT, AXIS),
        point(PLOT_LEFT + PLOT_WIDTH, AXIS),
        "rule",
    );
    let ideal = place(largest, largest);
    svg.line(place(1.0, 1.0), ideal, "rule ideal");
    svg.text(point(ideal.x, ideal.y - LABEL_GAP), "middle", "ideal");
    for two in speedups.windows(2) {
        svg.line(place_of(&two[0]), place_of(&two[1]), "curve");
    }

    // From the right, so that the largest size is always labelled.
    let mut last_labelled = f64::INFINITY;
    for speedup in speedups.iter().rev() {
        let Speedup { workers, factor } = speedup;
        let dot = place_of(speedup);
        let title = format!("{workers} nodes: {factor:.2}×");
        svg.circle(dot, DOT_RADIUS, &colour(1.0), &title);
        if last_labelled - dot.x > LABEL_WIDTH {
            last_labelled = dot.x;
            let beside = point(dot.x + LABEL_GAP, (dot.y + LABEL_DROP).min(LOWEST_LABEL));
            svg.text(beside, "", format_args!("{factor:.1}×"));
            svg.text(point(dot.x, SIZES), "middle", workers);
        }
    }
    let below = point(PLOT_LEFT + PLOT_WIDTH / 2.0, CAPTION);
    svg.text(below, "middle", "nodes, on a logarithmic scale");
    svg.finish(WIDTH, HEIGHT, "Speedup by the number of nodes")
}
