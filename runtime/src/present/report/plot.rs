//! One chart, as an SVG with its caption and key.

use std::ops::Range;

use plotters::prelude::*;

use super::html::escape;
use super::shading::Shading;
use crate::error::{Error, ErrorKind, Result};
use crate::present::math::number;

pub(super) type Point = (f64, f64);

/// From the palette of Okabe and Ito (2008), which stays distinct with every kind of colour blindness.
pub(super) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(super) const ORANGE: RGBColor = RGBColor(213, 94, 0);
pub(super) const GREEN: RGBColor = RGBColor(0, 158, 115);
pub(super) const GREY: RGBColor = RGBColor(85, 96, 110);
/// For series that green is set against.
pub(super) const PALETTE: [RGBColor; 4] = [BLUE, ORANGE, RGBColor(204, 121, 167), RGBColor(0, 0, 0)];
const GRID: RGBColor = RGBColor(226, 229, 233);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Line,
    Dots,
    Rings,
    /// A filled polygon.
    Area,
}

pub(super) struct Layer {
    /// Empty for none in the key.
    pub name: String,
    pub mark: Mark,
    pub colour: RGBColor,
    pub points: Vec<Point>,
}

pub(super) fn css(RGBColor(red, green, blue): RGBColor) -> String {
    format!("rgb({red},{green},{blue})")
}

#[derive(Default)]
pub(super) struct Plot {
    pub caption: String,
    pub across: String,
    pub up: String,
    pub layers: Vec<Layer>,
    /// Whether the horizontal axis reaches back to 0.
    pub from_zero: bool,
    /// Whether the horizontal axis has a step for each power of ten. It must be set before points are added.
    pub is_logarithmic: bool,
    /// The names of the heights 0, 1 and so on, where those are all that there are.
    pub rows: Vec<String>,
    /// Under the layers.
    pub shading: Option<Shading>,
}

/// The values' range with a margin, which is never empty.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
    let size = low.abs().max(high.abs());
    let margin = if high - low > 1e-5 * size && high - low > 1e-9 { 0.05 * (high - low) } else { 0.05 * size.max(1.0) };
    low - margin..high + margin
}

/// An axis has room for a name, not for a sentence.
fn short(name: &str, most: usize) -> String {
    let cut = name.chars().count() > most;
    name.chars().filter(|character| !character.is_control()).take(most).chain(cut.then_some('…')).collect()
}

impl Plot {
    pub fn new(caption: impl Into<String>, across: impl Into<String>, up: impl Into<String>) -> Self {
        Self { caption: caption.into(), across: across.into(), up: up.into(), ..Self::default() }
    }

    /// Points too large to draw are left out.
    pub fn add(&mut self, name: &str, mark: Mark, colour: RGBColor, points: impl IntoIterator<Item = Point>) {
        let points = points.into_iter().map(|(x, y)| (if self.is_logarithmic { x.log10() } else { x }, y));
        let points: Vec<Point> = points.filter(|(x, y)| x.abs() < 1e30 && y.abs() < 1e30).collect();
        if !points.is_empty() {
            self.layers.push(Layer { name: name.into(), mark, colour, points });
        }
    }

    /// Empty if there is nothing to draw.
    pub fn to_html(&self) -> Result<String> {
        if self.layers.is_empty() {
            return Ok(String::new());
        }
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|cause| Error::new(ErrorKind::Io, format!("cannot draw a plot: {cause}")))?;
        let key = self.layers.iter().filter(|layer| !layer.name.is_empty()).map(|layer| {
            let (class, colour) = (["line", "dots", "rings", "area"][layer.mark as usize], css(layer.colour));
            format!("<span><i class=\"{class}\" style=\"color:{colour}\"></i>{}</span>", escape(&layer.name))
        });
        let (caption, key) =
            (escape(&self.caption), String::from_iter(key.chain(self.shading.iter().map(Shading::key))));
        let svg = svg.replacen("<svg ", &format!("<svg role=\"img\" aria-label=\"{caption}\" "), 1);
        Ok(format!("<figure><figcaption>{caption}</figcaption>\n{svg}<div class=\"key\">{key}</div></figure>\n"))
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let points = || self.layers.iter().flat_map(|layer| &layer.points);
        let mut across = span(points().map(|point| point.0).chain(self.from_zero.then_some(0.0)));
        if self.is_logarithmic {
            across = span(points().flat_map(|point| [point.0.floor(), point.0.floor() + 1.0]));
        }
        let (rows, names) = (self.rows.len(), self.rows.iter().map(|name| short(name, 22).chars().count()));
        let (up, height, labels) = match names.max() {
            Some(longest) => (-0.5..rows as f64 - 0.5, 70 + 22 * rows as u32, 16 + 7 * longest as u32),
            None => (span(points().map(|point| point.1)), 300, 68),
        };
        let area = SVGBackend::with_string(svg, (440, height)).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin(10)
            .x_label_area_size(42)
            .y_label_area_size(labels)
            .build_cartesian_2d(across, up)?;
        let tick = |value: &f64| number(if value.abs() < 1e-12 { 0.0 } else { *value });
        let whole = |value: &f64| Some(value.round()).filter(|whole| (whole - value).abs() < 1e-6);
        let power = |value: &f64| whole(value).map(|power| number(10_f64.powf(power))).unwrap_or_default();
        let row = |value: &f64| whole(value).and_then(|at| self.rows.get(at as usize)).map(|name| short(name, 22));
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(GRID)
            .label_style(("sans-serif", 15))
            .x_labels(6)
            .y_labels(if rows > 0 { rows + 1 } else { 6 })
            .x_label_formatter(&|value| if self.is_logarithmic { power(value) } else { tick(value) })
            .y_label_formatter(&|value| if rows > 0 { row(value).unwrap_or_default() } else { tick(value) })
            .x_desc(short(&self.across, 40))
            .y_desc(short(&self.up, 40))
            .draw()?;
        chart.draw_series(self.shading.iter().flat_map(Shading::rectangles))?;
        for Layer { mark, colour, points, .. } in &self.layers {
            let circles = |size, style: ShapeStyle| points.iter().map(move |&point| Circle::new(point, size, style));
            match mark {
                Mark::Line => chart.draw_series([PathElement::new(&points[..], colour.stroke_width(2))])?,
                Mark::Dots => chart.draw_series(circles(3, colour.filled()))?,
                Mark::Rings => chart.draw_series(circles(5, colour.stroke_width(2)))?,
                Mark::Area => {
                    chart.draw_series([Polygon::new(&points[..], colour.mix(0.18))])?;
                    chart.draw_series([PathElement::new([&points[..], &points[..1]].concat(), colour)])?
                }
            };
        }
        Ok(area.present()?)
    }
}
