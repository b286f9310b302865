//! The rules of the language, one function each.

use proc_macro2::{Ident, Span};

use super::block::Block;
use super::{Facts, Role, Symbol};
use crate::diagnostic::{Diagnostic, Place, Result};
use crate::function::{self, Function};

fn require(holds: bool, place: impl Into<Place>, problem: impl AsRef<str>, advice: impl AsRef<str>) -> Result<()> {
    if holds { Ok(()) } else { Err(Diagnostic::new(place, problem, advice)) }
}

fn noun(role: Role) -> &'static str {
    match role {
        Role::Decision | Role::Recourse => "a decision",
        Role::Parameter => "an uncertain parameter",
        Role::Coordinate => "a coordinate of the set",
        Role::Set => "a set",
        Role::Ambiguity => "a set of distributions",
        Role::Let | Role::Unknown => "a model expression",
        Role::Label => "a label",
    }
}

fn count(number: usize, one: &str, many: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { many })
}

pub fn declared_once(name: &Ident, role: Role, earlier: Role) -> Result<()> {
    let is_local = |role| matches!(role, Role::Let | Role::Set | Role::Ambiguity | Role::Coordinate);
    let allowed = match (role, earlier) {
        (Role::Let, Role::Let) | (Role::Unknown, _) | (_, Role::Unknown) => true,
        (Role::Label, other) | (other, Role::Label) => is_local(other),
        _ => false,
    };
    let advice = format!("choose another name: it is already {}", noun(earlier));
    require(allowed, name.span(), format!("`{name}` is declared twice"), advice)
}

pub fn used_inside_its_forall(name: &Ident) -> Diagnostic {
    let problem = format!("`{name}` is used outside its `forall`");
    Diagnostic::new(
        name.span(),
        problem,
        format!("move this statement into the block that declares `{name}`, after it"),
    )
}

pub fn var_stands_at_the_top(place: Place, blocks: &[Block]) -> Result<()> {
    let (problem, advice) = match blocks.last() {
        None => return Ok(()),
        _ if blocks.contains(&Block::Set) => ("`var` inside a set", "write `exists` for a lifted coordinate"),
        Some(Block::Forall(_)) => (
            "`var` inside `forall`",
            "declare it before the block, or write `exists y(u)` to decide it after seeing `u`",
        ),
        Some(_) => {
            ("`var` inside control flow", "declare it once outside, with an index: `var x[i in 0..n if keep(i)];`")
        }
    };
    Err(Diagnostic::new(place, problem, advice))
}

pub fn exists_stands_in_forall(place: Place, blocks: &[Block]) -> Result<()> {
    let advice = "move it into `forall u in U { ... }`, or write `var` to decide it now";
    let is_placed = blocks.iter().any(|block| matches!(block, Block::Forall(_) | Block::Set));
    require(is_placed, place, "`exists` outside `forall`", advice)
}

pub fn symmetric_is_a_matrix(place: Span, name: &Ident, is_matrix: bool) -> Result<()> {
    let advice = format!("give it two sizes: `{name}[n, n]: symmetric`");
    require(is_matrix, place, format!("`{name}` is not a matrix, and cannot be symmetric"), advice)
}

/// `blocks` are the names that the set gives them, and `given` is how many the `forall` has.
pub fn one_name_for_each_block(place: Place, set: &str, blocks: &[String], given: usize) -> Result<()> {
    let problem = format!("`{set}` has {}, but this names {given}", count(blocks.len(), "block", "blocks"));
    let pattern = if blocks.len() == 1 { blocks.join("") } else { format!("({})", blocks.join(", ")) };
    require(blocks.len() == given, place, problem, format!("write `forall {pattern} in {set}`"))
}

pub fn matrices_are_ordered(place: Place, facts: Facts) -> Result<()> {
    let advice = "write `<=` or `>=` to compare elements, or `diag(v)` for a diagonal matrix";
    require(facts.rank != Some(1), place, "`<<` and `>>` compare symmetric matrices, and this is a vector", advice)
}

pub fn scenarios_set_parameters(place: Place, is_parameter: bool) -> Result<()> {
    let advice = "name the parameter of an enclosing `forall`: `at(e, d = nominal)`";
    require(is_parameter, place, "this is not an uncertain parameter in scope", advice)
}

pub fn scenarios_are_data(place: Place, facts: Facts) -> Result<()> {
    require(facts.is_data(), place, "an unknown in a scenario", "give the parameter numbers: `at(e, d = nominal)`")
}

