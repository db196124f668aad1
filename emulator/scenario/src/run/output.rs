//! What a serial line has put out, and what its node's programs have written to it.

use std::borrow::Cow;
use std::sync::Arc;

use rc3502_image::CharacterSet;
use rc3502_network::Cycles;

/// Ends a line of written text that a crash cut short. It is in no node's character set.
pub(crate) const CUT: char = '\u{2702}';

/// A line's bytes as text, with CR LF as one newline. A clone shares it until more is added.
#[derive(Clone, Default)]
pub(crate) struct Transcript {
    text: Arc<String>,
    /// When each byte of `text` came; kept only for lines that need it.
    times: Option<Arc<Vec<Cycles>>>,
    /// A CR that an LF may yet follow.
    held_return: Option<Cycles>,
}

impl Transcript {
    pub fn text(&self) -> &str {
        &self.text
    }

    fn push(&mut self, time: Cycles, character: char) {
        if let Some(earlier) = self.held_return.take().filter(|_| character != '\n') {
            self.append(earlier, '\r');
        }
        match character {
            '\r' => self.held_return = Some(time),
            _ => self.append(time, character),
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

    /// What these bytes would add to the text.
    pub fn continuation(&self, bytes: &[u8], character_set: CharacterSet) -> String {
        let mut rest = Transcript { held_return: self.held_return, ..Transcript::default() };
        bytes.iter().for_each(|&byte| rest.push(Cycles::ZERO, character_set.character(byte)));
        Arc::unwrap_or_clone(rest.text)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Output {
    pub character_set: CharacterSet,
    /// What has left the node, through restarts too.
    pub shown: Transcript,
    /// The same, and what crashes caught in the node's buffer; kept only for lines on which text is forbidden.
    written: Option<Transcript>,
    /// For each deadline of a check: the length of `written` then, and the text that waited to follow it.
    marks: Vec<(Cycles, usize, Arc<str>)>,
    /// The end of what the last await found.
    pub awaited: usize,
}

/// What a node's programs had written to a line at some time.
pub(crate) struct Written<'a> {
    pub text: Cow<'a, str>,
    /// How much of it had left the buffer, or been lost from it.
    pub sent: usize,
    transcript: &'a Transcript,
    deadline: Option<Cycles>,
}

impl Written<'_> {
    /// When the text up to the byte `end` was seen. `None` if it still waits.
    pub fn time_of(&self, end: usize) -> Option<Cycles> {
        if end <= self.sent { self.transcript.time_of(end) } else { self.deadline }
    }
}

impl Output {
    pub fn keep_times(&mut self) {
        self.shown.times.get_or_insert_default();
    }

    pub fn keep_written(&mut self) {
        self.written.get_or_insert_default().times.get_or_insert_default();
    }

    pub fn keeps_written(&self) -> bool {
        self.written.is_some()
    }

    pub fn push(&mut self, time: Cycles, byte: u8) {
        self.shown.push(time, self.character_set.character(byte));
        if let Some(written) = &mut self.written {
            written.push(time, self.character_set.character(byte));
        }
    }

    /// Notes what a crash has kept from being sent.
    pub fn lose(&mut self, time: Cycles, unsent: &[u8]) {
        let Some(written) = &mut self.written else { return };
        unsent.iter().for_each(|&byte| written.push(time, self.character_set.character(byte)));
        if written.held_return.is_some() {
            written.push(time, '\n');
        } else if written.text.ends_with(|last| last != '\n') {
            [CUT, '\n'].into_iter().for_each(|character| written.push(time, character));
        }
    }

    /// Remembers what has been written by a check's deadline.
    pub fn mark(&mut self, deadline: Cycles, unsent: &[u8]) {
        if let Some(written) = &self.written {
            self.marks.push((
                deadline,
                written.text.len(),
                written.continuation(unsent, self.character_set).into(),
            ));
        }
    }

    /// What was written by a deadline, or else by now. `unsent` is what waits now.
    pub fn written(&self, deadline: Option<Cycles>, unsent: &[u8]) -> Written<'_> {
        let transcript = self.written.as_ref().unwrap_or(&self.shown);
        let mark = self.marks.iter().find(|&&(time, ..)| Some(time) == deadline);
        let (sent, rest) = match mark {
            Some((_, sent, rest)) => (*sent, Cow::Borrowed(&**rest)),
            None => (transcript.text.len(), Cow::Owned(transcript.continuation(unsent, self.character_set))),
        };
        let text = &transcript.text[..sent];
        let text = if rest.is_empty() { Cow::Borrowed(text) } else { Cow::Owned([text, &rest].concat()) };
        Written { text, sent, transcript, deadline: mark.and(deadline) }
    }
}
