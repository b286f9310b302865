//! The typeset tree as MathML Core, which browsers set with no script. `math.css` has its style.

use super::html::escape;
use super::typeset::{Class, Display, Font, Node, Symbol, broken};

/// A browser does not break a formula, so each comes in parts of at most this many ems, which wrap as words do.
const PART: f64 = 22.0;

fn fence(symbol: &Symbol, attributes: &str) -> String {
    match symbol.text {
        "" => String::new(),
        text => format!("<mo lspace=\"0\" rspace=\"0\" {attributes}>{text}</mo>"),
    }
}

fn sign(symbol: &Symbol, is_script: bool) -> String {
    let text = escape(symbol.text);
    let spaced = |left: f64, right: f64| {
        let [left, right] = [left, right].map(|space| if is_script { 0.0 } else { space });
        format!("<mo lspace=\"{left}em\" rspace=\"{right}em\">{text}</mo>")
    };
    match symbol.class {
        Class::Letter => format!("<mi>{text}</mi>"),
        Class::Upright => format!("<mi mathvariant=\"normal\">{text}</mi>"),
        Class::Tight => spaced(0.0, 0.0),
        Class::Binary => spaced(0.22, 0.22),
        Class::Relation => spaced(0.28, 0.28),
        Class::Comma | Class::Large => spaced(0.0, 0.17),
        Class::Function => format!("<mi>{text}</mi>"),
        Class::Limits => format!("<mo lspace=\"0\" rspace=\"0.17em\" movablelimits=\"true\">{text}</mo>"),
        Class::Open | Class::Close => fence(symbol, "stretchy=\"false\""),
        Class::Space => format!("<mspace width=\"{}em\"></mspace>", symbol.width),
    }
}

/// Exactly one element.
fn element(node: &Node, is_script: bool) -> String {
    let inner = |node: &Node| element(node, is_script);
    match node {
        Node::Row(items) => format!("<mrow>{}</mrow>", items.iter().map(inner).collect::<String>()),
        Node::Symbol(symbol) => sign(symbol, is_script),
        Node::Text(font, text) => {
            // A browser drops the plain spaces at the ends of a token.
            let text = escape(text).replace(' ', "\u{a0}");
            match font {
                Font::Letter | Font::Operator => format!("<mi>{text}</mi>"),
                Font::Number => format!("<mn>{text}</mn>"),
                Font::Name => format!("<mi class=\"name\">{text}</mi>"),
                Font::Prose => format!("<mtext>{text}</mtext>"),
                Font::Code => format!("<mtext class=\"code\">{text}</mtext>"),
            }
        }
        Node::Scripts(parts) => {
            let tags = if node.has_limits() { ["munder", "mover", "munderover"] } else { ["msub", "msup", "msubsup"] };
            let tag = tags[if parts[2].is_empty() { 0 } else { 2 - usize::from(parts[1].is_empty()) }];
            let scripts = parts[1..].iter().filter(|script| !script.is_empty()).map(|script| element(script, true));
            format!("<{tag}>{}{}</{tag}>", inner(&parts[0]), scripts.collect::<String>())
        }
        Node::Fraction(parts) => format!("<mfrac>{}{}</mfrac>", inner(&parts[0]), inner(&parts[1])),
        Node::Root(inside) => format!("<msqrt>{}</msqrt>", inner(inside)),
        Node::Fenced(open, inside, close) => {
            let stretch = format!("stretchy=\"{}\" symmetric=\"true\"", inside.is_tall());
            format!("<mrow>{}{}{}</mrow>", fence(open, &stretch), inner(inside), fence(close, &stretch))
        }
        Node::Fence(symbol, is_tall) => {
            let size = if *is_tall { 2.4 } else { 1.2 };
            let stretch = format!("stretchy=\"true\" symmetric=\"true\" minsize=\"{size}em\" maxsize=\"{size}em\"");
            format!("<mrow>{}<mspace></mspace></mrow>", fence(symbol, &stretch))
        }
        Node::Stack(lines) => {
            let lines = lines.iter().map(|line| format!("<mtr><mtd>{}</mtd></mtr>", inner(line)));
            format!("<mtable>{}</mtable>", lines.collect::<String>())
        }
    }
}

fn math(node: &Node) -> String {
    if node.is_empty() { String::new() } else { format!("<math displaystyle=\"true\">{}</math>", element(node, false)) }
}

/// A grid with a row for each formula: what stands before it, the formula, and its label.
pub(super) fn display(display: &Display) -> String {
    let rows = display.entries.iter().map(|entry| {
        let (lead, formula) = (math(&entry.lead), broken(&entry.formula, PART).iter().map(math).collect::<String>());
        let label = entry.label.as_ref().map(|label| format!("({})", escape(label))).unwrap_or_default();
        format!(
            "<div class=\"lead\">{lead}</div><div class=\"formula\">{formula}</div><div class=\"label\">{label}</div>\n"
        )
    });
    format!("<div class=\"hedgerow-display\">\n{}</div>\n", rows.collect::<String>())
}
