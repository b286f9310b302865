use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (n, fee, funds, shelf) = (2, [1, 2], 4, 2);
    let gain = [[3, -1], [-2, 5]];
    let m = model! {
        var ads[n] >= 0;
        var display[n] in 0..=shelf;
        maximize dot(ads, gain * display);
        money: dot(fee, ads) <= funds;
    }?;
    let (robust, relaxed) = (m.to_two_stage()?, m.relax()?);
    println!("{robust}\n\n{relaxed}\n");

    for rule in [Rule::Static, Rule::Affine] {
        println!("{rule} rule: at most {:.1}", robust.with_rule(rule)?.solve()?.objective());
    }
    println!("relaxation: at most {:.1}", relaxed.solve()?.objective());
    println!("optimum: {:.1}", m.solve()?.objective());
    Ok(())
}
