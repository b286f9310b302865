//! A document as HTML. Every string that reaches it passes through [`escape`].

use super::document::{Block, marked};
use super::mathml;

/// For what [`blocks`] gives. Each of its rules is under a class that begins with `hedgerow-`.
pub(super) const STYLE: &str = include_str!("math.css");

pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn prose(text: &str) -> String {
    marked(text, escape, |code| format!("<code>{}</code>", escape(code)))
}

fn block(block: &Block) -> String {
    match block {
        Block::Heading(title) => format!("<h3>{}</h3>\n", prose(title)),
        Block::Paragraph(text) => format!("<p>{}</p>\n", prose(text)),
        _ => {
            let display = block.display();
            let notes = display.notes.iter().map(|note| format!("<p class=\"hedgerow-note\">{}</p>\n", prose(note)));
            let source = block.code().filter(|_| matches!(block, Block::Model(_))).map(|code| {
                let code = escape(&code);
                format!("<details class=\"hedgerow-source\"><summary>As text</summary><pre>{code}</pre></details>\n")
            });
            notes.chain([mathml::display(&display)]).chain(source).collect()
        }
    }
}

pub(super) fn blocks(blocks: &[Block]) -> String {
    blocks.iter().map(block).collect()
}
