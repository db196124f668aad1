//! The 8259A, 8253 and 8251A, after Intel's data sheets, and the real-time clock.
//!
//! A chip knows nothing of its board, and none is ticked. Those that keep time count the pulses of their own
//! clock input: they can be moved on by any number of pulses at once, and can say how many remain until their
//! next event.
//!
//! An internal part of `rc3502`: its items may change in any release.

pub mod clock;
pub mod pic;
pub mod pit;
pub mod usart;

pub use clock::RealTimeClock;
pub use pic::Pic;
pub use pit::Pit;
pub use usart::Usart;
