use hedgerow::prelude::*;

fn main() {
    let _ = model! {
        var x;
        var v[2];
        minimize x * x * x;
        maximize x;
        x^2 * x <= 1;
        x * dot(v, v) <= 1;
        1 / x <= 1;
        2^x <= 1;
        norm(v, x) <= 1;
        forall u in 1..=2 {
            x / u <= 1;
        }
    };
}
