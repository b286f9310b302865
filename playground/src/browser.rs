//! The boundary to `page/worker.js`: JSON in, and JSON out.

use wasm_bindgen::prelude::wasm_bindgen;

use crate::{Event, respond};

#[wasm_bindgen]
extern "C" {
    /// The worker's own, which sends to the page.
    #[wasm_bindgen(js_name = postMessage)]
    fn post_message(message: &str);
}

fn tell(event: Event) {
    post_message(&serde_json::to_string(&event).expect("an event holds only text and numbers"));
}

/// Answers a [`Request`](crate::Request).
#[wasm_bindgen]
pub fn run(request: &str) {
    // A panic cannot be caught here, and the trap that follows it says nothing.
    std::panic::set_hook(Box::new(|panic| tell(Event::Failed { part: "run", message: format!("hedgerow {panic}") })));
    match serde_json::from_str(request) {
        Ok(request) => respond(&request, tell),
        Err(error) => tell(Event::Failed { part: "run", message: format!("the request cannot be read: {error}") }),
    }
}
