use hedgerow::prelude::*;

fn main() {
    let _ = model! {
        var s;
        var v[2];
        var m[2, 2];
        var k[a in ["a"], b in 1..3];
        minimize 2 * v;
        s[0] <= 1;
        v[0, 1] <= 1;
        m[0, 1, 0] <= 1;
        k["a"] <= 1;
        v * v <= 1;
        dot(v) <= 1;
        norm(v) <= 1;
        abs(s, s) <= 1;
    };
}
