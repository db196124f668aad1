//! The controller as its board and its network see it: registers, DMA, a receiver and a transmitter.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rc3502_board::imc::{self, EventKind, Operation, Status};
use rc3502_board::memory::linear;
use rc3502_board::{Cycles, NodeId};
use rustc_hash::FxHashMap;

use crate::frame::{Frame, Incarnation};
use crate::link::{Delivery, Departure, Links, Transmission};
use crate::log::{Activity, Record};
use crate::name::Name;
use crate::protocol::{Event, Handle, Notice, Protocol, Request, Station};
use crate::request::{ADDRESS_SPACE, Block, Dma, Layout, has_data_area};
use crate::view::PortView;

/// One node's IMC controller. Every time is the network's, also after a restart.
#[derive(Clone, Debug)]
pub struct Controller {
    station: Station,
    incarnation: Incarnation,
    now: Cycles,
    /// `None` while the power is off.
    device: Option<Device>,
    inbox: BinaryHeap<Reverse<Delivery>>,
    /// Frames in the inbox that are not routine.
    news: usize,
    /// Frames sent so far on each link: the position in its random stream.
    sent: FxHashMap<NodeId, u64>,
    log: Option<Vec<Record>>,
    /// When the device next has something to do, and whether that is more than routine. The board asks often.
    due: Cycles,
    is_working: bool,
}

/// What is lost when the power goes.
#[derive(Clone, Debug)]
struct Device {
    protocol: Protocol,
    block_segment: u16,
    block_offset: u16,
    submitted: Option<Cycles>,
    status: Status,
    layout: Option<Layout>,
    held: FxHashMap<Handle, Held>,
    /// The sum of the held data areas. An honest guest's cannot overlap, so it fits the address space.
    held_bytes: u32,
    returned: VecDeque<Handle>,
    transmitter_free: Cycles,
    /// Room for encoding a frame.
    scratch: Vec<u8>,
}

/// A message, from its request until the guest has read it from `EVENT`.
#[derive(Clone, Copy, Debug)]
struct Held {
    data_address: u32,
    size: u16,
    port: Option<Name>,
}

impl Controller {
    /// A controller that was powered on at time zero.
    pub fn new(station: Station) -> Self {
        let mut controller = Self {
            station,
            incarnation: Incarnation(0),
            now: Cycles::ZERO,
            device: None,
            inbox: BinaryHeap::new(),
            news: 0,
            sent: FxHashMap::default(),
            log: None,
            due: Cycles::NEVER,
            is_working: false,
        };
        controller.power_on(Cycles::ZERO);
        controller
    }

    /// Forgets everything. Frames that arrive from now on are lost.
    pub fn power_off(&mut self) {
        self.device = None;
        self.review();
    }

    /// Starts afresh as a new incarnation.
    pub fn power_on(&mut self, now: Cycles) {
        self.now = self.now.max(now);
        while self.take_arrival(now).is_some() {}
        self.incarnation.0 = self.incarnation.0.wrapping_add(1);
        self.device = Some(Device {
            protocol: Protocol::new(self.station, self.incarnation, self.now),
            block_segment: 0,
            block_offset: 0,
            submitted: None,
            status: Status::Ok,
            layout: None,
            held: FxHashMap::default(),
            held_bytes: 0,
            returned: VecDeque::new(),
            transmitter_free: Cycles::ZERO,
            scratch: Vec::new(),
        });
        self.review();
    }

    /// Reads a byte. A word is its low byte, then its high byte.
    pub fn read(&mut self, port: u8) -> u8 {
        let value = self.peek(port);
        if port == imc::EVENT + 1
            && let Some(device) = &mut self.device
            && let Some(held) = device.returned.pop_front().and_then(|message| device.held.remove(&message))
        {
            device.held_bytes -= u32::from(held.size);
        }
        value
    }

    /// What [`read`](Self::read) would give, without its effect.
    pub fn peek(&self, port: u8) -> u8 {
        let word = match (&self.device, port & !1) {
            (Some(device), imc::EVENT) => device.returned.front().map_or(0, |message| message.0),
            (Some(device), imc::STATUS) => device.status.code().into(),
            _ => u16::MAX,
        };
        word.to_le_bytes()[usize::from(port & 1)]
    }

    /// Writes a byte. A request makes `now` the next deadline: call [`advance`](Self::advance) before the
    /// CPU's next instruction.
    pub fn write(&mut self, now: Cycles, port: u8, value: u8) {
        let Some(device) = &mut self.device else { return };
        let register = match port & !1 {
            imc::BLOCK_SEGMENT => &mut device.block_segment,
            imc::SUBMIT => &mut device.block_offset,
            _ => return,
        };
        let mut bytes = register.to_le_bytes();
        bytes[usize::from(port & 1)] = value;
        *register = u16::from_le_bytes(bytes);
        if port == imc::SUBMIT + 1 {
            device.submitted = Some(now);
            (self.due, self.is_working) = (self.due.min(now), true);
        }
    }

