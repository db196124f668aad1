//! The library on the bare CPU, against the host's IEEE arithmetic. `RUNTIME_ROUNDS=50` makes a long run.

mod arithmetic;
mod clocks;
mod decimal;
mod functions;
mod heap;
mod machine;
mod numbers;
