//! The front end on its own. Programs are run by the root crate's tests.

mod library;
mod survey;
