#!/usr/bin/env python3
"""Prints the processor time that a model adds to a debug build: the median of several builds, less an empty model's."""

import os
import resource
import statistics
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
STATEMENT = "c{0}: sum(a[i, j] * x[j] for j in 0..n) + b[i] * y[i] <= c[i] + {0} for i in 0..n;\n"
MODELS = {
    "100 statements": ("".join(STATEMENT.format(k) for k in range(100)), 9),
    "a sum of 5,000 terms": ("1 >= 0" + "".join(f"\n+ {k}.5 * x[{k}]" for k in range(5000)) + ";", 3),
}
PROGRAM = """fn main() -> Result<(), hedgerow::Error> {
    let n = 5000;
    let (a, b, c) = (vec![vec![1.0; n]; n], vec![2.0; n], vec![3.0; n]);
    let m = hedgerow::model! { var x[n]; var y[n]; %s }?;
    println!("{:?}", m.size());
    Ok(())
}"""


def seconds(statements, built):
    """Compiles and links from nothing, with the flags of Cargo's default debug profile."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "main.rs").write_text(PROGRAM % statements)
        flags = ["--edition=2024", "-Aunused", "-Cdebuginfo=2", "-Cincremental=cache"]
        library = ["-L", f"dependency={built}/deps", "--extern", f"hedgerow={built}/libhedgerow.rlib"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(["rustc", *flags, *library, "main.rs"], cwd=folder, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    # This workspace optimizes its debug builds, and a user's does not.
    environment = {**os.environ, "CARGO_PROFILE_DEV_OPT_LEVEL": "0"}
    subprocess.run(["cargo", "build", "--quiet", "-p", "hedgerow"], cwd=ROOT, env=environment, check=True)
    built = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug"
    for name, (statements, rounds) in MODELS.items():
        added = [seconds(statements, built) - seconds("", built) for _ in range(rounds)]
        print(f"{name}: {statistics.median(added):.2f} s, from {min(added):.2f} to {max(added):.2f}")


if __name__ == "__main__":
    main()