pub fn only_recourse_has_a_view(name: &Ident, role: Role, has_view: bool) -> Result<()> {
    match role {
        Role::Recourse => {
            let advice = format!("write `{name}(u)` to decide it after seeing `u`, or `{name}()` to see nothing");
            require(has_view, name.span(), format!("`{name}` does not say what it sees"), advice)
        }
        Role::Decision => {
            let advice = format!("write `var {name}[n]` for a vector, or `exists {name}(u)` inside `forall`");
            require(!has_view, name.span(), "a `var` is decided now, and sees nothing", advice)
        }
        _ => require(!has_view, name.span(), "a set's coordinate sees nothing", "remove the parentheses"),
    }
}

pub fn views_hold_parameters(place: Place, is_parameter: bool) -> Result<()> {
    let advice = "list parameters of the enclosing `forall` blocks, or parts of them: `y(u, d[..t])`";
    require(is_parameter, place, "this is not an uncertain parameter in scope", advice)
}

pub fn sets_hold_constraints(place: Place, what: &str, blocks: &[Block]) -> Result<()> {
    require(
        !blocks.contains(&Block::Set),
        place,
        format!("{what} inside a set"),
        "move it after the set's closing brace",
    )
}

/// `is_own` says that the symbol was declared inside the set.
pub fn sets_hold_first_decisions(name: &Ident, facts: Facts, is_own: bool) -> Result<()> {
    if is_own {
        Ok(())
    } else {
        depends_on_first_decisions(name.span().into(), &format!("a set depends on `{name}`, which"), facts)
    }
}

pub fn intervals_hold_first_decisions(place: Place, facts: Facts) -> Result<()> {
    depends_on_first_decisions(place, "this end of an interval", facts)?;
    sets_are_affine_in_decisions(place, facts.degree <= 1)
}

fn depends_on_first_decisions(place: Place, subject: &str, facts: Facts) -> Result<()> {
    let advice = "a set may depend on `var` decisions only; keep it fixed, and scale its parameter: `y * u`";
    require(!facts.waits, place, format!("{subject} waits for the uncertainty"), advice)?;
    let advice = "state both parameters as blocks of one set: `set U = { u, v | ... };`";
    require(!facts.uncertain, place, format!("{subject} is uncertain itself"), advice)
}

pub fn sets_are_affine_in_decisions(place: Place, is_affine: bool) -> Result<()> {
    let advice =
        "keep decisions to terms of their own, as in `u <= 1 - 0.8 * x`; for a center, write `exists w; u == x + w;`";
    require(is_affine, place, "a decision inside a product or a function, in a set", advice)
}

pub fn bounds_hold_no_decision(place: Place, facts: Facts) -> Result<()> {
    require(facts.degree == 0, place, "a decision inside a bound", "state it as a constraint, such as `x <= y;`")
}

pub fn rust_holds_data_only(name: &Ident, symbol: &Symbol, what: &str) -> Result<()> {
    let advice = match (symbol.role, what) {
        (Role::Let, _) if symbol.facts.is_data() => {
            format!("give it a type to make it Rust: `let {name}: usize = ...;`")
        }
        (Role::Set, _) => format!("write `forall u in {name} {{ ... }}`"),
        (Role::Ambiguity, _) => format!("write `forall z ~ {name} {{ ... }}`"),
        (_, "an index") => "indices are data; to let the model choose, sum over binary variables".into(),
        (_, "a condition") => "conditions are data; to let the model choose, use a binary variable".into(),
        (_, "a typed `let`") => "remove the type to name a model expression".into(),
        _ => "Rust runs while the model is stated, before anything has a value; use the language's functions".into(),
    };
    Err(Diagnostic::new(name.span(), format!("`{name}` is {}, and cannot stand in {what}", noun(symbol.role)), advice))
}

/// A call with one of the model's names among its arguments.
pub fn functions_are_known(callee: &Ident) -> Diagnostic {
    let advice = match function::meant(&callee.to_string()) {
        Some(function) => format!("write {}", function.usage),
        None => {
            let names: Vec<&str> = function::FUNCTIONS.iter().map(|function| function.name).collect();
            format!("a Rust function takes data only; the language has {}", names.join(", "))
        }
    };
    Diagnostic::new(callee.span(), format!("the language has no function `{callee}`"), advice)
}

pub fn symbols_are_not_called(name: &Ident) -> Diagnostic {
    let advice = format!("write `{name}` alone, `{name}[i]` for an element, or `{name} * (...)` for a product");
    Diagnostic::new(name.span(), format!("`{name}` is not a function"), advice)
}

pub fn sets_have_no_value(name: &Ident, role: Role) -> Result<()> {
    let advice =
        format!("write `forall u {} {name} {{ ... }}`, and use `u`", if role == Role::Set { "in" } else { "~" });
    let has_value = !matches!(role, Role::Set | Role::Ambiguity);
    require(has_value, name.span(), format!("`{name}` is {}, and has no value", noun(role)), advice)
}

