//! The pieces of the page. Every string that reaches it passes through [`escape`].

use crate::present::html::STYLE;
pub(super) use crate::present::html::{blocks, escape};

/// The first column is text and the others are numbers.
pub(super) fn table<const N: usize>(head: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let cells = |tag: &str, row: &[String]| {
        row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
    };
    let rows: String = rows.into_iter().map(|row| format!("<tr>{}</tr>\n", cells("td", &row))).collect();
    if rows.is_empty() {
        return rows;
    }
    format!("<div class=\"scroll\"><table>\n<tr>{}</tr>\n{rows}</table></div>\n", cells("th", &head.map(String::from)))
}

/// Large figures, each under its name.
pub(super) fn figures(figures: &[(&str, String)]) -> String {
    let items =
        figures.iter().map(|(name, value)| format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(name), escape(value)));
    format!("<dl>{}</dl>\n", items.collect::<String>())
}

/// Each section is a title and HTML. Empty ones are left out.
pub(super) fn page(title: &str, sections: &[(String, String)]) -> String {
    let (title, style) = (escape(title), include_str!("style.css"));
    let sections = sections.iter().filter(|(_, body)| !body.is_empty());
    let sections: String =
        sections.map(|(title, body)| format!("<section>\n<h2>{}</h2>\n{body}</section>\n", escape(title))).collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{style}{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{sections}</body>\n</html>\n"
    )
}
