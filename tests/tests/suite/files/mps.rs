use hedgerow::Format;
use hedgerow::prelude::*;

use super::range;
use crate::checks::close;
use crate::stating_errors::refused;

/// Two chairs fit the wood, and leave 4 hours for 2 tables: 5 + 2 * 9 + 2 * 4 = 31.
pub const FREE: &str = "NAME shop
OBJSENSE
 MAX
ROWS
 N profit
 N note
 L hours
 L wood
COLUMNS
 M1 'MARKER' 'INTORG'
 chairs profit 9 hours 3
 chairs wood 2 note 7
 M2 'MARKER' 'INTEND'
 tables profit 4 hours 2
RHS
 R hours 1e1 wood 5
 R profit -5
RANGES
 S hours 9
BOUNDS
 UP B chairs 8
ENDATA
";

/// `x^2 - 6 x` with `x + y <= 10` and `y >= 8` is least at `x = 2`.
pub const FIXED: &str = "NAME          TWO WORDS
ROWS
 N  THE COST
 L  ROW 1
COLUMNS
    COL X     THE COST           -6.   ROW 1               1.
    COL Y     ROW 1               1.
RHS
              ROW 1              1e1
BOUNDS
 LO BND 1     COL Y               8.
QUADOBJ
    COL X     COL X               2.
ENDATA
";

const INFINITY: f64 = f64::INFINITY;

fn solved(text: &str) -> Result<Solution, Error> {
    Model::read_str(text, Format::Mps)?.solve()
}

#[test]
fn rows_and_columns_keep_their_names() -> Result<(), Error> {
    close(solved(FREE)?.objective(), 31.0);
    close(solved(&FREE.replace("note 7", "wood 0"))?.objective(), 31.0);
    let best = solved(FIXED)?;
    close(best.objective(), -8.0);
    close(best.value(&best.model().var::<Scalar>("COL X")?), 2.0);
    close(best.dual(&best.model().label("ROW 1")?)?[0], -2.0);
    Ok(())
}

#[test]
fn a_range_reaches_into_the_feasible_side() {
    for (kind, width, ends) in [
        ("L", 3, [2.0, 5.0]),
        ("L", -3, [2.0, 5.0]),
        ("G", 3, [5.0, 8.0]),
        ("G", -3, [5.0, 8.0]),
        ("E", 3, [5.0, 8.0]),
        ("E", -3, [2.0, 5.0]),
        ("L", 0, [5.0, 5.0]),
        ("N", 3, [0.0, INFINITY]),
    ] {
        let text = |sense: &str| {
            format!(
                "OBJSENSE {sense}\nROWS\n N o\n {kind} r\nCOLUMNS\n x o 1 r 1\nRHS\n r 5\nRANGES\n r {width}\nENDATA"
            )
        };
        assert_eq!(range(Format::Mps, text), ends, "{kind} {width}");
    }
}

/// The expected ends are those that HiGHS 1.16 reads.
#[test]
fn bounds_are_read_as_highs_reads_them() {
    let file = |marker: &str, bounds: &str, sense: &str| {
        format!("OBJSENSE {sense}\nROWS\n N o\nCOLUMNS\n M 'MARKER' '{marker}'\n x o 1\nBOUNDS\n {bounds}\nENDATA")
    };
    for (marker, bounds, ends) in [
        ("INTEND", "", [0.0, INFINITY]),
        ("INTEND", "UP B x 4.5", [0.0, 4.5]),
        ("INTEND", "LO x -1.5", [-1.5, INFINITY]),
        ("INTEND", "FX B x 3", [3.0, 3.0]),
        ("INTEND", "FR B x", [-INFINITY, INFINITY]),
        ("INTEND", "MI B x\n UP B x -2", [-INFINITY, -2.0]),
        ("INTEND", "UP B x 1\n UP B x 2", [0.0, 1.0]),
        ("INTEND", "UP B x 1e30", [0.0, INFINITY]),
        ("INTEND", "BV B x", [0.0, 1.0]),
        ("INTEND", "LI B x -1.5\n UI B x 2.5", [-1.0, 2.0]),
        ("INTORG", "", [0.0, 1.0]),
        ("INTORG", "LO B x 1.5", [2.0, INFINITY]),
        ("INTORG", "PL B x", [0.0, INFINITY]),
    ] {
        assert_eq!(range(Format::Mps, |sense| file(marker, bounds, sense)), ends, "{marker} {bounds}");
    }
    refused(solved(&file("INTEND", "UP B x -2", "min")), ErrorKind::Infeasible, &["`x`", "upper bound -2"]);
}

#[test]
fn each_quadratic_section_has_its_own_halving() -> Result<(), Error> {
    let file = |section: &str| {
        format!("ROWS\n N o\n E r\nCOLUMNS\n x o 0\n y o 0\n t o 1 r -1\nBOUNDS\n FX x 2\n FX y 3\n{section}\nENDATA")
    };
    // Each is x^2 + 5 x y at (2, 3).
    for section in [
        "QUADOBJ\n x x 2\n y x 5",
        "QSECTION o\n x x 2\n x y 5",
        "QMATRIX\n x x 2\n x y 5\n y x 5",
        "QCMATRIX r\n x x 1\n x y 2.5\n y x 2.5",
    ] {
        assert!((solved(&file(section))?.objective() - 34.0).abs() < 4e-3, "{section}");
    }
    Ok(())
}

#[test]
fn faults_and_other_sections_are_named_with_their_line() {
    for (old, new, kind, mentions) in [
        ("wood 2", "wod 2", ErrorKind::Data, &["line 12", "`wod`"][..]),
        ("wood 2", "wood 2,5", ErrorKind::Data, &["line 12", "`2,5`"]),
        ("wood 2", "wood 1e999", ErrorKind::Data, &["line 12", "infinite"]),
        ("wood 2", "hours 2", ErrorKind::Data, &["line 12", "two entries"]),
        ("L wood", "L hours", ErrorKind::Data, &["line 8", "twice"]),
        ("B chairs", "B chair", ErrorKind::Data, &["line 21", "`chair`"]),
        ("wood 5", "wood -inf", ErrorKind::Data, &["line 16", "`wood`"]),
        ("RANGES", "RANGE", ErrorKind::Data, &["line 18", "`RANGE`"]),
        ("ENDATA", "ENDATA\nQMATRIX\n tables tables 1\nENDATA", ErrorKind::Data, &["line 23", "QMATRIX"]),
        ("UP B", "SC B", ErrorKind::Unsupported, &["line 21", "semicontinuous"]),
        ("'INTORG'", "'SOSORG'", ErrorKind::Unsupported, &["line 10", "SOSORG"]),
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", ErrorKind::Unsupported, &["line 22", "`SOS`"]),
        ("ENDATA", "INDICATORS\n IF wood chairs 1\nENDATA", ErrorKind::Unsupported, &["`INDICATORS`"]),
    ] {
        refused(solved(&FREE.replace(old, new)), kind, mentions);
    }
    refused(
        solved(&FIXED.replace("COL Y               8.", "COL Z               8.")),
        ErrorKind::Data,
        &["line 11", "COL Z"],
    );
}