    /// The level of IR3.
    pub fn interrupt(&self) -> bool {
        self.device.as_ref().is_some_and(|device| !device.returned.is_empty())
    }

    /// Takes a frame, at any time before it is due. The order of posting does not matter.
    pub fn post(&mut self, delivery: Delivery) {
        // Nothing else empties the inbox of a dead node. A second is far beyond any lookahead.
        while self.device.is_none() && self.take_arrival(delivery.start - Cycles::from_secs(1)).is_some() {}
        self.news += usize::from(!delivery.routine);
        if self.device.is_some() {
            self.due = self.due.min(delivery.at);
            self.is_working |= !delivery.routine;
        }
        self.inbox.push(Reverse(delivery));
    }

    /// When [`advance`](Self::advance) next has something to do, or `Cycles::NEVER`.
    #[inline]
    pub fn next_deadline(&self) -> Cycles {
        self.due.max(self.now)
    }

    /// Whether more than routine is under way here, or on its way here. Events that wait for the guest
    /// do not count. See also [`SETTLE_TIME`](crate::SETTLE_TIME).
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.is_working
    }

    fn review(&mut self) {
        self.due = self.find_deadline();
        self.is_working = (self.device.as_ref())
            .is_some_and(|device| self.news > 0 || device.submitted.is_some() || device.protocol.is_busy());
    }

    fn find_deadline(&self) -> Cycles {
        let Some(device) = &self.device else { return Cycles::NEVER };
        let arrival = self.inbox.peek().map_or(Cycles::NEVER, |Reverse(delivery)| delivery.at);
        let departure = device.protocol.wants_transmitter_at().max(device.transmitter_free);
        device
            .submitted
            .unwrap_or(Cycles::NEVER)
            .min(device.protocol.next_deadline())
            .min(arrival)
            .min(departure)
    }

    /// Does all that is due up to and including `now`, each thing at its own time. Frames to other nodes
    /// are added to `out`.
    pub fn advance(
        &mut self,
        now: Cycles,
        memory: &mut (impl Dma + ?Sized),
        links: &Links,
        out: &mut Vec<Transmission>,
    ) {
        while self.next_deadline() <= now && self.due != Cycles::NEVER {
            self.now = self.next_deadline();
            self.step(memory, links, out);
            self.due = self.find_deadline();
        }
        self.review();
    }

    /// Puts off until `now` all that was due before it, for a board that can only serve the controller
    /// between instructions.
    pub fn skip_to(&mut self, now: Cycles) {
        self.now = self.now.max(now);
    }

    /// Drops the frames that have arrived and have not been taken, for a board that stood still.
    pub fn lose_arrivals_before(&mut self, time: Cycles) {
        while self.take_arrival(time - Cycles(1)).is_some() {}
        self.review();
    }

    /// Starts or stops keeping [`Record`]s.
    pub fn set_logging(&mut self, on: bool) {
        self.log = on.then(|| self.log.take().unwrap_or_default());
    }

    /// The records since the last call, oldest first.
    pub fn drain_log(&mut self) -> impl Iterator<Item = Record> + '_ {
        self.log.iter_mut().flat_map(|log| log.drain(..))
    }

    /// The ports that are not closed, in the order of their opening.
    pub fn ports(&self) -> Vec<PortView> {
        self.device.as_ref().map_or_else(Vec::new, |device| device.protocol.ports())
    }

    /// How many of the guest's messages the controller has.
    pub fn held_messages(&self) -> usize {
        self.device.as_ref().map_or(0, |device| device.held.len())
    }

    pub fn station(&self) -> Station {
        self.station
    }

    pub fn incarnation(&self) -> Incarnation {
        self.incarnation
    }

    pub(crate) fn protocol(&self) -> Option<&Protocol> {
        self.device.as_ref().map(|device| &device.protocol)
    }

    /// Does one thing that is due at `self.now`. Sending comes last, so that it carries the latest news.
    fn step(&mut self, memory: &mut (impl Dma + ?Sized), links: &Links, out: &mut Vec<Transmission>) {
        let now = self.now;
        let arrival = self.take_arrival(now);
        let Some(device) = &mut self.device else { return };
        let mut log = Log { time: now, records: &mut self.log };
        device.protocol.set_time(now);
        if let Some(Delivery { from, serial, routine, bytes, .. }) = arrival {
            let frame = Frame::decode(&bytes);
            if from != self.station.node {
                log.add(|| Activity::Arrival { from, serial, routine, intact: frame.is_ok(), bytes });
            }
            if let Ok(frame) = frame {
                device.protocol.receive(frame);
            }
        } else if device.protocol.next_deadline() <= now {
            device.protocol.expire();
        } else if device.submitted.take_if(|submitted| *submitted <= now).is_some() {
            device.status = device.carry_out(memory, &mut log);
        } else if let Some(frame) = device.protocol.next_frame(links) {
            let (from, to, routine) = (frame.from, frame.to, frame.routine);
            frame.encode_into(&mut device.scratch);
            let count = self.sent.entry(to).or_default();
            let sent = links.carry(Departure {
                from,
                to,
                start: now,
                serial: *count,
                bytes: device.scratch.as_slice().into(),
                routine,
            });
            *count += 1;
            device.transmitter_free = sent.end;
            if to == from {
                self.news += usize::from(!routine);
                self.inbox.extend(sent.deliveries().map(Reverse));
            } else {
                out.push(sent);
            }
        }
        while let Some(notice) = device.protocol.next_notice() {
            match notice {
                Notice::Event(event) => device.give_back(event, memory, &mut log),
                Notice::LetterLost(name, cause) => log.add(|| Activity::LetterLost { name, cause }),
            }
        }
    }

    fn take_arrival(&mut self, now: Cycles) -> Option<Delivery> {
        self.inbox.peek().filter(|Reverse(delivery)| delivery.at <= now)?;
        let Reverse(delivery) = self.inbox.pop()?;
        self.news -= usize::from(!delivery.routine);
        Some(delivery)
    }
}

