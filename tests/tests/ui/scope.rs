use hedgerow::prelude::*;

fn main() {
    let _ = model! {
        var x;
        var x[2];
        exists early(x);
        forall u in 0..=1 {
            exists y(u);
            var late;
            forall u in 0..=2 {}
            limit: y <= 1;
            limit: y <= 2;
        }
        y <= u;
        for i in 0..2 {
            var each;
        }
    };
}
