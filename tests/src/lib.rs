//! What the end-to-end tests share.

#[cfg(doctest)]
mod pages {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/adjustable.md")]
    struct Adjustable;
    #[doc = include_str!("../../docs/answers.md")]
    struct Answers;
    #[doc = include_str!("../../docs/comparing.md")]
    struct Comparing;
    #[doc = include_str!("../../docs/convexity.md")]
    struct Convexity;
    #[doc = include_str!("../../docs/derivations.md")]
    struct Derivations;
    #[doc = include_str!("../../docs/distributions.md")]
    struct Distributions;
    #[doc = include_str!("../../docs/exact.md")]
    struct Exact;
    #[doc = include_str!("../../docs/files.md")]
    struct Files;
    #[doc = include_str!("../../docs/integers.md")]
    struct Integers;
    #[doc = include_str!("../../docs/integer-recourse.md")]
    struct IntegerRecourse;
    #[doc = include_str!("../../docs/language.md")]
    struct Language;
    #[doc = include_str!("../../docs/limits.md")]
    struct Limits;
    #[doc = include_str!("../../docs/nonconvex.md")]
    struct Nonconvex;
    #[doc = include_str!("../../docs/other-tools.md")]
    struct OtherTools;
    #[doc = include_str!("../../docs/papers.md")]
    struct Papers;
    #[doc = include_str!("../../docs/semidefinite.md")]
    struct Semidefinite;
    #[doc = include_str!("../../docs/showing.md")]
    struct Showing;
    #[doc = include_str!("../../docs/solvers.md")]
    struct Solvers;
    #[doc = include_str!("../../docs/solving-again.md")]
    struct SolvingAgain;
    #[doc = include_str!("../../docs/time.md")]
    struct Time;
}
