//! A baker's daily order from a CSV of past demand, with a column for each good (after Mohajerin Esfahani and Kuhn, 2018).
//! Cross-validation picks how far from the past the plan should look. The arguments are `[--data FILE] [--report FILE]`.

use hedgerow::prelude::*;

type Days = Vec<Vec<f64>>;

const FOLDS: usize = 5;
/// What a unit costs to bake, and to lack.
const COST: f64 = 1.0;
const PENALTY: f64 = 9.0;

/// The best order for the distributions within `radius` of these days.
fn plan(days: &Days, radius: f64) -> Result<Solution, Error> {
    let (near, goods) = (Ambiguity::wasserstein(days, 2.0, 2.0, radius), days.first().map_or(0, Vec::len));
    let m = model! {
        var order[goods] >= 0;
        forall demand ~ near {
            minimize COST * sum(order) + PENALTY * expect(sum(pos(demand - order)));
        }
    }?;
    m.solve()
}

/// The mean cost on days that the plan has not seen.
fn cross_validate(days: &Days, radius: f64) -> Result<f64, Error> {
    let mut total = 0.0;
    for fold in 0..FOLDS {
        let part = |is_held_out: bool| -> Days {
            (0..days.len()).filter(|day| (day % FOLDS == fold) == is_held_out).map(|day| days[day].clone()).collect()
        };
        total += plan(&part(false), radius)?.simulate(part(true))?.objectives().iter().sum::<f64>();
    }
    Ok(total / days.len() as f64)
}

/// The names of the goods, and a row of demands for each day. The header shows what separates the columns.
fn read(path: &str) -> Result<(csv::StringRecord, Days), Box<dyn std::error::Error>> {
    let text = std::fs::read_to_string(path)?.replace("\r\n", "\n").replace('\r', "\n");
    let header = text.lines().find(|line| !line.trim().is_empty() && !line.contains('#')).unwrap_or_default();
    let separator = header.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(separator).comment(Some(b'#')).trim(csv::Trim::All).flexible(true);
    let (mut reader, mut days) = (format.from_reader(text.as_bytes()), Vec::new());
    let goods = reader.headers()?.clone();
    for record in reader.records() {
        let record = record?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        let line = record.position().map_or(0, csv::Position::line);
        if record.len() != goods.len() {
            return Err(format!("line {line} has {} columns, and the header {}", record.len(), goods.len()).into());
        }
        let number = |cell: &str| cell.parse().map_err(|_| format!("line {line}: `{cell}` is not a number"));
        days.push(record.iter().map(number).collect::<Result<_, _>>()?);
    }
    Ok((goods, days))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let flag = |name: &str| std::env::args().skip_while(|argument| argument != name).nth(1);
    let path = flag("--data").unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/data/demand.csv").into());
    let (goods, days) = read(&path).map_err(|error| format!("{path}: {error}"))?;
    if days.len() < FOLDS {
        return Err(format!("{path}: cross-validation needs {FOLDS} days, and there are {}", days.len()).into());
    }
    // On all the days first, so that an error names its row in the file.
    let fitted = plan(&days, 0.0)?.objective();
    println!(
        "Fitted to all {} days, a plan promises a cost of {fitted:.1}.\n\nradius  cost on unseen days",
        days.len()
    );

    let mut curve = Vec::new();
    for radius in [0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0] {
        let cost = cross_validate(&days, radius)?;
        println!("{radius:6}  {cost:.1}");
        curve.push((radius, cost));
    }
    let radius = curve.iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0);
    let best = plan(&days, radius)?;
    println!("\nAt a radius of {radius}, the mean cost is at most {:.1}. Bake:", best.objective());
    let order = best.value(&best.model().var::<Vector>("order")?);
    goods.iter().zip(&order).for_each(|(good, amount)| println!("{amount:6.0}  {good}"));
    if let Some(page) = flag("--report") {
        best.report()?.with_plot("Cross-validation", ["radius", "cost on unseen days"], &curve)?.save(page)?;
    }
    Ok(())
}
