//! Getting a new thread off its parent's core. Linux may leave both on one for longer than a stretch lasts.

/// The core that a thread was on, where the system tells.
#[derive(Clone, Copy)]
pub struct Core(Option<usize>);

#[cfg(target_os = "linux")]
impl Core {
    pub fn current() -> Self {
        // SAFETY: the call only asks.
        Self(usize::try_from(unsafe { libc::sched_getcpu() }).ok())
    }

    /// Moves the calling thread to another core if it is on this one, and leaves it free to run anywhere.
    pub fn leave(self) {
        let is_shared = |&core: &usize| core < libc::CPU_SETSIZE as usize && Self::current().0 == Some(core);
        let Some(core) = self.0.filter(is_shared) else { return };
        let size = size_of::<libc::cpu_set_t>();
        // SAFETY: all zeros is an empty set, `core` lies within a set, and each call gets a set's true size. With
        // no other core allowed, the system refuses the first change and nothing happens.
        unsafe {
            let mut allowed: libc::cpu_set_t = std::mem::zeroed();
            if libc::sched_getaffinity(0, size, &mut allowed) == 0 {
                let mut others = allowed;
                libc::CPU_CLR(core, &mut others);
                libc::sched_setaffinity(0, size, &others);
                libc::sched_setaffinity(0, size, &allowed);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Core {
    pub fn current() -> Self {
        Self(None)
    }

    pub fn leave(self) {
        let Self(_unknown) = self;
    }
}
