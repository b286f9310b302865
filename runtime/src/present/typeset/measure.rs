//! How much room the tree takes, in ems. The estimates are a little above TeX's sizes in Computer Modern, with serifs
//! or without.

use super::{Class, Font, Node};

/// The size of a script beside its base. Small fonts are wider for their height.
pub(super) const SCRIPT: f64 = 0.8;

pub(in crate::present) fn text_width(font: Font, text: &str) -> f64 {
    let width = |character: char| match character {
        _ if font == Font::Code => 0.53,
        'i' | 'l' | 'j' | '.' | ',' | ':' | ';' | '\'' => 0.3,
        'f' | 't' | ' ' => 0.36,
        'r' | 's' | 'I' | '(' | ')' | '-' => 0.41,
        'c' | 'e' | 'z' => 0.46,
        'b' | 'd' | 'h' | 'n' | 'p' | 'u' => 0.55,
        'a'..='l' | 'o'..='v' | 'x' | 'y' | '0'..='9' | '_' => 0.51,
        'M' | 'W' => 1.0,
        _ => 0.8,
    };
    text.chars().map(width).sum::<f64>() + if matches!(font, Font::Letter | Font::Name) { 0.08 } else { 0.0 }
}

impl Node {
    pub fn width(&self) -> f64 {
        self.width_in(false)
    }

    /// Signs have no space around them in a script.
    pub(super) fn width_in(&self, is_script: bool) -> f64 {
        let around = match self.class() {
            Class::Binary if !is_script => 0.45,
            Class::Relation if !is_script => 0.56,
            Class::Comma if !is_script => 0.17,
            Class::Function | Class::Limits | Class::Large => 0.2,
            _ => 0.0,
        };
        let fence = |width: f64, is_tall: bool| if is_tall { width + 0.45 } else { width };
        match self {
            Self::Row(items) => items.iter().map(|item| item.width_in(is_script)).sum(),
            Self::Symbol(symbol) => symbol.width + around,
            Self::Text(font, text) => text_width(*font, text) + around,
            Self::Scripts(parts) => {
                let (base, script) =
                    (parts[0].width_in(is_script), parts[1].width_in(true).max(parts[2].width_in(true)));
                if self.has_limits() { base.max(SCRIPT * script + around) } else { base + SCRIPT * script + 0.05 }
            }
            Self::Fraction(parts) => parts[0].width_in(is_script).max(parts[1].width_in(is_script)) + 0.25,
            Self::Root(inside) => inside.width_in(is_script) + 1.0,
            Self::Fenced(open, inside, _) => inside.width_in(is_script) + 2.0 * fence(open.width, inside.is_tall()),
            Self::Fence(symbol, is_tall) => fence(symbol.width + 0.1, *is_tall),
            Self::Stack(lines) => lines.iter().map(|line| line.width_in(true)).fold(0.0, f64::max),
        }
    }

    /// Whether its scripts go under and over it.
    pub fn has_limits(&self) -> bool {
        matches!(self.class(), Class::Limits | Class::Large)
    }

    /// Whether fences of the usual size are too small for it.
    pub fn is_tall(&self) -> bool {
        match self {
            Self::Row(items) => items.iter().any(Self::is_tall),
            Self::Scripts(parts) => parts[0].is_tall(),
            Self::Root(inside) | Self::Fenced(_, inside, _) => inside.is_tall(),
            Self::Fraction(_) => true,
            _ => self.class() == Class::Large,
        }
    }

    /// How far it reaches above the baseline, and below.
    pub fn extent(&self) -> [f64; 2] {
        let total = |node: &Node| if node.is_empty() { 0.0 } else { node.extent().iter().sum() };
        match self {
            Self::Row(items) => {
                items.iter().map(Self::extent).fold([0.0; 2], |[up, down], own| [up.max(own[0]), down.max(own[1])])
            }
            Self::Scripts(parts) => {
                let ([up, down], below, above) = (parts[0].extent(), total(&parts[1]), total(&parts[2]));
                match self.has_limits() {
                    true => [up + 0.8 * above, down + 0.9 * below],
                    false => [up + (0.7 * above - 0.5).max(0.0), down + (0.7 * below - 0.55).max(0.0)],
                }
            }
            Self::Fraction(parts) => [total(&parts[0]) + 0.45, total(&parts[1])],
            Self::Root(inside) => inside.extent().map(|reach| reach + 0.25),
            Self::Fenced(_, inside, _) if inside.is_tall() => {
                let [up, down] = inside.extent();
                let half = (up - 0.25).max(down + 0.25) + 0.1;
                [half + 0.25, half - 0.25]
            }
            Self::Fenced(_, inside, _) => inside.extent(),
            Self::Fence(_, true) => [1.45, 0.95],
            Self::Stack(lines) => [0.75, 1.1 * lines.iter().map(total).sum::<f64>() - 0.75],
            _ if self.class() == Class::Large => [1.05, 0.55],
            _ => [0.75, 0.25],
        }
    }
}
