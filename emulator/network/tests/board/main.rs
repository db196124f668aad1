//! Whole nodes and networks, driven by guest ROMs.

mod boot;
mod chips;
mod disk;
mod guest;
mod network;
mod time;
mod wild;
