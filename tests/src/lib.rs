//! What the end-to-end tests share.

#[cfg(doctest)]
mod pages {
    #[doc = include_str!("../../docs/language.md")]
    struct Language;
    #[doc = include_str!("../../docs/nonconvex.md")]
    struct Nonconvex;
    #[doc = include_str!("../../docs/other-tools.md")]
    struct OtherTools;
    #[doc = include_str!("../../docs/showing.md")]
    struct Showing;
}
