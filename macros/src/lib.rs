//! The compiler behind `hedgerow::model!`.
