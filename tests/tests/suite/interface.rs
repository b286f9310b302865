//! The promises that the public types make, apart from what they compute.

use hedgerow::prelude::*;

use crate::language::states;
use crate::stating_errors::refused;

#[test]
fn the_widest_integers_are_positions() -> Result<(), Error> {
    let (one, huge) = (1_u128, u128::MAX);
    states(&model! { var x[one + one]; x[one] + sum(x[..one]) <= 1; }?, "var x[2];\n x[0] + x[1] <= 1;");
    refused(model! { var x[2]; x[huge] <= 1; }, ErrorKind::Index, &["`x`"]);
    refused(model! { var x[huge]; }, ErrorKind::TooLarge, &["`x`"]);
    Ok(())
}
