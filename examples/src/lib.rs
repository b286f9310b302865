//! Models written as a user of hedgerow would write them.
