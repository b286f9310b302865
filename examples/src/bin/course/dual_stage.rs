use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (n, cost, price, peak, total) = (2, 2, 3, 10, 12);
    let m = model! {
        var stock[n] >= 0;
        set Demand = { d[n] | 0 <= d <= peak; sum(d) <= total };
        forall d in Demand {
            exists rush[n](d) >= 0;
            minimize cost * sum(stock) + price * sum(rush);
            meet: stock + rush >= d;
        }
    }?;
    let dual = m.dualize()?;
    println!("{dual}\n");

    let comparison = m.compare()?.with("dual, affine rule", |_| dual.with_rule(Rule::Affine));
    println!("{}", comparison.with("dual, eliminated", |_| dual.eliminate_all()));
    Ok(())
}
