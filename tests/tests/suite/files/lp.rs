use hedgerow::Format;
use hedgerow::prelude::*;

use super::range;
use crate::checks::close;
use crate::stating_errors::refused;

/// Two chairs fit the wood, and leave 4 hours for 2 tables. With the sale, 5 + 2 * 9 + 2 * 4 + 10 = 41.
pub const SAMPLE: &str = "Maximize
 profit: 9 chairs + 4 tables
   + 1e1 sale + 5
Subject To
 hours: 1 <= 3 chairs + 2 tables <= 1e1
 wood: 2 chairs <= 5
 disc: [ tables ^ 2 + sale * sale ] <= 30
Bounds
 chairs <= 8
 -inf <= tables <= 1e1
Generals
 chairs
Binaries
 sale
End
";

const INFINITY: f64 = f64::INFINITY;

fn solved(text: &str) -> Result<Solution, Error> {
    Model::read_str(text, Format::Lp)?.solve()
}

#[test]
fn the_spellings_of_solvers_and_of_people_are_read() -> Result<(), Error> {
    close(solved(SAMPLE)?.objective(), 41.0);
    // Each is the least of 2 x + 3 y with x + y >= 4 and x <= 3.
    for text in [
        "\\Problem name: p\nMinimize\n obj: 2 x + 3 y\nSubject To\n c1: x + y >= 4\nBounds\n 0 <= x <= 3\nEnd",
        "min\n obj: +2 x +3 y\nst\n r0: +1 x +1 y >= +4\nbounds\n x <= 3\nbin\ngen\nsemi\nend",
        "Minimize\n 2 s[0,-1] + 3 s[1] + 0 Constant\nSubject To\n r[0]: s[0,-1] + s[1] >= 4\nBounds\n s[0,-1] <= 3\n Constant = 1\nEnd",
        "min\n 0: 2 x + 3 y\nst\n 001: x + y >= +4\n max-x_rhs : x <= +3\nend",
        "minimise: 2x+3y s.t. a: x+y=>4 b: x<3 end",
        "min 2 * x + 3 * y\nsuch that\n -x - y <= -4\n 3 >= x\nend",
        "min 2d1 + 3 e\nst\n d1 + e - 1 >= 3\n 1d1 <= 3\nend",
        "min x + x - -3 y\nst\n bounds: x + y >= 4\n end: x <= 3\n empty: 0 >= -1\n free: x <= inf\nend",
        "min 2 gen + 3 y\nst\n c: y + gen >= 4\nlazy constraints\n gen <= 3\nend",
    ] {
        close(solved(text).unwrap_or_else(|error| panic!("{text}: {error}")).objective(), 9.0);
    }
    Ok(())
}

#[test]
fn bounds_take_every_form() {
    for (bounds, ends) in [
        ("", [0.0, INFINITY]),
        ("x free", [-INFINITY, INFINITY]),
        ("-infinity <= x <= -2", [-INFINITY, -2.0]),
        ("x >= -1e30", [-INFINITY, INFINITY]),
        ("2 <= x", [2.0, INFINITY]),
        ("5 >= x >= -1", [-1.0, 5.0]),
        ("x = 3", [3.0, 3.0]),
        ("x <= 1\n x <= 2", [0.0, 2.0]),
        ("x <= 2.5\ngeneral x", [0.0, 2.0]),
        ("x >= 1\nbinary x", [1.0, 1.0]),
    ] {
        assert_eq!(range(Format::Lp, |sense| format!("{sense} x\nst\nbounds\n {bounds}\nend")), ends, "{bounds}");
    }
}

#[test]
fn brackets_are_halved_where_they_say_so() -> Result<(), Error> {
    // x^2 - 6 x is least at 3.
    for square in ["[ 2 x^2 ] / 2", "[2 x * x]/2", "[ x ^2 ]", "x^2"] {
        close(solved(&format!("min -6 x + {square} end"))?.objective(), -9.0);
    }
    Ok(())
}

#[test]
fn faults_and_other_sections_are_named_with_their_line() {
    for (old, new, kind, mentions) in [
        ("<= 5", "<= 5 tables", ErrorKind::Data, &["line 6", "`tables`"][..]),
        ("<= 5", "<= tables", ErrorKind::Data, &["line 6", "on the left"]),
        ("<= 5", "<= 1.2.3", ErrorKind::Data, &["line 6", "`1.2.3`"]),
        ("<= 5", "<= 5;", ErrorKind::Data, &["line 6", "lp_solve"]),
        ("+ 4 tables", "4 tables", ErrorKind::Data, &["line 2", "`+`"]),
        ("2 chairs", "2 C---1", ErrorKind::Data, &["line 6", "`-`"]),
        ("] <=", "<=", ErrorKind::Data, &["line 7", "`]`"]),
        ("End", "End\n x >= 1", ErrorKind::Data, &["line 16"]),
        ("^ 2", "^ 3", ErrorKind::Unsupported, &["line 7", "power"]),
        ("2 chairs <= 5", "sale = 1 -> chairs <= 2", ErrorKind::Unsupported, &["line 6", "indicator"]),
        ("End", "Semi-continuous\n tables\nEnd", ErrorKind::Unsupported, &["line 15", "semi-continuous"]),
        ("End", "SOS\n s: S1:: chairs:1 tables:2\nEnd", ErrorKind::Unsupported, &["`SOS`"]),
        (
            "End",
            "General Constraints\n g: sale = MAX ( chairs )\nEnd",
            ErrorKind::Unsupported,
            &["general constraints"],
        ),
    ] {
        refused(solved(&SAMPLE.replace(old, new)), kind, mentions);
    }
}
