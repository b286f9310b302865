//! A document as beamer frames. A frame has one display and the sentences that lead to it, and what does not fit goes on
//! to the next.

use super::document::Block;
use super::latex::{SLIDE, Set, aligned, lines, prose};
use super::text::joined;
use super::typeset::{Font, text_width};

/// The room on a slide of 4 by 3 under a title of one line, in ems of the font `\small`.
const WIDTH: f64 = SLIDE * 1.09;
const HEIGHT: f64 = 23.5;
/// The height of a line of prose, of one more line of a title, and of the space around a display.
const LINE: f64 = 1.2;
const TITLE: f64 = 1.8;
const AROUND: f64 = 2.0;
/// A title's letters are this much larger.
const TITLE_SCALE: f64 = 1.44;

#[derive(Default)]
struct Deck {
    frames: Vec<String>,
    title: String,
    /// Of the frame being filled, with the height that they take.
    parts: Vec<String>,
    used: f64,
    has_display: bool,
}

/// The words of `text` in lines of `width` ems. Each line has both backquotes of the code in it.
fn wrapped(text: &str, width: f64) -> Vec<String> {
    let (mut lines, mut used, mut is_code) = (vec![String::new()], 0.0, false);
    for word in text.split_inclusive(' ') {
        let own = text_width(if is_code || word.contains('`') { Font::Code } else { Font::Prose }, word);
        if used > 0.0 && used + own > width {
            let quote = if is_code { "`" } else { "" };
            lines.last_mut().into_iter().for_each(|line| line.push_str(quote));
            lines.push(quote.into());
            used = 0.0;
        }
        lines.last_mut().into_iter().for_each(|line| line.push_str(word));
        used += own;
        is_code ^= word.matches('`').count() % 2 == 1;
    }
    lines
}

fn height(lines: &[Set]) -> f64 {
    lines.iter().map(|line| line.height).sum()
}

/// Of a paragraph, with the space before it.
fn prose_height(lines: &[String]) -> f64 {
    LINE * (lines.len() as f64 + 0.5)
}

impl Deck {
    fn room(&self) -> f64 {
        HEIGHT - TITLE * (wrapped(&self.title, WIDTH / TITLE_SCALE).len() - 1) as f64 - self.used
    }

    fn turn(&mut self) {
        if !self.parts.is_empty() {
            let (title, body) = (prose(&self.title), joined(self.parts.drain(..), "\n"));
            self.frames.push(format!("\\begin{{frame}}\n\\frametitle{{{title}}}\n\\small\n{body}\n\\end{{frame}}"));
        }
        (self.used, self.has_display) = (0.0, false);
    }

    fn paragraph(&mut self, text: &str) {
        for lines in wrapped(text, WIDTH).chunks((HEIGHT / LINE / 2.0) as usize) {
            let height = prose_height(lines);
            if height > self.room() {
                self.turn();
            }
            let gap =
                if self.parts.last().is_some_and(|last| !last.ends_with("\\]")) { "\\par\\medskip\n" } else { "" };
            self.parts.push(format!("{gap}{}", prose(&lines.concat().replace("``", ""))));
            self.used += height;
        }
    }

    /// The lines of one formula stay together, unless they fill a frame.
    fn display(&mut self, formulas: &[Vec<Set>]) {
        let is_long = |lines: &[Set]| height(lines) > HEIGHT / 2.0;
        let units = formulas.iter().flat_map(|lines| lines.chunks(if is_long(lines) { 1 } else { lines.len().max(1) }));
        let (mut units, mut is_continued) = (units.peekable(), false);
        while units.peek().is_some() {
            // A display that follows no prose takes an empty line.
            self.used += AROUND + if self.parts.last().is_none_or(|last| last.ends_with("\\]")) { LINE } else { 0.0 };
            let mut taken: Vec<&Set> = Vec::new();
            while let Some(unit) =
                units.next_if(|unit| height(unit) <= self.room() || self.parts.is_empty() && taken.is_empty())
            {
                self.used += height(unit);
                taken.extend(unit);
            }
            let goes_on = !taken.is_empty();
            // The word stands in the empty line.
            self.parts.extend((is_continued && self.parts.is_empty()).then(|| "\\emph{Continued}".into()));
            self.parts.extend(goes_on.then(|| aligned(taken)));
            is_continued |= goes_on;
            self.has_display = true;
            if units.peek().is_some() {
                self.turn();
            }
        }
    }
}

pub(super) fn frames(blocks: &[Block]) -> String {
    let mut deck = Deck::default();
    for (at, block) in blocks.iter().enumerate() {
        match block {
            Block::Heading(title) => {
                deck.turn();
                deck.title.clone_from(title);
            }
            Block::Paragraph(text) => {
                if let Some(next) = blocks.get(at + 1).filter(|next| !next.is_prose()) {
                    let display: f64 = lines(&next.display(), WIDTH).iter().map(|formula| height(formula)).sum();
                    let is_crowded = prose_height(&wrapped(text, WIDTH)) + AROUND + display > deck.room();
                    // Words such as "subject to" go on with the idea before them.
                    if is_crowded || deck.has_display && !text.starts_with(char::is_lowercase) {
                        deck.turn();
                    }
                }
                deck.paragraph(text);
            }
            _ => {
                let display = block.display();
                display.notes.iter().for_each(|note| deck.paragraph(note));
                deck.display(&lines(&display, WIDTH));
            }
        }
    }
    deck.turn();
    deck.frames.join("\n\n")
}
