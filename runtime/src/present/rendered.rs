//! The forms in which an explanation is given out.

use std::fmt;

use super::explain::Explanation;
use super::{document, html, slides};

impl Explanation {
    /// Paragraphs and displays for the body of a document, which needs `amsmath` and `amssymb`. Long formulas are broken
    /// over lines, to fit the width of a slide.
    pub fn to_latex(&self) -> String {
        document::to_latex(&self.blocks)
    }

    /// Frames for the body of a `beamer` document, which needs no other package. Each has one display and the sentences
    /// that lead to it. They fit beamer's default theme and font size, at 4 by 3 or wider.
    pub fn to_slides(&self) -> String {
        slides::frames(&self.blocks)
    }

    /// One `<div>` for the body of a page, with the mathematics in MathML and each model's text under it. It has its own
    /// style and no script, fetches nothing, and keeps the model's names as text.
    pub fn to_html(&self) -> String {
        let (style, body) = (html::STYLE, html::blocks(&self.blocks));
        format!("<div class=\"hedgerow-explanation\">\n<style>\n{style}</style>\n{body}</div>\n")
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&document::to_text(&self.blocks))
    }
}
