//! Writes the workers' output on a thread of its own. To a file, writing costs more than all else
//! that the main thread does, and the two together would limit the gain from many cores.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, Scope};

use quickbz2::internals::{Loan, Parcel};

use crate::report::Failure;
use crate::stream::Sink;
use crate::threads::has_headroom;

const ALIVE: &str = "the writing thread lasts as long as its channels";

struct Channels<'env> {
    /// Each comes with the sink as it was before it.
    parcels: SyncSender<(Sink<'env>, Parcel)>,
    receipts: Receiver<(Parcel, Result<(), Failure>)>,
}

/// At most one write is under way. Call `wait` before any other use of the sink, and at the end.
pub struct Writer<'scope, 'env> {
    /// Taken by the one attempt to start the thread.
    scope: Option<&'scope Scope<'scope, 'env>>,
    channels: Option<Channels<'env>>,
    is_busy: bool,
    spent: Option<Parcel>,
}

impl<'scope, 'env> Writer<'scope, 'env> {
    pub fn new(scope: &'scope Scope<'scope, 'env>) -> Self {
        Self { scope: Some(scope), channels: None, is_busy: false, spent: None }
    }

    /// Without a thread, or memory to trade, it writes at once. Otherwise a later call gives the
    /// write's failure.
    pub fn write(&mut self, sink: &mut Sink<'env>, mut loan: Loan) -> Result<(), Failure> {
        if loan.bytes().is_empty() {
            return Ok(());
        }
        self.wait()?;
        if let Some(scope) = self.scope.take().filter(|_| sink.file.is_some() && has_headroom()) {
            self.channels = start(scope);
        }
        if let Some(channels) = &self.channels
            && let Some(parcel) = loan.trade(&mut self.spent)
        {
            let len = parcel.bytes().len() as u64;
            channels.parcels.send((*sink, parcel)).expect(ALIVE);
            sink.total += len;
            self.is_busy = true;
            return Ok(());
        }
        sink.write(loan.bytes())
    }

    /// Gives the result of the write that is under way.
    pub fn wait(&mut self) -> Result<(), Failure> {
        let Some(channels) = self.channels.as_ref().filter(|_| self.is_busy) else { return Ok(()) };
        let (parcel, result) = channels.receipts.recv().expect(ALIVE);
        (self.spent, self.is_busy) = (Some(parcel), false);
        result
    }
}

fn start<'scope, 'env>(scope: &'scope Scope<'scope, 'env>) -> Option<Channels<'env>> {
    let (parcels, inbox) = mpsc::sync_channel::<(Sink, Parcel)>(1);
    let (outbox, receipts) = mpsc::sync_channel(1);
    let work = move || {
        for (mut sink, parcel) in inbox {
            let result = sink.write(parcel.bytes());
            _ = outbox.send((parcel, result));
        }
    };
    thread::Builder::new().name("writer".into()).spawn_scoped(scope, work).ok()?;
    Some(Channels { parcels, receipts })
}
