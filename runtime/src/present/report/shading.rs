//! The cells of a heat map, and its scale.

use plotters::prelude::*;

use super::plot::{Point, css};
use crate::present::math::number;

/// Rectangles of one size, each as dark as its value is large.
pub(super) struct Shading {
    /// The center and the value of each.
    pub cells: Vec<(Point, f64)>,
    pub cell: Point,
    /// The values of the lightest shade and the darkest.
    pub range: [f64; 2],
    pub colour: RGBColor,
}

impl Shading {
    /// From a tint of the colour at 0, through the colour, to a darker one at 1.
    fn shade(&self, share: f64) -> RGBColor {
        let channel = |full: u8| match f64::from(full) {
            full if share < 0.7 => 255.0 + (full - 255.0) * (0.07 + 0.93 * share / 0.7),
            full => full * (1.7 - share),
        } as u8;
        RGBColor(channel(self.colour.0), channel(self.colour.1), channel(self.colour.2))
    }

    /// The ends of the range, to three digits of its width. They are equal if it is only rounding.
    fn ends(&self) -> [f64; 2] {
        let [low, high] = self.range;
        if high - low <= 1e-6 * low.abs().max(high.abs()).max(1e-3) {
            return [if low.abs() < 1e-9 { 0.0 } else { low }; 2];
        }
        let unit = 10_f64.powf((high - low).log10().floor() - 2.0);
        self.range.map(|end| (end / unit).round() * unit)
    }

    pub fn key(&self) -> String {
        let [light, full, dark] = [0.0, 0.7, 1.0].map(|share| css(self.shade(share)));
        match self.ends().map(number) {
            _ if self.cells.is_empty() => String::new(),
            [low, high] if low == high => format!("<span>{low} everywhere</span>"),
            [low, high] => format!(
                "<span>{low} <i class=\"scale\" style=\"background:linear-gradient(90deg,{light},{full} 70%,{dark})\">\
                 </i>{high}</span>"
            ),
        }
    }

    pub fn rectangles(&self) -> impl Iterator<Item = Rectangle<Point>> {
        let ([low, high], (width, height)) = (self.ends(), self.cell);
        self.cells.iter().map(move |&((x, y), value)| {
            let share = if high > low { ((value - low) / (high - low)).clamp(0.0, 1.0) } else { 0.0 };
            let corners = [-0.5, 0.5].map(|side| (x + side * width, y - side * height));
            Rectangle::new(corners, self.shade(share).filled())
        })
    }
}
