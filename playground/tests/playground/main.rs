//! What the page runs, without a browser. `tests/in_browser.py` tests the page itself.

#[path = "../../../interpreter/tests/interpreted/contents.rs"]
mod contents;
#[path = "../../build/extract.rs"]
mod extract;
mod lessons;
mod runs;
