//! What the hardware traces leave out, and that the two engines agree.

mod agreement;
mod board;
mod instructions;
mod interrupts;
mod memory;
mod observation;
mod sharing;
mod timing;
