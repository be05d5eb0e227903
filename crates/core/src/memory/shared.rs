//! A reference-counted value. Unlike `Arc`, it can report a lack of memory.

use super::{Boxed, Heap, OutOfMemory};
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

struct Counted<T> {
    owners: AtomicUsize,
    value: T,
}

/// Every owner holds a copy of the one box, and the last drops it.
pub struct Shared<T: Send + Sync>(ManuallyDrop<Boxed<Counted<T>>>);

impl<T: Send + Sync> Shared<T> {
    pub fn new(value: T) -> Result<Self, OutOfMemory> {
        let counted = Heap::GLOBAL.boxed(Counted { owners: AtomicUsize::new(1), value })?;
        Ok(Self(ManuallyDrop::new(counted)))
    }

    /// The value, if it has no other owner.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        (self.0.owners.load(Acquire) == 1).then(|| &mut self.0.value)
    }
}

impl<T: Send + Sync> Clone for Shared<T> {
    fn clone(&self) -> Self {
        assert!(self.0.owners.fetch_add(1, Relaxed) < usize::MAX / 2);
        // SAFETY: a `Boxed` is a raw pointer, so copies may coexist. They give only shared access
        // while the count is above 1, and only the last is dropped.
        Self(unsafe { core::ptr::read(&self.0) })
    }
}

impl<T: Send + Sync> Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0.value
    }
}

impl<T: Send + Sync> Drop for Shared<T> {
    fn drop(&mut self) {
        if self.0.owners.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: this is the last owner, and the count orders all others' uses before it.
            unsafe { ManuallyDrop::drop(&mut self.0) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Arc;

    #[test]
    fn the_last_owner_may_change_the_value_and_drops_it() {
        let witness = Arc::new(());
        let mut first = Shared::new(Arc::clone(&witness)).unwrap();
        let mut second = first.clone();
        assert!(first.get_mut().is_none());
        drop(first);
        assert_eq!(second.get_mut().map(|value| Arc::strong_count(value)), Some(2));
        drop(second);
        assert_eq!(Arc::strong_count(&witness), 1);
    }
}
