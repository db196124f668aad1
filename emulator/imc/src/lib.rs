//! The IMC controller, its wire protocol and the links between nodes.
//!
//! A [`Controller`] is a state machine without I/O. Its board passes port accesses on, lends it memory
//! through [`Dma`] and calls [`Controller::advance`] at each deadline; its network hands the [`Delivery`]s
//! of each [`Transmission`] to the controllers that they are for. `docs/imc-protocol.md` describes the protocol.
//!
//! An internal part of `rc3502`: its items may change in any release.

mod controller;
pub mod frame;
mod link;
mod log;
mod name;
mod pcap;
mod protocol;
mod random;
mod request;
mod rest;
mod timing;
mod view;

pub use controller::Controller;
pub use frame::Frame;
pub use link::{Delivery, Fate, LinkChange, LinkSettings, Links, Transmission};
pub use log::{Activity, LetterLoss, Record};
pub use name::Name;
pub use pcap::{DISSECTOR, PcapWriter};
pub use protocol::Station;
pub use random::Random;
pub use request::Dma;
pub use rest::has_loose_ends;
pub use timing::SETTLE_TIME;
pub use view::{ConnectionView, EndPointState, EndPointView, PortView};
