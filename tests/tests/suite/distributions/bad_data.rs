//! Each error names its row.

use hedgerow::prelude::*;

use crate::stating_errors::refused;

#[test]
fn bad_data_is_named_by_its_row() {
    use ErrorKind::{Data, EmptySet, Shape, Unsupported};
    let (past, plain) = ([1.0, 2.0, 9.0], Ambiguity::samples([1.0]));
    let cases = [
        (Ambiguity::samples([[1.0, 2.0], [3.0, f64::NAN]]), Data, "row 1 of `points` holds NaN"),
        (Ambiguity::samples(vec![vec![1.0, 2.0], vec![1.0, 2.0], vec![3.0]]), Shape, "row 2"),
        (Ambiguity::samples(Vec::<f64>::new()), Shape, "empty"),
        (Ambiguity::weighted(past, [0.7, -0.2, 0.5]), Data, "row 1 is -0.2"),
        (Ambiguity::weighted(past, [1.0, 1.0, 1.0]), Data, "sum to 3"),
        (Ambiguity::weighted(past, [1.0]), Shape, "3 points and 1 weights"),
        (
            Ambiguity::wasserstein(past, 1.0, 1.0, 1.0).within(&Set::interval(0.0, 5.0)),
            Data,
            "row 2 of the points is outside",
        ),
        (Ambiguity::wasserstein(past, 0.5, 1.0, 1.0), Data, "`order` is 0.5"),
        (Ambiguity::wasserstein(past, 1.0, 1.0, -1.0), Data, "`radius` is -1"),
        (Ambiguity::covariance([0; 3], [[1, 0, 0], [0, 1, 2], [0, 2, 1]]), Data, "semidefinite, from row 2"),
        (Ambiguity::covariance([0; 2], [[2, 1], [0, 2]]), Data, "not symmetric"),
        (Ambiguity::covariance(9.0, 1.0).within(&Set::interval(0.0, 5.0)), EmptySet, "no distribution"),
        (Ambiguity::reweighted(past, &Set::boxed([0.4; 3], 1.0)), EmptySet, "no vector of probabilities"),
        (Ambiguity::mixture([(0.5, plain.clone()), (0.5, Ambiguity::samples([[1.0, 2.0]]))]), Shape, "part 1"),
        (Ambiguity::mixture([]), Data, "sum to"),
        (plain.within(&Set::finite([1.0, 2.0])), Unsupported, "integers"),
    ];
    for (law, kind, mention) in cases {
        refused(model! { forall z ~ law { minimize expect(sum(z)); } }, kind, &[mention, "forall z ~ law"]);
    }
    refused(model! { ambiguity P = { z | z >= 0; expect(z) == 3; expect(z^2) <= 8 }; }, EmptySet, &["ambiguity P"]);
    refused(model! { ambiguity P = { z | expect(z^2) == 8 }; }, Unsupported, &["expect(z^2) == 8"]);
    refused(model! { ambiguity P = { z | expect(z^2) >= 8 }; }, Unsupported, &["convex"]);
    let mut builder = Builder::new();
    let x = builder.var(Variable::scalar("x"));
    builder.minimize(x.expression().expect());
    refused(builder.finish(), Data, &["needs a distribution"]);
}
