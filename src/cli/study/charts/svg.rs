//! The shapes that the charts are made of. Their classes are those of `page.css`.

use std::fmt::{Display, Write};

/// From the top left corner.
#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

pub fn point(x: f64, y: f64) -> Point {
    Point { x, y }
}

/// From pale for idle, at 0, to deep blue for busy, at 1.
pub fn colour(share: f64) -> String {
    let saturation = 40.0 + 35.0 * share;
    let lightness = 95.0 - 58.0 * share;
    format!("hsl(212,{saturation:.0}%,{lightness:.0}%)")
}

/// A picture so far. Later shapes cover earlier ones.
#[derive(Default)]
pub struct Svg(String);

impl Svg {
    pub fn text(&mut self, Point { x, y }: Point, class: &str, words: impl Display) {
        let _ = writeln!(
            self.0,
            r#"<text x="{x:.1}" y="{y:.1}" class="{class}">{words}</text>"#
        );
    }

    pub fn line(&mut self, from: Point, to: Point, class: &str) {
        let _ = writeln!(
            self.0,
            r#"<path d="M{:.1} {:.1}L{:.1} {:.1}" class="{class}"/>"#,
            from.x, from.y, to.x, to.y
        );
    }

    /// The `title` shows when the pointer is over it.
    pub fn circle(&mut self, Point { x, y }: Point, radius: impl Display, fill: &str, title: &str) {
        let _ = writeln!(
            self.0,
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{fill}\">\
             <title>{title}</title></circle>"
        );
    }

    pub fn square(&mut self, Point { x, y }: Point, side: f64, fill: &str) {
        let _ = writeln!(
            self.0,
            r#"<rect x="{x}" y="{y}" width="{side}" height="{side}" fill="{fill}"/>"#
        );
    }

    pub fn area(&mut self, outline: &str, fill: &str) {
        let _ = writeln!(self.0, r#"<path d="{outline}" fill="{fill}"/>"#);
    }

    /// The `label` stands for the picture to those who cannot see it.
    pub fn finish(self, width: f64, height: f64, label: &str) -> String {
        format!(
            "<svg viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" aria-label=\"{label}\">\n\
             {}</svg>\n",
            self.0
        )
    }
}
