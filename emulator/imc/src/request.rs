//! Request blocks, read from the guest's memory.

use std::sync::Arc;

use rc3502_board::imc::{MAX_LETTER_SIZE, Operation, Status, block, layout};
use rc3502_board::memory::linear;

use crate::name::Name;
use crate::protocol::{Handle, Request};

/// The node's memory as the controller reaches it, by linear addresses that wrap at one megabyte.
/// Transfers take the CPU no clocks.
pub trait Dma {
    fn read(&mut self, address: u32, bytes: &mut [u8]);
    fn write(&mut self, address: u32, bytes: &[u8]);
}

pub(crate) const ADDRESS_SPACE: u32 = 1 << 20;

/// Where a message keeps the attributes that an event sets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub event_kind: u16,
    pub reason: u16,
    pub index: u16,
    pub credit_count: u16,
    pub byte_count: u16,
}

pub(crate) struct Block([u8; block::SIZE as usize]);

impl Block {
    pub fn read(memory: &mut (impl Dma + ?Sized), address: u32) -> Self {
        let mut bytes = [0; block::SIZE as usize];
        memory.read(address, &mut bytes);
        Self(bytes)
    }

    fn word(&self, offset: u16) -> u16 {
        u16::from_le_bytes([self.0[usize::from(offset)], self.0[usize::from(offset) + 1]])
    }

    pub fn operation(&self) -> Option<Operation> {
        Operation::from_code(self.word(block::OPERATION))
    }

    pub fn layout(&self) -> Layout {
        Layout {
            event_kind: self.word(layout::EVENT_KIND),
            reason: self.word(layout::REASON),
            index: self.word(layout::INDEX),
            credit_count: self.word(layout::CREDIT_COUNT),
            byte_count: self.word(layout::BYTE_COUNT),
        }
    }

    pub fn data_address(&self) -> u32 {
        linear(self.word(block::DATA_SEGMENT), self.word(block::DATA_OFFSET))
    }

    /// The words that the operation uses. The others are zero, whatever the block holds.
    pub fn request(&self, operation: Operation) -> Request {
        use Operation::*;
        let word_if = |used: bool, offset| if used { self.word(offset) } else { 0 };
        let has_index =
            !matches!(operation, ClosePort | AbandonPort | SendLetter | ReceiveLetter | ReceiveAll);
        let [kind, control] = word_if(matches!(operation, OpenPort | Connect), block::OPTIONS).to_le_bytes();
        Request {
            operation,
            port: self.word(block::PORT),
            index: word_if(has_index, block::INDEX),
            message: Handle(word_if(
                !matches!(operation, ClosePort | AbandonPort | Disconnect),
                block::MESSAGE,
            )),
            disconnected: Handle(word_if(matches!(operation, GetConnection | Connect), block::DISCONNECTED)),
            size: word_if(has_data_area(operation), block::DATA_LENGTH),
            kind,
            control,
            name: Name::default(),
            data: Arc::default(),
        }
    }

    /// Adds the name and the data to send, if the request has them.
    pub fn fetch(&self, request: &mut Request, memory: &mut (impl Dma + ?Sized)) -> Result<(), Status> {
        let mut read = |address, length: u16| {
            let mut bytes = vec![0; length.into()];
            memory.read(address, &mut bytes);
            bytes
        };
        if matches!(request.operation, Operation::OpenPort | Operation::Connect | Operation::SendLetter) {
            let address = linear(self.word(block::NAME_SEGMENT), self.word(block::NAME_OFFSET));
            request.name =
                Name::new(&read(address, self.word(block::NAME_LENGTH))).ok_or(Status::NameTooLong)?;
        }
        match request.operation {
            Operation::Send => request.data = read(self.data_address(), request.size).into(),
            Operation::SendLetter => {
                request.data = read(self.data_address(), request.size.min(MAX_LETTER_SIZE)).into();
            }
            _ => {}
        }
        Ok(())
    }
}

pub(crate) fn has_data_area(operation: Operation) -> bool {
    use Operation::*;
    matches!(operation, SendLetter | ReceiveLetter | Send | Receive | ReceiveAll)
}
