//! The pthread calls: a lock with two conditions, and threads that take no signal.

use core::cell::UnsafeCell;
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};
use core::ptr::null_mut;

/// A larger default is kept, because glibc takes the program's thread-local data out of the stack.
const MIN_STACK_SIZE: usize = 256 * 1024;

unsafe extern "C" {
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
}

/// A cancelled wait would leave the lock held and the stream half updated.
fn without_cancellation(wait: impl FnOnce()) {
    const DISABLE: c_int = 1;
    let mut old = 0;
    // SAFETY: `old` can be written.
    unsafe { pthread_setcancelstate(DISABLE, &mut old) };
    wait();
    // SAFETY: as above.
    unsafe { pthread_setcancelstate(old, &mut old) };
}

#[derive(Clone, Copy)]
pub enum Event {
    Submitted,
    Done,
}

/// It holds no resource of the system's, so it needs no destruction, which a child of `fork` could
/// not do. It must not move once it has been locked.
pub struct Monitor<T> {
    mutex: UnsafeCell<libc::pthread_mutex_t>,
    conditions: [UnsafeCell<libc::pthread_cond_t>; 2],
    value: UnsafeCell<T>,
}

pub struct Guard<'a, T>(&'a Monitor<T>);

impl<T> Monitor<T> {
    pub fn new(value: T) -> Self {
        Self {
            mutex: UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER),
            conditions: [const { UnsafeCell::new(libc::PTHREAD_COND_INITIALIZER) }; 2],
            value: UnsafeCell::new(value),
        }
    }

    pub fn lock(&self) -> Guard<'_, T> {
        // SAFETY: the mutex is initialised.
        unsafe { libc::pthread_mutex_lock(self.mutex.get()) };
        Guard(self)
    }
}

impl<T> Guard<'_, T> {
    pub fn wait(&mut self, event: Event) {
        // SAFETY: the guard holds the mutex, and `&mut self` ends every borrow of the value.
        without_cancellation(|| unsafe {
            libc::pthread_cond_wait(self.0.conditions[event as usize].get(), self.0.mutex.get());
        });
    }

    pub fn wake_all(&self, event: Event) {
        // SAFETY: the condition is initialised.
        unsafe { libc::pthread_cond_broadcast(self.0.conditions[event as usize].get()) };
    }

    pub fn wake_one(&self, event: Event) {
        // SAFETY: as above.
        unsafe { libc::pthread_cond_signal(self.0.conditions[event as usize].get()) };
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the mutex.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the guard holds the mutex.
        unsafe { libc::pthread_mutex_unlock(self.0.mutex.get()) };
    }
}

pub struct Thread(libc::pthread_t);

impl Thread {
    /// # Safety
    /// It is sound for `main` to run on `argument`, on another thread, until it is joined.
    pub unsafe fn start(
        main: extern "C" fn(*mut c_void) -> *mut c_void,
        argument: *mut c_void,
    ) -> Option<Self> {
        let (mut all, mut old) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        // SAFETY: each value is initialised by one call before another reads it.
        unsafe {
            if libc::pthread_attr_init(attributes.as_mut_ptr()) != 0 {
                return None;
            }
            let mut default = 0;
            libc::pthread_attr_getstacksize(attributes.as_ptr(), &mut default);
            libc::pthread_attr_setstacksize(attributes.as_mut_ptr(), MIN_STACK_SIZE.max(default));
            // The thread inherits this mask, so there is no moment at which it could take a signal.
            libc::sigfillset(all.as_mut_ptr());
            libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), old.as_mut_ptr());
            let error =
                libc::pthread_create(thread.as_mut_ptr(), attributes.as_ptr(), main, argument);
            libc::pthread_sigmask(libc::SIG_SETMASK, old.as_ptr(), null_mut());
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
            (error == 0).then(|| Self(thread.assume_init()))
        }
    }

    /// # Safety
    /// This is the process that started the thread.
    pub unsafe fn join(self) {
        // SAFETY: the thread exists, and `self` is used up, so it is joined once.
        without_cancellation(|| unsafe {
            libc::pthread_join(self.0, null_mut());
        });
    }
}
