//! Static and affine rules: `y(u) = y_base + sum(y_slope[k] * u[k])` over what `y` sees.

use super::Result;
use super::clause::{keys, settled};
use super::form::{Form, Stage, Variable};
use super::row::Row;
use super::sum::Sum;
use super::write::Writer;
use crate::ir::outline::{Domain, Relation};
use crate::present::document::Block;

pub fn with_rule(form: &mut Form, chosen: &[usize], is_affine: bool) -> Result<()> {
    let mut definitions = Vec::new();
    for &id in chosen {
        let (variable, element) = form.typical(id);
        let view = match &variable.stage {
            Stage::Later(view) if is_affine && variable.domain == Domain::Real && !view.is_empty() => view,
            _ => {
                form.variables[id].stage = Stage::Now;
                continue;
            }
        };
        let coefficient = |form: &mut Form, suffix: String, clauses: Vec<_>| {
            let (name, indices) = (format!("{}_{suffix}", variable.name), keys(&clauses));
            Ok::<_, String>(Sum::unknown(form.add(Variable { name, clauses, ..Variable::default() })?, indices))
        };
        let mut rule = coefficient(form, "base".into(), variable.clauses.clone())?;
        for seen in view {
            let part = form.slice(seen.parameter, &seen.picks)?;
            let (clauses, element) = settled(&variable.clauses, part.clauses(), part.element).unwrap_or_default();
            let suffix =
                if view.len() > 1 { format!("slope_{}", form.variables[seen.parameter].name) } else { "slope".into() };
            let slope = coefficient(form, suffix, [&variable.clauses[..], &clauses].concat())?;
            rule = rule + (slope * element).over(&clauses);
        }
        definitions.push(Row::new(&variable.clauses, element, Relation::Equal, rule.clone()));
        form.rows.extend(form.bounds(id));
        form.substitute(id, &variable, &rule);
    }
    if !definitions.is_empty() {
        let caption = "Write each variable as a constant plus a slope times each parameter that it sees:";
        let after = "The constants and slopes are decided now. Bounds on a variable become constraints on its rule.";
        form.working = vec![
            Block::Paragraph(caption.into()),
            Writer::new(form).block(&definitions),
            Block::Paragraph(after.into()),
        ];
    }
    Ok(())
}
