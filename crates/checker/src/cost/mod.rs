//! The checker of cost bounds.
