//! Triangle inequalities (Padberg, The Boolean Quadric Polytope, 1989), which hold for continuous variables too (Burer
//! and Letchford, On Nonconvex Quadratic Programming with Box Constraints, 2009).
//!
//! With three variables scaled to `y` in the unit cube and `Y` their products,
//! `1 - y_i - y_j - y_k + Y_ij + Y_ik + Y_jk >= 0` and `y_i - Y_ij - Y_ik + Y_jk >= 0`.

use super::form::Form;
use crate::conic::Affine;
use crate::ir::Interval;

const MOST_TRIANGLES: usize = 200_000;

/// Three columns, and the column of the product that faces each.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Triangle {
    corners: [u32; 3],
    facing: [u32; 3],
}

/// The triples whose three products all matter.
pub(super) fn find(form: &Form) -> Vec<Triangle> {
    // Bounds that only follow from the rows are too loose for these inequalities to matter.
    let is_boxed = |j: usize| j < form.problem.columns() && form.problem.bounds(j).is_finite();
    let mut later: Vec<Vec<(usize, usize)>> = vec![Vec::new(); form.cost.len()];
    for (&(a, b), &product) in &form.products {
        if a != b && is_boxed(a) && is_boxed(b) {
            later[a].push((b, product));
        }
    }
    later.iter_mut().for_each(|list| list.sort_unstable());
    let (mut triangles, mut with_first) = (Vec::new(), vec![None; later.len()]);
    for (i, neighbours) in later.iter().enumerate() {
        neighbours.iter().for_each(|&(k, ik)| with_first[k] = Some(ik));
        for &(j, ij) in neighbours {
            triangles.extend(later[j].iter().filter_map(|&(k, jk)| {
                Some(Triangle {
                    corners: [i, j, k].map(|c| c as u32),
                    facing: [jk, with_first[k]?, ij].map(|c| c as u32),
                })
            }));
        }
        neighbours.iter().for_each(|&(k, _)| with_first[k] = None);
        if triangles.len() > MOST_TRIANGLES {
            return Vec::new();
        }
    }
    triangles
}

/// The most violated ones, no two of which share a product.
pub(super) fn separate(form: &Form, bounds: &[Interval], x: &[f64], most: usize) -> Vec<Affine> {
    if form.triangles.is_empty() {
        return Vec::new();
    }
    // NaN, which violates nothing, stands for a range that is too narrow.
    let scale =
        |j: usize| if bounds[j].width() > 0.0001 * form.units[j] { bounds[j].width().recip() } else { f64::NAN };
    let single: Vec<f64> = (0..x.len()).map(|j| (x[j] - bounds[j].lower) * scale(j)).collect();
    let mut double = vec![0.0; x.len()];
    for link in &form.links {
        if let Some([a, b]) = link.nonlinear_inputs() {
            let (p, q) = (bounds[a].lower, bounds[b].lower);
            double[link.output] = (x[link.output] - p * x[b] - q * x[a] + p * q) * scale(a) * scale(b);
        }
    }
    let mut violated = Vec::new();
    for triangle in &form.triangles {
        let (y, facing) = (triangle.corners.map(|j| single[j as usize]), triangle.facing.map(|j| double[j as usize]));
        let products = facing[0] + facing[1] + facing[2];
        let at = |apex: usize| y[apex] + 2.0 * facing[apex] - products;
        for (kind, slack) in [at(0), at(1), at(2), 1.0 - y[0] - y[1] - y[2] + products].into_iter().enumerate() {
            if slack < -0.001 {
                violated.push((slack, triangle, kind));
            }
        }
    }
    violated.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut is_used = vec![false; x.len()];
    violated.retain(|(_, triangle, _)| {
        let is_new = triangle.facing.iter().all(|&j| !is_used[j as usize]);
        triangle.facing.iter().for_each(|&j| is_used[j as usize] |= is_new);
        is_new
    });
    let inequality = |&(_, triangle, kind): &(f64, &Triangle, usize)| {
        let corners = triangle.corners.map(|j| j as usize);
        let mut cut = Affine::from(f64::from(kind == 3));
        for (at, &j) in corners.iter().enumerate() {
            let weight = if kind == 3 { -1.0 } else { f64::from(kind == at) } * scale(j);
            cut.add_scaled(weight, &Affine { entries: vec![(j, 1.0)], constant: -bounds[j].lower });
            let (a, b) = (corners[(at + 1) % 3], corners[(at + 2) % 3]);
            let (p, q) = (bounds[a].lower, bounds[b].lower);
            let product =
                Affine { entries: vec![(triangle.facing[at] as usize, 1.0), (a, -q), (b, -p)], constant: p * q };
            cut.add_scaled(if kind == 3 || kind == at { 1.0 } else { -1.0 } * scale(a) * scale(b), &product);
        }
        cut
    };
    violated.iter().take(most).map(inequality).collect()
}
