#!/usr/bin/env bash
# Installs hedgerow as a user would, in crates outside the checkout, and runs the README's model there:
# from a git URL, and from the archives that `cargo package` makes, under another name and with warnings denied.
# The git URL serves the last commit.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$work/target}

# new_crate NAME DEPENDENCY: a program made of the README's first Rust block.
new_crate() {
    mkdir -p "$work/$1/src"
    cd "$work/$1"
    printf '[package]\nname = "%s"\nversion = "0.1.0"\nedition = "2024"\n\n[dependencies]\n%s\n' "$1" "$2" > Cargo.toml
    awk '/^```rust/ { inside = 1; next } inside && /^```/ { exit } inside { sub(/^# /, ""); print }' "$root/README.md" > model.rs
    if grep -q 'fn main' model.rs; then
        cp model.rs src/main.rs
    else
        { echo 'fn main() -> Result<(), hedgerow::Error> {'; cat model.rs; echo '}'; } > src/main.rs
    fi
}

new_crate from-git "hedgerow = { git = \"file://$root\", rev = \"$(git -C "$root" rev-parse HEAD)\" }"
cargo run --quiet | tee output
grep -qi optimal output

cd "$root"
cargo package --quiet --no-verify --allow-dirty -p hedgerow-syntax -p hedgerow-macros -p hedgerow
version=$(cargo pkgid -p hedgerow | sed 's/.*[#@]//')
for crate in hedgerow hedgerow-macros hedgerow-syntax; do
    tar -xzf "$CARGO_TARGET_DIR/package/$crate-$version.crate" -C "$work"
    for file in README.md LICENSE-MIT LICENSE-APACHE; do test -s "$work/$crate-$version/$file"; done
done
new_crate from-archive "robust = { package = \"hedgerow\", path = \"../hedgerow-$version\" }

[patch.crates-io]
hedgerow-macros = { path = \"../hedgerow-macros-$version\" }
hedgerow-syntax = { path = \"../hedgerow-syntax-$version\" }"
sed -i.bak 's/hedgerow::/robust::/g' src/main.rs
cargo clippy --quiet -- -D warnings
cargo run --quiet | tee output
grep -qi optimal output

# A sum of 5,000 written terms compiles.
{
    echo 'fn main() -> Result<(), robust::Error> { let m = robust::model! { var x[5000]; 1 >= 0'
    for term in $(seq 0 4999); do echo "+ $term.5 * x[$term]"; done
    echo '; }?; assert_eq!(m.size().nonzeros, 5000); Ok(()) }'
} > src/main.rs
cargo run --quiet
echo "installed from git and from the archives"
