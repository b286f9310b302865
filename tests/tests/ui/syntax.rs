use hedgerow::prelude::*;

fn main() {
    let _ = model! {
        var x;
        x = 1;
        x < 1;
        x > 1;
        x != 1;
        2x <= 1;
        2 x <= 1;
        x ** 2 <= 1;
        0 <= x >= 1;
        x + 1;
        var y in 0..1;
        var z: binry;
        y + z <= 1;
        x <= 1
        x >= 0;
    };
}
