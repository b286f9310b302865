//! Breaking a formula into lines of a width. As in TeX's paragraphs, each place has a cost, and the cheapest set of
//! breaks is taken: before a quantifier or a relation rather than inside a sum, and outside brackets rather than inside.

use super::measure::SCRIPT;
use super::template::tex;
use super::{Class, Font, Node};

/// How far each line after the first is set in, in ems.
pub(in crate::present) const INDENT: f64 = 1.0;
/// The cost of a line, and of each pair of brackets that a break parts.
const LINE: f64 = 8.0;
const DEPTH: f64 = 5.0;
/// What takes more than this share of a line may be broken inside.
const LONG: f64 = 0.6;
/// Text with no spaces is cut after this many characters.
const CHUNK: usize = 12;

/// Something that is not broken, and the number of brackets around it.
type Piece = (Node, f64);

fn split(node: &Node, depth: f64, width: f64, pieces: &mut Vec<Piece>) {
    let size = node.width();
    match node {
        Node::Row(items) => items.iter().for_each(|item| split(item, depth, width, pieces)),
        _ if size <= LONG * width => pieces.push((node.clone(), depth)),
        Node::Fenced(open, inside, close) => {
            pieces.push((Node::Fence(open, inside.is_tall()), depth));
            split(inside, depth + 1.0, width, pieces);
            pieces.push((Node::Fence(close, inside.is_tall()), depth + 1.0));
        }
        Node::Scripts(parts) => {
            let [base, below, above] = &**parts;
            split(base, depth, width, pieces);
            let stacked = |script: &Node| match script {
                _ if SCRIPT * script.width_in(true) <= LONG * width => script.clone(),
                Node::Stack(lines) => Node::Stack(lines.iter().flat_map(|line| broken(line, LONG * width)).collect()),
                _ => Node::Stack(broken(script, LONG * width)),
            };
            let (last, depth) = pieces.pop().unwrap_or_default();
            pieces.push((last.below(stacked(below)).above(stacked(above)), depth));
        }
        Node::Fraction(parts) if size > width => {
            let fenced = |part: Node| if part.items().len() > 1 { part.parenthesized() } else { part };
            split(&tex("#0 / #1", parts.clone().map(fenced)), depth, width, pieces);
        }
        Node::Root(inside) if size > width => {
            split(&tex(r"\left( #0 \right)^{1 / 2}", [(**inside).clone()]), depth, width, pieces);
        }
        Node::Text(font, text) if *font != Font::Number => {
            for word in text.split_inclusive(' ').map(|word| Vec::from_iter(word.chars())) {
                pieces.extend(word.chunks(CHUNK).map(|chunk| (Node::text(*font, String::from_iter(chunk)), depth)));
            }
        }
        _ => pieces.push((node.clone(), depth)),
    }
}

/// Of a break between two pieces.
fn cost(before: &[Piece], (next, depth): &Piece) -> f64 {
    let latex = |node: &Node| if let Node::Symbol(symbol) = node { symbol.latex } else { "" };
    let last = &before[before.len() - 1].0;
    let is_listed = before.iter().rev().find(|piece| piece.0.class() != Class::Space);
    let own = match next.class() {
        Class::Space | Class::Comma | Class::Close => 200.0,
        _ if latex(last).ends_with("quad") => 0.0,
        // A set reads best with its conditions on a line of their own.
        _ if latex(next) == r"\mid" => -DEPTH,
        _ if is_listed.is_some_and(|piece| piece.0.class() == Class::Comma) => 2.5,
        Class::Relation if latex(next) == r"\in" => 25.0,
        Class::Relation => 3.0,
        Class::Binary => 6.0,
        _ if matches!(next, Node::Text(Font::Prose, _)) => 5.0,
        _ if last.class() == Class::Space => 15.0,
        _ => 60.0,
    };
    own + DEPTH * depth
}

/// The lines of `node`. Each is within `width` ems, its indent included, unless one of its pieces is wider. A space at
/// a break stays at the end of its line.
pub(in crate::present) fn broken(node: &Node, width: f64) -> Vec<Node> {
    if node.width() <= width {
        return vec![node.clone()];
    }
    let mut pieces = Vec::new();
    split(node, 0.0, width - INDENT, &mut pieces);
    let widths: Vec<f64> = pieces.iter().map(|piece| piece.0.width()).collect();

    // For each place, the least cost of the lines before it, and where the last of them starts.
    let mut best = vec![(0.0, 0)];
    for end in 1..=pieces.len() {
        let own = pieces.get(end).map_or(0.0, |next| cost(&pieces[..end], next));
        let mut used = if pieces[end - 1].0.class() == Class::Space { -widths[end - 1] } else { 0.0 };
        let mut least = (f64::INFINITY, end - 1);
        for start in (0..end).rev() {
            used += widths[start];
            let spare = (width - used - if start > 0 { INDENT } else { 0.0 }) / width;
            if spare < 0.0 && start + 1 < end {
                break;
            }
            let total = best[start].0 + LINE + own + if end < pieces.len() { 3.0 * spare * spare } else { 0.0 };
            if total < least.0 {
                least = (total, start);
            }
        }
        best.push(least);
    }
    let mut lines = Vec::new();
    while !pieces.is_empty() {
        let line = pieces.split_off(best[pieces.len()].1);
        // With nothing before it, a sign would be set as that of a single operand.
        let lead = (line[0].0.class() == Class::Binary).then(|| tex("{}", []));
        lines.push(Node::row(lead.into_iter().chain(line.into_iter().map(|piece| piece.0))));
    }
    lines.reverse();
    lines
}
