#!/usr/bin/env bash
# Compiles the LaTeX of every snapshot and the derivation of every example, on pages as wide as a slide's text, and the
# examples' slides with beamer. A box that overflows is a failure. Needs pdflatex with amsmath, amssymb and beamer.
# With a folder as its argument, it leaves `pages.pdf` and `slides.pdf` there.
set -euo pipefail
cd "$(dirname "$0")/.."
work=${1:-$(mktemp -d)}
[ $# -gt 0 ] || trap 'rm -rf "$work"' EXIT
# The tests' build has the examples in it, and any other would compile the library again.
cargo test --workspace --no-run --quiet
for example in examples/src/bin/*.rs; do
    "${CARGO_TARGET_DIR:-target}/debug/$(basename "$example" .rs)" --latex --slides | sed -n '/^\\subsection/,$p' > "$work/output"
    sed '/^\\begin{frame}/,$d' "$work/output" >&3
    sed -n '/^\\begin{frame}/,$p' "$work/output" >&4
done 3> "$work/derivations.tex" 4> "$work/frames.tex"
cat tests/tests/snapshots/*.tex > "$work/snapshots.tex"
cd "$work"

# Takes the document's name, the boxes that must fit, and its lines.
compile() {
    printf '%s\n' "${@:3}" '\end{document}' > "$1.tex"
    pdflatex -halt-on-error -no-shell-escape -interaction=nonstopmode "$1.tex" > output 2>&1 || { tail -n 20 output; exit 1; }
    if grep -A 2 "^Overfull \\\\$2" output; then exit 1; fi
    grep "^Output written" output
}
compile pages hbox '\documentclass[11pt]{article}' '\usepackage[textwidth=108mm]{geometry}' '\usepackage{amsmath,amssymb}' \
    '\begin{document}' '\raggedright' '\input{snapshots}' '\input{derivations}'
compile slides '[hv]box' '\documentclass{beamer}' '\begin{document}' '\input{frames}'
