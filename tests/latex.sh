#!/usr/bin/env bash
# Compiles the LaTeX of every snapshot, and the derivation of every example. Needs pdflatex with amsmath and amssymb.
# With a folder as its argument, it leaves `all.pdf` there.
set -euo pipefail
cd "$(dirname "$0")/.."
work=${1:-$(mktemp -d)}
[ $# -gt 0 ] || trap 'rm -rf "$work"' EXIT
# The tests' build has the examples in it, and any other would compile the library again.
cargo test --workspace --no-run --quiet
{
    printf '%s\n' '\documentclass{article}' '\usepackage[margin=1.5cm,landscape]{geometry}' '\usepackage{amsmath,amssymb}' '\begin{document}'
    cat tests/tests/snapshots/*.tex
    for example in examples/src/bin/*.rs; do
        "${CARGO_TARGET_DIR:-target}/debug/$(basename "$example" .rs)" --latex | sed -n '/^\\subsection/,$p'
    done
    printf '%s\n' '\end{document}'
} > "$work/all.tex"
cd "$work"
pdflatex -halt-on-error -no-shell-escape -interaction=nonstopmode all.tex > output || { tail -n 20 output; exit 1; }
tail -n 2 output | head -n 1