impl Device {
    fn carry_out(&mut self, memory: &mut (impl Dma + ?Sized), log: &mut Log) -> Status {
        let block = Block::read(memory, linear(self.block_segment, self.block_offset));
        let mut request = match block.operation() {
            Some(Operation::Configure) => {
                self.layout = Some(block.layout());
                return Status::Ok;
            }
            Some(operation) if self.layout.is_some() => block.request(operation),
            _ => return Status::BadRequest,
        };
        let checked = self.check(&request).and_then(|()| block.fetch(&mut request, memory));
        let Request { operation, index, size, name, .. } = request;
        let port = match operation {
            Operation::OpenPort => Some(name),
            Operation::SendLetter => None,
            _ => self.protocol.port_name(request.port),
        };
        let status = checked.and_then(|()| self.protocol.call(&request)).err().unwrap_or(Status::Ok);
        if status == Status::Ok {
            self.held_bytes += u32::from(size);
            let held = Held { data_address: block.data_address(), size, port };
            self.held.extend(request.messages().map(|message| (message, held)));
        }
        log.add(|| Activity::Call {
            operation,
            status,
            port,
            index: if operation == Operation::OpenPort { 0 } else { index },
            remote: matches!(operation, Operation::Connect | Operation::SendLetter).then_some(name),
            bytes: has_data_area(operation).then_some(size),
        });
        status
    }

    /// Refuses what no working driver asks, before it can confuse the protocol or fill the host's memory.
    fn check(&self, request: &Request) -> Result<(), Status> {
        let needed = match request.operation {
            Operation::ClosePort | Operation::AbandonPort | Operation::Disconnect => true,
            Operation::Connect => request.disconnected != Handle::NIL,
            Operation::GetConnection => request.messages().count() == 2,
            _ => request.message != Handle::NIL,
        };
        let distinct = request.message != request.disconnected || request.message == Handle::NIL;
        let fresh = request.messages().all(|message| !self.held.contains_key(&message));
        let fits = self.held_bytes + u32::from(request.size) <= ADDRESS_SPACE;
        if needed && distinct && fresh && fits { Ok(()) } else { Err(Status::BadRequest) }
    }

    fn give_back(&mut self, event: Event, memory: &mut (impl Dma + ?Sized), log: &mut Log) {
        let Event { message, kind, index, reason, credit, data } = event;
        let (Some(layout), Some(held)) = (self.layout, self.held.get(&message)) else { return };
        let bytes = data.map(|data| {
            let count = data.len().min(held.size.into());
            memory.write(held.data_address, &data[..count]);
            count as u16
        });
        let mut set = |offset, bytes: &[u8]| memory.write(linear(message.0, offset), bytes);
        set(layout.event_kind, &[kind.code()]);
        set(layout.reason, &[reason.code()]);
        set(layout.index, &[u8::try_from(index).unwrap_or(0)]);
        set(layout.credit_count, &credit.to_le_bytes());
        if let Some(count) = bytes {
            set(layout.byte_count, &count.to_le_bytes());
        }
        self.returned.push_back(message);
        log.add(|| Activity::Event {
            kind,
            message: message.0,
            port: held.port,
            index,
            reason: matches!(kind, EventKind::PortClosed | EventKind::Disconnected).then_some(reason),
            credit: matches!(kind, EventKind::Credit | EventKind::ResetIndication).then_some(credit),
            bytes,
        });
    }
}

struct Log<'a> {
    time: Cycles,
    records: &'a mut Option<Vec<Record>>,
}

impl Log<'_> {
    fn add(&mut self, activity: impl FnOnce() -> Activity) {
        if let Some(records) = self.records {
            records.push(Record { time: self.time, activity: activity() });
        }
    }
}
