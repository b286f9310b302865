//! Static, affine, quadratic and exact recourse on an ellipsoid: reserves `y` must cover the size of each of three
//! deviations. The quadratic rule and the copositive bound need `--features sdp`.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let (shape, cost) = ([[1.0, 0.5, 0.0], [0.0, 1.0, 0.5], [0.0, 0.0, 2.0]], [1.0, 2.0, 3.0]);

    let m = model! {
        set Deviations = { u[3] | norm2(shape * u) <= 1 };
        forall u in Deviations {
            exists y[3](u);
            minimize dot(cost, y);
            y >= u + 0.3;
            y >= -u;
        }
    }?;

    let by_rule = |rule: Rule| (rule.to_string(), m.with_rule(rule).and_then(|model| model.solve()));
    let by_method = |method: Method| (method.to_string(), m.solve_with(Options::new().method(method)));
    let rules = [Rule::Static, Rule::Affine, Rule::SeparableQuadratic, Rule::Quadratic].map(by_rule);
    for (name, solved) in rules.into_iter().chain([Method::Copositive, Method::Auto].map(by_method)) {
        match solved {
            Ok(solution) => println!("{name:21}{:.4}", solution.objective()),
            Err(error) if error.kind() == ErrorKind::Unsupported => println!("{name:21}needs the `sdp` feature"),
            Err(error) => return Err(error),
        }
    }
    hedgerow_examples::show(&m)
}
