//! Which cache a CPU runs from: the one that all CPUs with its program share, or else one of its own.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::cache::{Cache, Hooks, Volatile};
use super::native::Translation;
use crate::memory::{Base, CodeVersion};
use crate::{MEMORY_SIZE, Memory};

/// With more bytes than this known to change, they are all given another chance.
const VOLATILE_LIMIT: usize = 4096;

/// The sets of breakpoints whose caches are kept when no CPU uses them.
const KEPT_CACHES: usize = 8;

/// A ROM, and perhaps a program, whose pages and decoded code any number of CPUs share, on any threads. None of them
/// can tell: one that changes the code goes on with a copy.
pub struct SharedCode {
    base: Arc<Base>,
    /// What it was made from by [`with_program`](Self::with_program).
    parent: Option<CodeVersion>,
    /// One for each set of breakpoints, the latest last.
    caches: Mutex<Vec<Arc<Cache>>>,
}

impl SharedCode {
    /// What `memory` holds now. Code is shared in its ROM and in these ranges of RAM.
    pub fn new(memory: &Memory, program: Vec<Range<u32>>) -> Self {
        Self { base: Arc::new(memory.to_base(program)), parent: None, caches: Mutex::default() }
    }

    /// The same with a program in RAM, for [`Cpu::load`](crate::Cpu::load).
    ///
    /// # Panics
    /// If the program goes beyond the end of memory.
    pub fn with_program(&self, address: u32, bytes: &[u8]) -> Self {
        let range = address..address + bytes.len() as u32;
        assert!(range.end <= MEMORY_SIZE, "the program fits in memory");
        let mut memory = Memory::over(Arc::clone(&self.base), false);
        memory.write(address, bytes);
        Self { parent: Some(self.base.version), ..Self::new(&memory, vec![range]) }
    }

    pub(crate) fn memory(&self) -> Memory {
        Memory::over(Arc::clone(&self.base), true)
    }

    pub(crate) fn load_into(&self, memory: &mut Memory) {
        memory.load(&self.base, self.parent);
    }

    fn cache(&self, hooks: &Hooks) -> Arc<Cache> {
        let mut caches = self.caches.lock().unwrap_or_else(PoisonError::into_inner);
        let cache = match caches.iter().position(|cache| cache.hooks == *hooks) {
            Some(place) => caches.remove(place),
            None => Arc::new(Cache::new(hooks)),
        };
        if caches.len() >= KEPT_CACHES {
            caches.remove(0);
        }
        caches.push(Arc::clone(&cache));
        cache
    }
}

impl std::fmt::Debug for SharedCode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SharedCode").finish_non_exhaustive()
    }
}

/// The decoded code of one CPU.
#[derive(Default)]
pub(crate) struct Code {
    shared: Option<Arc<SharedCode>>,
    /// With the memory's version for which it is right.
    cache: Option<(CodeVersion, Arc<Cache>)>,
    volatile: Volatile,
    pub translation: Translation,
    /// The instructions that have run as translated code.
    pub translated: u64,
    hooks: Hooks,
}

impl Code {
    pub fn share(&mut self, shared: &Arc<SharedCode>) {
        (self.shared, self.cache) = (Some(Arc::clone(shared)), None);
    }

    pub fn is_shared(&self, memory: &Memory) -> bool {
        self.shared.as_ref().is_some_and(|shared| shared.base.version == memory.code_version())
    }

    pub fn hooks(&self) -> &Hooks {
        &self.hooks
    }

    pub fn set_hooks(&mut self, hooks: Hooks) {
        if hooks != self.hooks {
            (self.hooks, self.cache) = (hooks, None);
        }
    }

    /// The cache that is right for `memory` as it is now.
    #[inline]
    pub(super) fn cache(&mut self, memory: &mut Memory) -> (&Cache, &Volatile) {
        if self.cache.as_ref().is_none_or(|(version, _)| *version != memory.code_version()) {
            self.renew(memory);
        }
        (&self.cache.as_ref().expect("it has been renewed").1, &self.volatile)
    }

    #[cold]
    fn renew(&mut self, memory: &mut Memory) {
        if self.volatile.len() >= VOLATILE_LIMIT {
            self.volatile.clear();
        }
        self.volatile.extend(memory.take_overwritten_code());
        let cache = match self.shared.as_ref().filter(|_| self.is_shared(memory)) {
            Some(shared) => {
                self.volatile.clear();
                shared.cache(&self.hooks)
            }
            None => {
                memory.forget_code();
                Arc::new(Cache::new(&self.hooks))
            }
        };
        self.cache = Some((memory.code_version(), cache));
    }
}

impl Clone for Code {
    /// A cache is not state: the clone finds a shared one again, or starts with none.
    fn clone(&self) -> Self {
        Self {
            shared: self.shared.clone(),
            hooks: self.hooks.clone(),
            cache: None,
            volatile: Volatile::default(),
            ..*self
        }
    }
}

impl std::fmt::Debug for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Code").field("hooks", &self.hooks).finish_non_exhaustive()
    }
}
