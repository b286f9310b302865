use hedgerow::prelude::*;

fn main() {
    let (names, word) = (["a", "b"], "text");
    let _ = model! {
        var x[names];
        var y[name in names];
        x[0.5] <= 1;
        y[1] <= 1;
        forall u in word {}
    };
}
