use hedgerow::prelude::*;

fn main() {
    let _ = model! {
        var v[2]: symmetric;
        var p[2, 2]: psd;
        var s[2, 2]: symmetric;
        var w[2];
        w >> 0;
        s >>= 0;
        0 << s >> 0;
        0 << s <= 1;
        trace(s, s) <= 1;
        geomean(w) >= 1;
        set U = { z[2], r | norm2(z) <= r };
        forall u in U {}
        forall (a, b) in 0..=1 {}
        forall (z, r) in U {
            at(r) <= 1;
            at(r, r == 1) <= 1;
            at(r, w = 1) <= 1;
            at(r, r = w[0]) <= 1;
        }
    };
}
