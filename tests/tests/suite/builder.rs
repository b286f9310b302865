//! Keys and views in models that are stated by function calls.

use hedgerow::prelude::*;

use crate::checks::{close, optimal};
use crate::stating_errors::refused;

#[test]
fn keyed_variables_are_indexed_and_sliced_by_key() -> Result<(), Error> {
    let (roads, mut builder) = ([("a", "b"), ("b", "c"), ("a", "c")], Builder::new());
    let flow = builder.var(Variable::keyed("flow", roads).at_least(0).at_most([9, 9, 1]));
    let store = builder.var(Variable::keyed("store", ["a".to_string(), "c".to_string()]).at_least(0));
    builder.minimize(flow.expression().sum() + 10.0 * store.key("c") + store.key("a"));
    for (town, demand) in [("b", 0), ("c", 3)] {
        let net = flow.select(|road| road.1 == town).sum() - flow.select(|road| road.0 == town).sum();
        builder.constrain((net + store.select(|own| own == town).sum()).equals(demand));
    }
    let solution = optimal(&builder.finish()?, 5.0);
    close(solution.value(&flow)[&("b", "c")], 2.0);
    assert_eq!(flow.keys(), roads);
    assert!(solution.values()?.contains_key(r#"store["c"]"#));
    Ok(())
}

#[test]
fn a_missing_or_repeated_key_is_named() {
    let mut builder = Builder::new();
    let x = builder.var(Variable::keyed("x", [2, 4]));
    builder.minimize(x.key(&3));
    refused(builder.finish(), ErrorKind::Index, &["`x`", "[3]"]);
    let mut builder = Builder::new();
    builder.var(Variable::keyed("x", [2, 4, 2]));
    refused(builder.finish(), ErrorKind::Data, &["[2]", "twice"]);
}

#[test]
fn each_element_may_see_its_own_past() -> Result<(), Error> {
    // An element that sees its parameter tracks it exactly, and one that does not is off by 1.
    for (lead, optimum) in [(0, 3.0), (1, 0.0)] {
        let mut builder = Builder::new();
        builder.forall("d", &Set::boxed([-1; 3], [1; 3]), |builder, d| {
            let y = builder.exists_each(Variable::vector("y", 3), |t| [d.at(..t + lead)]);
            builder.minimize((y - d).norm(1.0));
        });
        optimal(&builder.finish()?.with_rule(Rule::Affine)?, optimum);
    }
    Ok(())
}
