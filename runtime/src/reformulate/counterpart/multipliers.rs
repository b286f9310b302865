//! New multipliers, named after the row that they serve, and the dual cones that they lie in.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Counterpart;
use crate::ir::{Draft, Expr, Family, Function, Id, Interval, Layout, Origin, Symbol, fresh_token};
use crate::solve::Cone;

/// A family that may still grow.
pub(super) struct Pending {
    letter: &'static str,
    origin: Origin,
    first: Id,
    count: usize,
    /// The parameter that each multiplier is for, if they have one.
    parameters: Vec<Id>,
}

impl Counterpart {
    /// A new multiplier, such as `mu_balance_3[d[2]]` for parameter `d[2]` in row 3 of `balance`.
    pub(super) fn multiplier(&mut self, letter: &'static str, origin: Origin, of: Option<Id>, bounds: Interval) -> Id {
        let id = Id(self.draft.symbols.len() as u32);
        let continues = |family: &Pending| {
            family.letter == letter
                && family.first.offset(family.count) == id
                && family.parameters.is_empty() == of.is_none()
        };
        if !self.family.as_ref().is_some_and(continues) {
            self.close_family();
        }
        let family = self.family.get_or_insert(Pending { letter, origin, first: id, count: 0, parameters: Vec::new() });
        family.count += 1;
        family.parameters.extend(of);
        crate::ir::reserve(&mut self.draft.symbols, 1);
        self.draft.symbols.push(Symbol::new(self.role, bounds));
        id
    }

    pub(super) fn close_family(&mut self) {
        let Some(Pending { letter, origin, first, count, parameters }) = self.family.take() else { return };
        let statement = &self.draft.statements[origin.statement as usize];
        let mut name = match &statement.label {
            Some(label) => format!("{letter}_{label}"),
            None if self.draft.objective_statement == Some(origin.statement) => format!("{letter}_objective"),
            None if statement.file.is_empty() => letter.to_string(),
            None => format!("{letter}_line{}", statement.line),
        };
        if statement.instances > 1 {
            name = format!("{name}_{}", origin.instance);
        }
        let layout = match count {
            _ if !parameters.is_empty() => Layout::Per(parameters.into()),
            1 => Layout::Scalar,
            _ => Layout::Vector(count),
        };
        let (name, token, statement) = (name.into(), fresh_token(), Some(origin.statement));
        self.draft.families.push(Family {
            name,
            token,
            first,
            layout,
            declared: self.role,
            scope: Vec::new(),
            statement,
        });
    }

    /// Multipliers that lie in the dual of the cone.
    pub(super) fn cone_multipliers(&mut self, cone: Cone, origin: Origin) -> Vec<Id> {
        let bounds = if matches!(cone, Cone::Nonnegative(_)) { Interval::NONNEGATIVE } else { Interval::ALL };
        let ids: Vec<Id> = (0..cone.len()).map(|_| self.multiplier("lambda", origin, None, bounds)).collect();
        if let Some(row) = dual_cone(&mut self.draft, cone, &ids) {
            self.draft.rows.push_at_most(&row, origin);
        }
        ids
    }
}

/// What must be at most zero for `z` to lie in the dual of a curved cone.
pub(in crate::reformulate) fn dual_cone(draft: &mut Draft, cone: Cone, z: &[Id]) -> Option<Expr> {
    let z: Vec<Expr> = z.iter().map(|&id| id.into()).collect();
    Some(match cone {
        Cone::Zero(_) | Cone::Nonnegative(_) => return None,
        Cone::SecondOrder(_) => draft.apply(Function::Norm(2.0), z[1..].to_vec()) - &z[0],
        Cone::Rotated(_) => draft.apply(Function::QuadOverLin, [&z[2..], &z[1..2]].concat()) * 0.25 - &z[0],
        // -z0 exp(z1 / z0) <= e z2, which is a log(a / z2) - a <= z1 for a = -z0.
        Cone::Exponential => draft.apply(Function::KlDiv, vec![-z[0].clone(), z[2].clone()]) - &z[2] - &z[1],
        Cone::Power(a) => {
            let scaled = vec![z[0].clone() * (1.0 / a), z[1].clone() * (1.0 / (1.0 - a))];
            draft.apply(Function::Abs, vec![z[2].clone()]) - draft.apply(Function::GeometricMean(a), scaled)
        }
        Cone::Semidefinite(order) => {
            let factors = (0..order).flat_map(|j| (0..=j).map(move |i| if i == j { 1.0 } else { FRAC_1_SQRT_2 }));
            -draft.apply(Function::MinEigenvalue, z.into_iter().zip(factors).map(|(z, factor)| z * factor).collect())
        }
    })
}
