//! The kinds of block that a statement can stand in.

/// A block that encloses a statement. Blocks are numbered in the order that they open.
#[derive(Clone, Copy, PartialEq)]
pub enum Block {
    Forall(usize),
    Set,
    Loop(usize),
    Branch(usize),
}
