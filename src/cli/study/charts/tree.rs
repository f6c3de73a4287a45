//! The tree of workers, each coloured by its utilisation.

use tlisp_vm::Topology;

use super::svg::{Point, Svg, colour, point};
use crate::cli::study::observation::Observation;
use crate::cli::study::subject::Subject;

const WIDTH: f64 = 640.0;
/// Above the root, and below the top of the key.
const MARGIN: f64 = 20.0;
/// Levels lie this far apart, unless the tree would then be taller than `TALLEST`.
const LEVEL_HEIGHT: f64 = 54.0;
const TALLEST: f64 = 560.0;

/// A radius is at most these shares of a leaf's width and of a level's height, so that circles do
/// not touch.
const SHARE_OF_LEAF: f64 = 0.46;
const SHARE_OF_LEVEL: f64 = 0.4;
const SMALLEST_RADIUS: f64 = 1.5;
const LARGEST_RADIUS: f64 = 17.0;
/// A smaller circle has no room for its number.
const LABELLED_RADIUS: f64 = 9.0;
/// From a circle's centre down to the baseline of its number.
const LABEL_DROP: f64 = 4.0;
/// Above this utilisation the colour is dark, and needs light text.
const DARK: f64 = 0.6;

/// The key shows the colours from idle to busy in this many steps.
const KEY_STEPS: u32 = 4;
const KEY_GAP: f64 = 40.0;
const KEY_LEFT: f64 = 100.0;
const KEY_SPACING: f64 = 90.0;
const SWATCH_SIDE: f64 = 14.0;
/// From a swatch's corner to the start of its caption.
const CAPTION: Point = Point { x: 19.0, y: 11.0 };

/// Where a worker's subtree lies, in leaves across and levels down.
#[derive(Clone, Copy, Default)]
struct Subtree {
    left: f64,
    leaves: f64,
    depth: f64,
}

/// Each worker's subtree, from the root on. Parents are numbered before their children.
fn lay_out(topology: &Topology) -> Vec<Subtree> {
    let workers = topology.workers();
    let parent_of = |index: usize| Some(topology.parent(index as u32 + 1)? as usize - 1);
    let mut subtrees = vec![Subtree::default(); workers];
    for index in (0..workers).rev() {
        subtrees[index].leaves = subtrees[index].leaves.max(1.0);
        if let Some(parent) = parent_of(index) {
            subtrees[parent].leaves += subtrees[index].leaves;
        }
    }
    // How many of each subtree's leaves have been given to its children.
    let mut filled = vec![0.0; workers];
    for index in 0..workers {
        if let Some(parent) = parent_of(index) {
            subtrees[index].left = subtrees[parent].left + filled[parent];
            subtrees[index].depth = subtrees[parent].depth + 1.0;
            filled[parent] += subtrees[index].leaves;
        }
    }
    subtrees
}

pub fn render(subject: &Subject, run: &Observation) -> String {
    let topology = run.settings.tree();
    let subtrees = lay_out(&topology);
    let leaves = subtrees[0].leaves;
    let deepest = subtrees.iter().map(|tree| tree.depth).fold(0.0, f64::max);
    let level_height = (TALLEST / deepest.max(1.0)).min(LEVEL_HEIGHT);
    let radius = (SHARE_OF_LEAF * WIDTH / leaves)
        .min(SHARE_OF_LEVEL * level_height)
        .clamp(SMALLEST_RADIUS, LARGEST_RADIUS);
    let centre_of = |id: u32| {
        let subtree = subtrees[id as usize - 1];
        let across = (subtree.left + subtree.leaves / 2.0) / leaves;
        point(WIDTH * across, MARGIN + level_height * subtree.depth)
    };

    let mut svg = Svg::default();
    for id in 1..=topology.workers() as u32 {
        if let Some(parent) = topology.parent(id) {
            svg.line(centre_of(parent), centre_of(id), "rule");
        }
    }
    for (id, worker) in (1..).zip(&run.workers) {
        let centre = centre_of(id);
        let share = run.utilisation(id);
        let label = subject.label(id);
        let title = format!(
            "{} {label}: {:.0}% useful work, {} tasks taken",
            run.noun(),
            100.0 * share,
            worker.tasks_taken
        );
        svg.circle(centre, format_args!("{radius:.1}"), &colour(share), &title);
        if radius >= LABELLED_RADIUS {
            let class = if share > DARK {
                "middle light"
            } else {
                "middle"
            };
            svg.text(point(centre.x, centre.y + LABEL_DROP), class, label);
        }
    }
    let key_top = MARGIN + level_height * deepest + KEY_GAP;
    draw_key(&mut svg, key_top);
    svg.finish(WIDTH, key_top + MARGIN, "The tree, coloured by utilisation")
}

fn draw_key(svg: &mut Svg, top: f64) {
    for step in 0..=KEY_STEPS {
        let share = f64::from(step) / f64::from(KEY_STEPS);
        let left = KEY_LEFT + KEY_SPACING * f64::from(step);
        svg.square(point(left, top), SWATCH_SIDE, &colour(share));
        let caption = format!("{}% busy", 100.0 * share);
        svg.text(point(left + CAPTION.x, top + CAPTION.y), "", caption);
    }
}
