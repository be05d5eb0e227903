//! Puts whole outputs on the disk, and only then replaces older outputs and removes the inputs.
//!
//! The order is: sync the output, give it its name, sync its folder, remove the input. A power cut
//! at any point therefore leaves a whole copy. Each step is taken for a batch of outputs at once,
//! because a file system serves many waiting syncs with one flush of the disk. One `syncfs` would
//! do that too, but it also waits for all that other programs have written.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock, Weak};

use crate::args::options::SyncPolicy;
use crate::files::destination::Destination;
use crate::files::input::Input;
use crate::system::{self, Name, threads};
use crate::ui::report::Failure;

/// An output that has been written and closed.
pub struct Written<'a> {
    pub destination: Destination,
    /// The input, if the output is to take its place.
    input_to_remove: Option<Input<'a>>,
    /// `None` if the output need not be synced.
    sync: Option<Arc<FileSync>>,
}

/// The sync of one output. The first thread to call `wait` performs it, and any other thread waits
/// for the result.
struct FileSync {
    file: Arc<File>,
    result: OnceLock<io::Result<()>>,
}

impl FileSync {
    fn wait(&self) -> &io::Result<()> {
        self.result.get_or_init(|| system::sync(&self.file))
    }
}

/// Begins to sync these outputs in the background, so that their commit finds less to wait for.
pub fn sync_ahead(outputs: &[Written]) {
    // The references are weak, so that a thread that starts late keeps no committed file open.
    let syncs = outputs.iter().filter_map(|written| written.sync.as_ref().map(Arc::downgrade));
    let wait = |sync: Weak<FileSync>| _ = sync.upgrade().inspect(|sync| _ = sync.wait());
    let syncs = syncs.collect();
    threads::spawn(move || _ = threads::map_while_waiting(syncs, wait));
}

/// Gives a result for each output, in order. The failure of one does not hold back the others.
pub fn commit(batch: Vec<Written>) -> Vec<Result<(), Failure>> {
    let syncs = batch.iter().filter_map(|written| written.sync.as_deref());
    let unsynced = syncs.filter(|sync| sync.result.get().is_none());
    threads::map_while_waiting(unsynced.collect(), FileSync::wait);
    let mut results: Vec<_> = batch.iter().map(Written::check_sync).collect();
    take_step(&batch, &mut results, Written::take_name);

    let mut folders: Vec<&Path> =
        batch.iter().filter(|it| it.needs_sync()).map(|it| it.destination.folder()).collect();
    folders.sort_unstable();
    folders.dedup();
    let synced =
        threads::map_while_waiting(folders, |folder| (folder, system::sync_folder(folder)));
    let synced: BTreeMap<_, _> = synced.into_iter().collect();
    take_step(&batch, &mut results, |written| {
        if let Some(Err(error)) = synced.get(written.destination.folder()) {
            return Err(Failure::cannot("put the output's folder on disk", error));
        }
        written.take_place_of_input()
    });

    // A removed file's blocks are freed when it is closed, which can wait for the disk as well.
    let inputs = batch.into_iter().filter_map(|written| written.input_to_remove);
    threads::map_while_waiting(inputs.collect(), drop);
    results
}

/// Takes a step for each output that has not failed so far.
fn take_step<'a>(
    batch: &[Written<'a>],
    results: &mut [Result<(), Failure>],
    step: impl Fn(&Written<'a>) -> Result<(), Failure>,
) {
    for (written, result) in batch.iter().zip(results).filter(|(_, result)| result.is_ok()) {
        *result = step(written);
    }
}

impl<'a> Written<'a> {
    pub fn new(
        destination: Destination,
        input_to_remove: Option<Input<'a>>,
        policy: SyncPolicy,
    ) -> Self {
        let needs_sync = policy.applies(input_to_remove.is_some() || destination.replaces_a_file());
        let sync = needs_sync
            .then(|| FileSync { file: destination.file().clone(), result: OnceLock::new() });
        Self { destination, input_to_remove, sync: sync.map(Arc::new) }
    }

    pub fn needs_sync(&self) -> bool {
        self.sync.is_some()
    }

    fn check_sync(&self) -> Result<(), Failure> {
        match self.sync.as_deref().map(FileSync::wait) {
            Some(Err(error)) => Err(Failure::Write(io::Error::other(error.to_string()))),
            _ => Ok(()),
        }
    }

    /// Gives the output its final name. If the input is to be removed but has changed since it was
    /// read, the output is outdated, and must not replace an older file.
    fn take_name(&self) -> Result<(), Failure> {
        if self.input_to_remove.is_some() && !self.destination.replaces_a_file() {
            // The output has its name already, and the input's removal checks both files.
            return Ok(());
        }
        if let Some(input) = &self.input_to_remove
            && input.has_changed()
            && Name::new(input.name).leads_to(&input.file)
        {
            return Err(Failure::InputChanged);
        }
        self.destination.take_name()
    }

    fn take_place_of_input(&self) -> Result<(), Failure> {
        match &self.input_to_remove {
            Some(input) => self.destination.remove_input(input)?,
            None => self.destination.keep(),
        }
        Ok(())
    }
}
