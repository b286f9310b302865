//! What class a model is in, and what `solve()` would do with it. The steps come from the passes themselves.

use super::worst::Proof;
use super::{adjustable, policies};
use crate::conic::Lowered;
use crate::error::{ErrorKind, Result};
use crate::ir::{Model, Relation};
use crate::reformulate::{Rule, counterpart, partial_counterpart};

pub(crate) struct Plan {
    /// Such as "two-stage robust".
    pub class: String,
    /// Why the model is in it, in a sentence.
    pub reason: String,
    /// The end of the chain of passes, which is the model itself if there are none.
    pub derived: Model,
    /// What is done, in order: a name and a sentence.
    pub methods: Vec<(String, String)>,
}

fn method(name: &str, why: impl Into<String>) -> (String, String) {
    (name.into(), why.into())
}

/// The class of a deterministic model, why, and its solver.
fn deterministic(model: &Model) -> Result<(String, String, (String, String))> {
    let program = match Lowered::new(model) {
        Ok(lowered) => lowered.program,
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let search = "local search gives the decisions, and branch-and-bound on convex relaxations the bound";
            return Ok(("nonconvex".into(), error.to_string().replace("\n ", ""), method("global search", search)));
        }
        Err(error) => return Err(error),
    };
    let (kind, reason) = match () {
        () if program.is_linear() => ("linear", "every row and the objective can be written with linear terms"),
        () if program.cones().all(|(cone, _)| cone.is_linear()) => {
            ("quadratic", "the rows are linear and the objective is a convex quadratic")
        }
        () => ("conic", "every function is convex where it stands, and has a conic form"),
    };
    Ok(match program.has_integers() {
        true => (
            format!("mixed-integer {kind}"),
            reason.into(),
            method("branch-and-bound", "it branches on the integer variables"),
        ),
        false => (
            kind.into(),
            reason.into(),
            method("conic solver", format!("the {kind} program is solved, and its dual proves the bound")),
        ),
    })
}

pub(crate) fn plan(model: &Model) -> Result<Plan> {
    if model.is_deterministic() {
        let (class, reason, solver) = deterministic(model)?;
        return Ok(Plan {
            class: format!("deterministic {class}"),
            reason,
            derived: model.clone(),
            methods: vec![solver],
        });
    }
    if model.has_recourse() {
        let plain = adjustable::simplified(model)?;
        return if plain.has_recourse() { with_recourse(&plain) } else { plan(&plain) };
    }
    let (class, reason) =
        ("static robust".to_string(), "it has uncertain parameters, and every variable is decided now".to_string());
    let cuts = |why: String| {
        method("cutting planes", format!("{why}; each row's worst scenario is added until none is violated"))
    };
    Ok(match counterpart(model) {
        Ok(derived) => {
            let mut methods = vec![deterministic(&derived)?.2];
            methods.extend(
                (derived.relation() != Relation::Equivalent).then(|| cuts("the counterpart is a restriction".into())),
            );
            Plan { class, reason, derived, methods }
        }
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            if let Some(opened) = adjustable::as_two_stage(model) {
                return Ok(Plan { class, reason, ..with_recourse(&opened)? });
            }
            let why = error.to_string().lines().next().unwrap_or_default().to_string();
            Plan { class, reason, derived: partial_counterpart(model)?, methods: vec![cuts(why)] }
        }
        Err(error) => return Err(error),
    })
}

fn with_recourse(model: &Model) -> Result<Plan> {
    let restricted = || match policies::restrict(model, Rule::Affine) {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::TooLarge) => Ok(model.clone()),
        restricted => restricted,
    };
    let refinement =
        method("partition", "while a gap is left, the parts of the set that decide the objective are cut in two");
    let generation = match adjustable::exact_search(model, crate::options::Method::Auto) {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let (class, reason) =
                ("adjustable robust".to_string(), error.to_string().lines().next().unwrap_or_default().to_string());
            if let Some((derived, _)) = adjustable::on_all_points(model, adjustable::MOST_TERMS)? {
                return Ok(Plan { class, reason, methods: vec![deterministic(&derived)?.2], derived });
            }
            let rule = method("decision rule", "the counterpart of the rule gives a policy and its guarantee");
            let bound =
                method("tight scenarios", "the model on the scenarios where that policy is tight gives the bound");
            return Ok(Plan { class, reason, derived: restricted()?, methods: vec![rule, bound, refinement] });
        }
        generation => generation?,
    };
    let why = "a master problem on the known scenarios gives the bound, and local search finds more scenarios";
    let mut methods = vec![method(generation.name(), why)];
    for oracle in generation.oracles() {
        let how = match (oracle.proof, oracle.vertices()) {
            (Proof::Vertices, Some(vertices)) => {
                format!("solving the second stage at {} vertices of the set", vertices.len())
            }
            (Proof::Envelope, _) => {
                "a polyhedron around the set, cut down at its worst corner, in the few linear forms that matter".into()
            }
            (Proof::Secants, _) => {
                "branch-and-bound on the prices of the second stage, with secants of the set's dual norm".into()
            }
            _ => "branch-and-bound on the products of the second stage's prices with the parameters".into(),
        };
        let proof = method("worst-case search", format!("what the decisions achieve is proven by {how}"));
        methods.extend((!methods.contains(&proof)).then_some(proof));
    }
    methods.push(method(
        "decision rule",
        "if that is slow to close, the counterpart of the rule gives a guarantee meanwhile",
    ));
    let reason = "every `exists` variable sees all that its rows mention, and the second stage is convex".into();
    Ok(Plan { class: "two-stage robust".into(), reason, derived: restricted()?, methods })
}
