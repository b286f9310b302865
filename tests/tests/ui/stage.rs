use hedgerow::prelude::*;

fn main() {
    let demand = 3.0;
    let _ = model! {
        var x;
        var pick[3];
        var capped <= x;
        set U = { u | x * u <= 1; abs(x) <= u };
        set V = { v | v <= 1; minimize v };
        pick[x] <= 1;
        if x > 0 {}
        let k = 1;
        pick[k] <= V;
        forall u in 0..=1 {
            exists a(x);
            exists b(demand);
            exists c(2 * u);
            exists d;
            exists e(u);
            set W = { w | w <= u };
            set Y = { w | w <= e };
            forall t in 0..=u {}
            forall s in x {}
            e(u) <= x.abs();
        }
    };
}
