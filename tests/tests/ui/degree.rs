use hedgerow::prelude::*;

fn main() {
    let _ = model! {
        var x;
        var v[2];
        minimize x * x * x;
        maximize x;
        x^2 * x <= 1;
        x * dot(v, v) <= 1;
        2^x <= 1;
        norm(v, x) <= 1;
        outer(v, v) * x <= 1;
    };
}
