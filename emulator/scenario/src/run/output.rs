//! What a serial line has put out.

use std::sync::Arc;

use rc3502_network::Cycles;

/// Latin-1 as text, with CR LF as one newline. A clone shares it until more is added.
#[derive(Clone, Default)]
pub(crate) struct Output {
    text: Arc<String>,
    /// When each byte of `text` came; kept only for lines that need it.
    times: Option<Arc<Vec<Cycles>>>,
    /// A CR that an LF may yet follow.
    held_return: Option<Cycles>,
    /// The end of what the last await found.
    pub awaited: usize,
}

impl Output {
    pub fn keep_times(&mut self) {
        self.times.get_or_insert_default();
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn push(&mut self, time: Cycles, byte: u8) {
        if let Some(earlier) = self.held_return.take().filter(|_| byte != b'\n') {
            self.append(earlier, '\r');
        }
        match byte {
            b'\r' => self.held_return = Some(time),
            _ => self.append(time, char::from(byte)),
        }
    }

    fn append(&mut self, time: Cycles, character: char) {
        Arc::make_mut(&mut self.text).push(character);
        if let Some(times) = &mut self.times {
            Arc::make_mut(times).resize(self.text.len(), time);
        }
    }

    /// When the text up to the byte `end` was complete.
    pub fn time_of(&self, end: usize) -> Option<Cycles> {
        self.times.as_ref()?.get(end.checked_sub(1)?).copied()
    }

    /// The text as it was at `time`, or all of it.
    pub fn text_by(&self, time: Option<Cycles>) -> &str {
        match (time, &self.times) {
            (Some(time), Some(times)) => &self.text[..times.partition_point(|&at| at <= time)],
            _ => &self.text,
        }
    }
}
