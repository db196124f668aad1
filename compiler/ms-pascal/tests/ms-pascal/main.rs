//! What can be told of the front end without running anything. `tests/ms_pascal` runs programs.

mod diagnostics;
mod library;
mod survey;
