//! The caller's output buffer. It is only ever written, and never past what counts as output.

use core::marker::PhantomData;

pub struct Output<'a> {
    start: *mut u8,
    next: *mut u8,
    room: usize,
    buffer: PhantomData<&'a mut [u8]>,
}

impl Output<'_> {
    /// # Safety
    /// `room` bytes at `next` can be written for as long as the result lives.
    pub unsafe fn new(next: *mut u8, room: usize) -> Self {
        Self { start: next, next, room, buffer: PhantomData }
    }

    pub fn room(&self) -> usize {
        self.room
    }

    /// The number of bytes written, if this output began at `start`, and otherwise 0.
    pub fn written_from(&self, start: *const u8) -> usize {
        if start == self.start { self.next.addr() - start.addr() } else { 0 }
    }

    /// Writes as much of `bytes` as fits, and returns how much that was.
    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> usize {
        let count = bytes.len().min(self.room);
        // SAFETY: `count` is within the room, and `bytes` is the library's own memory.
        unsafe {
            match count {
                0 => {}
                1 => self.next.write(bytes[0]),
                _ => self.next.copy_from_nonoverlapping(bytes.as_ptr(), count),
            }
        }
        self.next = self.next.wrapping_add(count);
        self.room -= count;
        count
    }
}

impl<'a> From<&'a mut [u8]> for Output<'a> {
    fn from(buffer: &'a mut [u8]) -> Self {
        // SAFETY: the result holds the borrow of `buffer`.
        unsafe { Self::new(buffer.as_mut_ptr(), buffer.len()) }
    }
}
