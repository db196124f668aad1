//! The services that a sequential program needs.

use super::{End, Machine};
use crate::{FaultCode, Service, Type};

impl Machine<'_> {
    pub(super) fn service(&mut self, service: Service, arguments: &[i32]) -> Result<Option<i32>, End> {
        match (service, arguments) {
            (Service::Fault, &[code]) => return Err(End::Fault { fault: FaultCode(code as u16), line: 0 }),
            (Service::Terminate, _) => return Err(End::Finished),
            (Service::New, &[bytes]) => {
                return Ok(Some(Type::I16.wrap(self.memory.take(bytes as u16).ok_or(End::GaveUp)?.into())));
            }
            (Service::WriteBegin | Service::WriteEnd, _) => {}
            (Service::WriteLineEnd, _) => self.output.push('\n'),
            (Service::WriteString, &[segment, offset, length, width]) => {
                self.write(&self.memory.read((segment as u16, offset as u16), length as u16), width);
            }
            (Service::WriteChar, &[character, width]) => self.write(&[character as u8], width),
            (Service::WriteInteger, &[value, width]) => self.write(value.to_string().as_bytes(), width),
            (Service::WriteDouble, &[low, high, width]) => {
                self.write((high << 16 | low & 0xFFFF).to_string().as_bytes(), width)
            }
            _ => return Err(End::Stuck(format!("`{}` needs the nucleus", service.name()))),
        }
        Ok(None)
    }

    fn write(&mut self, text: &[u8], width: i32) {
        let shown = || text.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte));
        let padding = usize::try_from(width).unwrap_or(0).saturating_sub(shown().count());
        self.output.extend(std::iter::repeat_n(' ', padding).chain(shown()));
    }
}
