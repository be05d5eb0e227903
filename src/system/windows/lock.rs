//! A slim reader/writer lock with its condition variables. Each is a word that starts as 0 and
//! needs no destroying. The methods have the contracts of their twins in `posix/lock.rs`.

use core::cell::UnsafeCell;
use core::ffi::c_int;
use core::time::Duration;
use quickbz2_core::Signal;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn AcquireSRWLockExclusive(lock: *mut usize);
    fn ReleaseSRWLockExclusive(lock: *mut usize);
    fn SleepConditionVariableSRW(on: *mut usize, lock: *mut usize, ms: u32, flags: u32) -> c_int;
    fn WakeAllConditionVariable(condition: *mut usize);
    fn WakeConditionVariable(condition: *mut usize);
}

pub struct Lock {
    mutex: UnsafeCell<usize>,
    conditions: [UnsafeCell<usize>; 2],
}

impl Lock {
    pub fn new() -> Self {
        Self { mutex: UnsafeCell::new(0), conditions: [const { UnsafeCell::new(0) }; 2] }
    }

    pub unsafe fn init(&self) -> bool {
        true
    }

    pub unsafe fn acquire(&self) {
        // SAFETY: the lock does not move. Locking twice would only hang.
        unsafe { AcquireSRWLockExclusive(self.mutex.get()) }
    }

    pub unsafe fn release(&self) {
        // SAFETY: this thread holds the lock.
        unsafe { ReleaseSRWLockExclusive(self.mutex.get()) }
    }

    pub unsafe fn wait(&self, signal: Signal, limit: Duration) -> bool {
        let condition = self.conditions[signal.condition()].get();
        let milliseconds = limit.as_millis().try_into().unwrap_or(u32::MAX);
        // SAFETY: this thread holds the lock.
        unsafe { SleepConditionVariableSRW(condition, self.mutex.get(), milliseconds, 0) == 0 }
    }

    pub unsafe fn wake_one(&self, signal: Signal) {
        // SAFETY: the condition does not move.
        unsafe { WakeConditionVariable(self.conditions[signal.condition()].get()) }
    }

    pub unsafe fn wake_all(&self, signal: Signal) {
        // SAFETY: the condition does not move.
        unsafe { WakeAllConditionVariable(self.conditions[signal.condition()].get()) }
    }
}
