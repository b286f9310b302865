use hedgerow::prelude::*;

fn main() {
    let _ = model! {
        variable x[2];
        minimise sum(x);
        nrom2(x) <= 1;
        ln(x[0]) >= 0;
        sin(x[0]) >= 0;
        foral u in 0..=1 {
            exist y(u);
            y >= u;
        }
    };
}
