use hedgerow::prelude::*;

fn main() {
    let past = Ambiguity::samples([1.0, 2.0]);
    let _ = model! {
        var x;
        set U = { u | expect(u) <= 1 };
        set V = { v | v <= 1 };
        ambiguity P = { z | expect(z) == 0 };
        ambiguity Q = { z | cvar(z, 0.9) <= 1; expect(z) <= z };
        expect(x) <= 1;
        forall v ~ V {}
        forall z in P {}
        forall z ~ 0..=1 {}
        forall z ~ past {
            exists y(z);
            minimize expect(z) + y;
            expect(z) <= z;
            expect((z - expect(z))^2) <= x;
            cvar(z, x) <= 1;
            probability(z) >= 0.9;
            probability(z <= x >= 1) >= 0.9;
        }
    };
}
