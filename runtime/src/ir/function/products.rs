//! The sums and products that the stack does itself.

use super::{Binding, Spelling};

pub(super) static SUM: Spelling = Spelling {
    name: "sum",
    apply: |operands, _| {
        operands.sum();
        Ok(())
    },
    latex: r"\sum @0",
    binding: Binding::Product,
};

pub(super) static DOT: Spelling = Spelling {
    name: "dot",
    apply: |operands, _| operands.dot(),
    latex: r"\left\langle #* \right\rangle",
    binding: Binding::Atom,
};

pub(super) static HADAMARD: Spelling = Spelling {
    name: "hadamard",
    apply: |operands, _| operands.hadamard(),
    latex: r"@0 \circ @1",
    binding: Binding::Product,
};

pub(super) static TRANSPOSE: Spelling = Spelling {
    name: "transpose",
    apply: |operands, _| {
        operands.transpose();
        Ok(())
    },
    latex: r"{@0}^\top",
    binding: Binding::Power,
};

pub(super) static QUAD_FORM: Spelling = Spelling {
    name: "quad_form",
    apply: |operands, _| operands.quad_form(),
    latex: r"{@0}^\top @1 \, @0",
    binding: Binding::Product,
};
