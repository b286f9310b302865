use std::f64::consts::E;

use hedgerow::Format;
use hedgerow::prelude::*;

use crate::checks::close;
use crate::stating_errors::refused;

/// The most of `x0 + x1 + 1` in a disc of radius 10, with `x0` whole and at most 6.5, is 6 + 8 + 1.
pub const SAMPLE: &str = "VER
3
OBJSENSE
MAX
VAR
2 1
L+ 2
INT
1
0
CON
4 2
Q 3
L- 1
OBJACOORD
2
0 1
1 1
OBJBCOORD
1
ACOORD
3
1 0 1
2 1 1
3 0 1
BCOORD
2
0 1e1
3 -6.5
";

fn solved(text: &str) -> Result<Solution, Error> {
    Model::read_str(text, Format::Cbf)?.solve()
}

#[test]
fn each_cone_has_its_own_order_and_scale() -> Result<(), Error> {
    close(solved(SAMPLE)?.objective(), 15.0);
    // The least first entry of the cone, with the others given.
    let weights = "POWCONES\n2 5\n2\n1\n3\n3\n1\n1\n1\nPOW*CONES\n1 2\n2\n1\n1";
    for (cone, others, least) in [
        ("Q", &[3.0, 4.0][..], 5.0),
        ("QR", &[2.0, 6.0], 9.0),
        ("EXP", &[2.0, 4.0], 2.0 * E * E),
        ("EXP*", &[-4.0, -2.0], 2.0 * E),
        ("@0:POW", &[1.0, 2.0], 16.0),
        ("@1:POW", &[1.0, 25.0, 3.0, 4.0], 5.0),
        ("@0:POW*", &[1.0, 4.0], 4.0),
    ] {
        let (size, lines) = (others.len() + 1, |line: &dyn Fn(usize, f64) -> String| {
            (1..).zip(others).map(|(at, &x)| line(at, x)).collect::<String>()
        });
        let start = format!("VER\n3\n{weights}\nOBJSENSE\nMIN\nVAR\n");
        let (count, cost) = (others.len(), "OBJACOORD\n1\n0 1");
        let constants = lines(&|at, x| format!("\n{at} {x}"));
        let of_rows = format!(
            "{start}1 1\nF 1\nCON\n{size} 1\n{cone} {size}\n{cost}\nACOORD\n1\n0 0 1\nBCOORD\n{count}{constants}"
        );
        let [slopes, sides] =
            [lines(&|at, _| format!("\n{} {at} -1", at - 1)), lines(&|at, x| format!("\n{} {x}", at - 1))];
        let of_variables = format!(
            "{start}{size} 1\n{cone} {size}\nCON\n{count} 1\nL= {count}\n{cost}\nACOORD\n{count}{slopes}\nBCOORD\n{count}{sides}"
        );
        for text in [of_rows, of_variables] {
            close(solved(&text)?.objective(), least);
        }
    }
    Ok(())
}

#[test]
fn matrices_give_their_lower_triangle() {
    // The least t with t I - [2 1; 1 2] semidefinite is 3, and so is the most of <[2 1; 1 2], X> with a trace of 1.
    let inequality = "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nPSDCON\n1\n2\nOBJACOORD\n1\n0 1\nHCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\n\
                      DCOORD\n3\n0 0 0 -2\n0 1 0 -1\n0 1 1 -2";
    let variable = "VER\n1\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nCON\n1 1\nL= 1\nOBJFCOORD\n3\n0 0 0 2\n0 1 0 1\n0 1 1 2\n\
                    FCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nBCOORD\n1\n0 -1";
    for text in [inequality, variable] {
        assert_eq!(Model::read_str(text, Format::Cbf).map(|model| model.size().parameters).ok(), Some(0));
        match solved(text) {
            Err(error) if !cfg!(feature = "sdp") => assert!(error.to_string().contains("`sdp`"), "{error}"),
            best => close(best.unwrap().objective(), 3.0),
        }
    }
}

#[test]
fn faults_and_other_sections_are_named_with_their_line() {
    for (old, new, kind, mentions) in [
        ("3 0 1\n", "4 0 1\n", ErrorKind::Data, &["line 25", "no row 4"][..]),
        ("3 0 1\n", "3 2 1\n", ErrorKind::Data, &["line 25", "no variable 2"]),
        ("Q 3", "Q 2", ErrorKind::Data, &["line 14", "add up to 4"]),
        ("Q 3", "SVECPSD 3", ErrorKind::Unsupported, &["line 13", "SVECPSD"]),
        ("3 -6.5\n", "", ErrorKind::Data, &["line 28", "cut short"]),
        ("ACOORD\n3", "ACOORD\n4", ErrorKind::Data, &["line 26", "3 fields"]),
        ("3 -6.5\n", "3 -6.5\nCHANGE", ErrorKind::Unsupported, &["line 30", "CHANGE"]),
    ] {
        refused(solved(&SAMPLE.replace(old, new)), kind, mentions);
    }
}