pub fn binders_suit_their_range(name: &Ident, role: Role, is_distributed: bool) -> Result<()> {
    let advice = format!("write `forall z {} {name}`", if is_distributed { "in" } else { "~" });
    require(is_distributed == (role == Role::Ambiguity), name.span(), format!("`{name}` is {}", noun(role)), advice)
}

pub fn statistics_need_a_distribution(place: Place, function: &Function, is_placed: bool, in_set: bool) -> Result<()> {
    let advice = match (in_set, function.name) {
        (true, "expect") => "write `ambiguity` in place of `set`",
        (true, _) => "an `ambiguity` holds a support, and bounds on `expect(e)`",
        (false, _) => "move it into `forall z ~ P { ... }`",
    };
    require(is_placed, place, format!("`{}` has no distribution here", function.name), advice)
}

pub fn statistics_do_not_nest(place: Place, function: &Function, inside: Facts) -> Result<()> {
    let advice = "for a variance, give the mean as data or as a variable: `expect((z - mean)^2)`";
    require(!inside.summed, place, format!("an expectation inside `{}`", function.name), advice)
}

pub fn level_is_data(place: Place, facts: Facts) -> Result<()> {
    require(facts.is_data(), place, "the level of `cvar` is an unknown", "write a number from 0 to below 1")
}

pub fn outcomes_stay_apart_from_expectations(sides: &[(Place, Facts)]) -> Result<()> {
    let Some((place, _)) = sides.iter().find(|side| side.1.random) else { return Ok(()) };
    let advice = "put it inside `expect(..)`, or state it apart, to hold on the whole support";
    require(sides.iter().all(|side| !side.1.summed), *place, "something random stands beside an expectation", advice)
}

pub fn forall_ranges_over_a_set(name: &Ident, role: Role) -> Diagnostic {
    let advice = "write a `set`, an interval `lo..=hi`, or a Rust value of type `Set`";
    Diagnostic::new(name.span(), format!("`{name}` is {}, not a set", noun(role)), advice)
}

/// Two objectives clash where reaching one always reaches the other.
pub fn one_objective(place: Place, blocks: &[Block], earlier: &[Vec<Block>]) -> Result<()> {
    let control = |blocks: &[Block]| -> Vec<Block> {
        blocks.iter().copied().filter(|block| !matches!(block, Block::Forall(_))).collect()
    };
    let own = control(blocks);
    let clashes =
        earlier.iter().map(|other| control(other)).any(|other| own.starts_with(&other) || other.starts_with(&own));
    require(!clashes, place, "a second objective", "add the two with weights, or state one of them as a constraint")
}

pub fn objective_is_scalar(place: Place, facts: Facts) -> Result<()> {
    let advice = "write `sum(e)`, `dot(c, x)` or `max(e)`";
    require(facts.rank.is_none_or(|rank| rank == 0), place, "the objective is not a scalar", advice)
}

pub fn at_most_two_decisions(place: Place, degree: usize) -> Result<()> {
    let advice = "name the product of two as a variable: `var w; w == x * y;`";
    require(degree <= 2, place, "a product of three decisions", advice)
}

pub fn exponent_is_data(place: Place, facts: Facts) -> Result<()> {
    require(facts.is_data(), place, "an unknown in an exponent", "write `exp(log(base) * x)`")
}

pub fn order_of_norm_is_data(place: Place, facts: Facts) -> Result<()> {
    require(facts.is_data(), place, "the `p` of a norm is an unknown", "write a number from 1 to `f64::INFINITY`")
}

pub fn vectors_are_not_multiplied(place: Place, left: Facts, right: Facts) -> Result<()> {
    let advice = "write `dot(a, b)`, or `hadamard(a, b)` for the product element by element";
    require((left.rank, right.rank) != (Some(1), Some(1)), place, "`*` between two vectors", advice)
}

pub fn argument_count(place: Place, function: &Function, given: usize) -> Result<()> {
    let least = count(*function.arguments.start(), "argument", "arguments");
    let more = if function.arguments.end() > function.arguments.start() { "at least " } else { "" };
    let problem = format!("`{}` takes {more}{least}, but has {given}", function.name);
    require(function.arguments.contains(&given), place, problem, format!("write {}", function.usage))
}

pub fn index_count(place: Place, name: &str, wanted: usize, given: usize) -> Result<()> {
    let advice = match wanted {
        0 => format!("write {name} alone"),
        1 => "write one index, or a range such as `..k`".into(),
        _ => format!("write all {wanted}, with `..` for a whole row or column: `[i{}]`", ", ..".repeat(wanted - 1)),
    };
    require(
        wanted == given,
        place,
        format!("{name} takes {}, but has {given}", count(wanted, "index", "indices")),
        advice,
    )
}

pub fn data_takes_three_indices(place: Place, given: usize) -> Result<()> {
    require(given <= 3, place, "more than three indices in one pair of brackets", "write `a[i][j][k][l]`, or a tuple")
}
