//! The source names of CHILL's events, buffers, signals and regions.
//!
//! The nucleus knows a queue only by its address, so the variable that lies there is searched for.

use rc3502_image::{FarAddress, Shielded, TypeId, TypeKind, Variable};
use rc3502_view::{Handle, State};

use super::Nucleus;
use crate::dialect::spell;
use crate::value::ordinal_text;
use crate::value::types::{Kind, Type};
use crate::{Radix, Scope, Value};

/// Types that are looked at to tell whether a variable can hold a queue.
const MOST_TYPES: u32 = 1000;

/// An event, a buffer or a signal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Queue {
    /// Such as `lines(3).input`; its address if no variable leads to it.
    pub name: String,
    pub kind: Option<Shielded>,
    /// Whether it is a module's, so that its address has this name for good.
    pub is_static: bool,
}

impl Queue {
    /// `event`, `buffer` or `signal`; `otherwise` if that is not known.
    pub fn word(&self, otherwise: &'static str) -> &'static str {
        match self.kind {
            Some(Shielded::Event) => "event",
            Some(Shielded::Buffer(_)) => "buffer",
            Some(Shielded::Signal(_)) => "signal",
            _ => otherwise,
        }
    }
}

impl<'a> Nucleus<'a> {
    fn scope(&self, process: Handle, frame: usize) -> Scope<'a> {
        Scope::new(self.node, self.node.clock(), Some(process), frame)
    }

    /// The queue at an address that `user` has named.
    pub fn queue(&self, address: FarAddress, user: Handle) -> Queue {
        let owner =
            Some(Handle(address.segment)).filter(|&segment| self.view.is_process(segment)).unwrap_or(user);
        let in_modules = || {
            let scope = self.scope(owner, 0);
            let mut variables = scope.modules().flat_map(|module| scope.variables_of_routine(module));
            variables.find_map(|variable| scope.queue_in(variable, address))
        };
        let in_frames = |process| {
            (0..self.backtrace(process).count()).find_map(|frame| {
                let scope = self.scope(process, frame);
                scope.locals().into_iter().find_map(|variable| scope.queue_in(variable, address))
            })
        };
        let local =
            || in_frames(owner).or_else(|| in_frames(user)).map(|queue| Queue { is_static: false, ..queue });
        in_modules().or_else(local).unwrap_or(Queue {
            name: format!("at {address}"),
            kind: None,
            is_static: false,
        })
    }

    /// The processes that are delayed at a queue, in the order of [`Nucleus::processes`].
    pub fn waiters_at(&self, address: FarAddress) -> Vec<Handle> {
        let waits_there = |&process: &Handle| {
            matches!(self.view.state(process), State::Events | State::Receiving | State::Sending)
                && self.view.awaited_queues(process).iter().any(|queue| queue.linear() == address.linear())
        };
        self.view.processes().into_iter().map(|process| process.handle).filter(waits_there).collect()
    }

    /// The name of a region, if the image says where its lock is kept.
    pub(super) fn region_name(&self, lock: Handle) -> Option<&'a str> {
        let scope = self.scope(self.view.root()?, 0);
        let is_it = |variable: &&Variable| {
            self.debug.source.types[variable.ty.index()].kind == TypeKind::Shielded(Shielded::Region)
                && scope.value_of(variable).is_ok_and(|value| value.word_at(0) == lock.0)
        };
        let found = scope.modules().flat_map(|module| scope.variables_of_routine(module)).find(is_it);
        found.map(|variable| variable.name.as_str())
    }

    /// The object of a type at an address, as the present frame of a process would show it, unless it takes more
    /// than `most` bytes.
    pub fn show_object(&self, process: Handle, ty: TypeId, address: FarAddress, most: u16) -> Option<String> {
        let scope = self.scope(process, 0);
        let ty = scope
            .resolve_at(ty, &[], Some(address))
            .ok()
            .filter(|ty| (1..=most.into()).contains(&ty.size))?;
        Some(scope.show(&Value::in_memory(ty, self.node.memory(), address), Radix::Natural))
    }
}

impl Scope<'_> {
    /// The queue at an address, if it is within a variable or within what that points at.
    fn queue_in(&self, variable: &Variable, wanted: FarAddress) -> Option<Queue> {
        let (ty, start, name, is_static) = match self.debug()?.source.types[variable.ty.index()].kind {
            TypeKind::Pointer { target: Some(target), .. }
                if self.holds_queues(target, &mut { MOST_TYPES }) =>
            {
                let target = self.target(&self.value_of(variable).ok()?).ok()?;
                (
                    target.ty.clone(),
                    target.far_address()?,
                    variable.name.clone() + self.dialect.spelling.target,
                    false,
                )
            }
            _ if self.holds_queues(variable.ty, &mut { MOST_TYPES }) => {
                let is_static = matches!(variable.storage, rc3502_image::Storage::Direct(_));
                (
                    self.resolve(variable.ty).ok()?,
                    self.address_of(variable)?,
                    variable.name.clone(),
                    is_static,
                )
            }
            _ => return None,
        };
        let (path, kind) = self.path_to(&ty, wanted.linear().checked_sub(start.linear())?)?;
        Some(Queue { name: name + &path, kind: Some(kind), is_static })
    }

    fn holds_queues(&self, ty: TypeId, budget: &mut u32) -> bool {
        *budget = budget.saturating_sub(1);
        match self.debug().filter(|_| *budget > 0).map(|debug| &debug.source.types[ty.index()].kind) {
            Some(TypeKind::Shielded(kind)) => {
                matches!(kind, Shielded::Event | Shielded::Buffer(_) | Shielded::Signal(_))
            }
            Some(TypeKind::Array { element, .. }) => self.holds_queues(*element, budget),
            Some(TypeKind::Record { fields }) => {
                fields.iter().any(|field| self.holds_queues(field.ty, budget))
            }
            _ => false,
        }
    }

    /// The selectors that lead to a queue so many bytes into an object.
    fn path_to(&self, ty: &Type, distance: u32) -> Option<(String, Shielded)> {
        let spelling = &self.dialect.spelling;
        match &ty.kind {
            _ if distance >= ty.size => None,
            Kind::Shielded(kind) => (distance == 0).then(|| (String::new(), *kind)),
            Kind::Array(array) => {
                let index = array.low + i64::from(distance.checked_div(array.stride)?);
                let (rest, kind) = self.path_to(&array.element, distance % array.stride)?;
                Some((
                    spell(spelling.index, &[&ordinal_text(index, &array.index, Radix::Natural, spelling)])
                        + &rest,
                    kind,
                ))
            }
            Kind::Record(fields) => fields.iter().find_map(|field| {
                let (rest, kind) =
                    self.path_to(&field.ty, distance.checked_sub(field.slot.first_bit / 8)?)?;
                Some((format!(".{}{rest}", field.name), kind))
            }),
            _ => None,
        }
    }
}
