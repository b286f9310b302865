//! Notation in LaTeX and MathML, line breaks and slides. `tests/latex.sh` has TeX check that the examples fit.

use hedgerow::prelude::*;

/// The text of a piece of HTML, without its tags.
fn untagged(html: &str) -> String {
    html.split('<').filter_map(|part| Some(part.split_once('>')?.1)).collect()
}

#[test]
fn latex_and_mathml_have_the_notation_of_a_textbook() -> Result<(), Error> {
    let cost = [1.0, 2.0];
    let m = model! {
        var ship_slope[2, 2];
        var lambda_balance[2] >= 0;
        minimize sum(lambda_balance) + norm2([ship_slope[0, k] for k in 0..2]);
        balance: lambda_balance[i] >= { i == k } - sum(ship_slope[j, k] for j in 0..cost.len())
            for i in 0..cost.len(), k in 0..cost.len();
    }?;
    let latex = m.to_latex();
    for notation in [
        r"\sum_{j} \lambda_{j}^{\text{balance}}",
        r"\lVert (\mathit{ship}_{0, k}^{\text{slope}})_{k = 0}^{1} \rVert_{2}",
        r"\ge [i = k] - \sum_{j = 0}^{\lvert \mathit{cost} \rvert - 1}",
        r"\forall i, k \in \{0, \dots, \lvert \mathit{cost} \rvert - 1\}",
    ] {
        assert!(latex.contains(notation), "{notation} is not in\n{latex}");
    }
    let html = m.explain()?.to_html();
    for notation in
        ["λibalance≥[i=k]−∑j=0|cost|−1shipj,kslope", "∀i,k∈{0,…,|cost|−1}", "(balance)", "var ship_slope[2, 2];"]
    {
        assert!(untagged(&html).contains(notation), "{notation} is not in\n{}", untagged(&html));
    }
    assert!(html.contains("<msubsup><mi>λ</mi><mi>i</mi><mtext>balance</mtext></msubsup>"));
    assert_eq!(html.matches("<munderover>").count(), html.matches("</munderover>").count());
    Ok(())
}

#[test]
fn a_name_stays_text_in_every_form() -> Result<(), Error> {
    let names = ["</math><script>alert(1)</script>", r"\end{frame}\input{x}"];
    let m = model! {
        var x[name in names] >= 0;
        forall u in 1..=2 { minimize sum(x); x["</math><script>alert(1)</script>"] + x[r"\end{frame}\input{x}"] >= u; }
    }?;
    let explanation = m.explain()?;
    let (html, slides) = (explanation.to_html(), explanation.to_slides());
    assert!(html.contains("&lt;/math&gt;&lt;script&gt;") && slides.contains(r"\textbackslash{}"));
    assert!(["<script", "src=", "href=", "url("].iter().all(|forbidden| !html.contains(forbidden)));
    assert_eq!(html.matches("<math").count(), html.matches("</math>").count());
    assert!(!slides.contains(r"\input") && !explanation.to_latex().contains(r"\input"));
    assert_eq!(slides.matches(r"\begin{frame}").count(), slides.matches(r"\end{frame}").count());
    Ok(())
}

#[test]
fn a_long_formula_breaks_before_its_signs_and_loses_no_term() -> Result<(), Error> {
    let m = model! { var x[60]; minimize x[0]; norm2(x) <= sum(x); }?;
    let latex = m.expanded().in_full().to_latex();
    assert!((1..60).all(|at| latex.matches(&format!("x_{{{at}}}")).count() == 2), "{latex}");
    assert!(latex.lines().all(|line| line.matches("x_").count() <= 14), "{latex}");
    assert!(latex.contains(r"& \quad {} - x_") && latex.contains(r"\bigl\lVert"), "{latex}");
    assert!(latex.lines().all(|line| line.matches(r"\left").count() == line.matches(r"\right").count()));
    Ok(())
}

#[test]
fn slides_hold_every_line_in_frames_of_a_few_lines() -> Result<(), Error> {
    let m = model! {
        var x[20] >= 0;
        forall u in 1..=2 { exists y(u); minimize sum(x) + y; y >= i * u - x[i] for i in 0..20; }
    }?;
    let explanation = m.eliminate_all()?.explain()?;
    let (slides, latex) = (explanation.to_slides(), explanation.to_latex());
    assert_eq!(slides.matches("x_{").count(), latex.matches("x_{").count());
    let frames: Vec<&str> = slides.split_terminator(r"\end{frame}").collect();
    assert!(frames.len() > latex.matches(r"\subsection").count());
    for frame in frames {
        assert!(frame.trim_start().starts_with("\\begin{frame}\n\\frametitle{"), "{frame}");
        assert!(frame.lines().filter(|line| line.contains("& ")).count() <= 14, "{frame}");
        assert_eq!(frame.matches(r"\begin{aligned}").count(), frame.matches(r"\end{aligned}").count());
    }
    Ok(())
}
