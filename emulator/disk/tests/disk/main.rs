//! The disk through its ports, as a driver uses it.

mod driver;
mod folders;
mod requests;
