//! Decides what becomes of one member: whether it is written whole, filled up with zeros,
//! shortened, renamed, made a plain folder, or left out.

use std::io::{self, Write};
use std::mem;

use super::header::{BLOCK, Kind};
use super::member::Member;
use super::nesting::{self, Origin};
use super::output::Changes;
use super::series::Follower;
use super::{Edge, Position, Step, TarRepair, no_room, quoted};

/// A member that could replace or delete other files waits for up to this many later bytes, to see
/// how its series ends.
const LOOK_AHEAD: u64 = 256 << 20;
/// A cut member is not taken for a stored tar file if it lacks more bytes than this, and more than
/// the gap can have held. Its stated size is then more likely to be false.
const FAR: u64 = 1 << 30;
/// A member waits for up to so many later bytes, to see whether it is the archive's last.
const TRAILER_LOOK_AHEAD: u64 = 1 << 20;

/// A file whose data stops short of its stated size.
pub struct CutFile {
    member: Member,
    changes: Changes,
    /// Where its data stops.
    cut: u64,
    /// The most bytes that the gaps since then can have held.
    lost: u64,
    /// Its description and data have been written already, so it can no longer be shortened.
    is_written: bool,
}

impl CutFile {
    /// The offset of the first byte that the backlog must keep so that this file can be written.
    pub fn start(&self) -> u64 {
        if self.is_written { u64::MAX } else { self.member.start }
    }

    pub fn allow(&mut self, lost: u64) {
        self.lost = self.lost.saturating_add(lost);
    }

    /// Whether the file may be filled up with zeros. Its missing data must be no longer than what
    /// the gaps can have held, plus the bytes that are left out between the cut and `offset`.
    pub fn can_be_filled(&self, offset: u64) -> bool {
        self.member.data.end - self.cut <= self.lost.saturating_add(offset.saturating_sub(self.cut))
    }
}

impl<W: Write> TarRepair<'_, W> {
    /// Writes the member at the current offset, or puts it back to wait for more bytes.
    pub(super) fn settle(&mut self, member: Member, edge: Edge) -> io::Result<Step> {
        let follower = Follower::at(&self.backlog, member.end(), edge)?;
        let can_stream = edge == Edge::Full && member.kind == Kind::File;
        let awaits_end = follower.is_some_and(|it| self.may_precede_trailer(it))
            && self.backlog.end() < member.end() + TRAILER_LOOK_AHEAD;
        if follower.is_none() && !can_stream
            || edge == Edge::More && (awaits_end || self.looks_ahead(&member))
        {
            let arrived = self.backlog.end();
            let step = match follower {
                None => Step::WaitFor(member.end().max(arrived) + BLOCK as u64),
                Some(_) => self.wait_for_more(),
            };
            self.state = Position::Holding(member);
            return Ok(step);
        }
        let may_be_misnamed = self.warn_of_lost_extension(&member);
        let Some(follower) = follower else {
            let changes = self.choose_name(&member, may_be_misnamed);
            self.output.describe(&self.backlog, &member, &changes)?;
            (self.offset, self.state) = (member.data.start, Position::Streaming(member));
            return Ok(Step::Again);
        };

        let hidden = self.hidden_header(&member, follower, edge)?;
        let stop = match hidden {
            Some(header) if self.overlaps_too_much(&member) => header,
            _ => member.end().min(self.backlog.end()),
        };
        let is_cut = stop < member.data.end;
        if is_cut {
            self.reach.any = self.reach.any.max(member.end());
        }
        if hidden.is_some() && follower != Follower::Header
            || is_cut && nesting::is_stored_archive(&self.backlog, &member)?
        {
            self.reach.stored = self.reach.stored.max(member.end());
        }
        let is_sound = !is_cut && follower != Follower::Other && hidden.is_none();
        let is_whole = self.write_member(&member, stop, is_sound, may_be_misnamed)?;
        if let Some(header) = hidden {
            (self.say)(format_args!(
                "member {} may hold wrong data: other members begin within it, at recovered byte \
                 {header}",
                quoted(&member.name)
            ));
        }

        self.overlap += stop.min(self.copied_end).saturating_sub(member.start);
        (self.offset, self.copied_end) = (stop, self.copied_end.max(stop));
        match hidden {
            // The member's false size ended at a header by chance. The hidden members lead on from
            // `header`, so the current series goes on and no search is needed.
            Some(header) if follower == Follower::Header => {
                self.write_cut_file()?;
                self.offset = header;
            }
            Some(header) => self.begin_search(header),
            None if stop < member.end() => self.begin_search(stop),
            None => {}
        }
        // Later messages call the previous member's data suspect only if all of it was written.
        let data = if is_whole { member.data.clone() } else { 0..0 };
        self.previous = Some(Member { data, ..member });
        Ok(Step::Again)
    }

    /// Writes the member with its data up to `stop`, or holds it in `cut_file` if the data stops
    /// short. `is_sound` means that there is no sign that its stated size is false. Returns whether
    /// all of its data has been written.
    fn write_member(
        &mut self,
        member: &Member,
        stop: u64,
        mut is_sound: bool,
        may_be_misnamed: bool,
    ) -> io::Result<bool> {
        if is_sound && member.kind == Kind::Listing {
            is_sound = member.is_whole_listing(&self.backlog)?;
        }
        let is_unsafe = match is_sound {
            true => member.is_obeyed() && (may_be_misnamed || self.is_in_doubt(member)),
            // Damaged data must not reach tar if tar would obey it or apply it as attributes. Nor
            // may a sparse map claim more data than the member has: tar reads as much as the map
            // says, and so would take in later members.
            false => {
                member.is_obeyed()
                    || member.kind == Kind::AppleDouble
                    || member.regions_len > member.data_len()
            }
        };
        if is_unsafe {
            return self.disarm(member, is_sound).and(Ok(false));
        }
        let changes = self.choose_name(member, may_be_misnamed);
        if stop < member.data.end {
            let lost =
                if stop == self.backlog.end() { mem::take(&mut self.gap_capacity) } else { 0 };
            let member = member.clone();
            self.cut_file = Some(CutFile { member, changes, cut: stop, lost, is_written: false });
            return Ok(false);
        }
        self.output.describe(&self.backlog, member, &changes)?;
        self.output.copy(&self.backlog, member.data.start..stop)?;
        self.summary.whole_members += 1;
        self.output.pad().and(Ok(true))
    }

    /// Finds the first header that lies within the member, but may begin another member of the
    /// archive. Such a header, and its member, are called "hidden".
    fn hidden_header(
        &self,
        member: &Member,
        follower: Follower,
        edge: Edge,
    ) -> io::Result<Option<u64>> {
        let is_size_suspect = match follower {
            Follower::Other | Follower::ZerosAndOther => true,
            Follower::Edge => edge == Edge::Gap || member.end() != self.backlog.end(),
            _ => false,
        };
        if self.summary.is_repaired {
            let is_contradicted = (member.start + 1..member.end()).contains(&self.copied_end);
            return match (self.overlaps_too_much(member), member.stray_header) {
                (true, _) if !is_size_suspect => Ok(None),
                (false, Some(header)) => Ok(Some(header)),
                _ => nesting::hidden_header_after_damage(
                    &self.backlog,
                    member,
                    follower,
                    is_contradicted,
                ),
            };
        }
        // Before any damage, a size that leads to a header or an end marker is right.
        if !is_size_suspect {
            return Ok(None);
        }
        let missing = member.end().saturating_sub(self.backlog.end());
        let is_far_too_long = edge == Edge::Gap && missing > self.gap_capacity.max(FAR);
        let from = if follower == Follower::Other || is_far_too_long {
            member.data.start
        } else if edge == Edge::End
            && self.may_precede_trailer(follower)
            && nesting::is_trailer(&self.backlog, member.end())?
        {
            nesting::past_linked_headers(&self.backlog, member)?
        } else {
            nesting::past_stored_archive(&self.backlog, member, edge)?
        };
        nesting::hidden_header(&self.backlog, member, from, follower, edge)
    }

    /// Whether a member may be the last of an undamaged archive to which other bytes were appended.
    fn may_precede_trailer(&self, follower: Follower) -> bool {
        follower == Follower::ZerosAndOther && !self.summary.is_repaired
    }

    /// Whether the member must end at its first hidden header, to bound the repair's work.
    ///
    /// A hidden member is written twice: as the data of the member that hides it, and as itself.
    /// With many members nested in each other, time and output could grow as the square of the
    /// input. So the limit applies once the repeated bytes exceed twice the input so far.
    fn overlaps_too_much(&self, member: &Member) -> bool {
        member.start < self.copied_end && self.overlap > 2 * self.copied_end
    }

    fn origin(&self) -> Origin {
        self.series.as_ref().map_or(Origin::Archive, |series| Origin::of(series, self.reach))
    }

    /// Whether the member may belong to a stored tar file and not to the archive itself. Such a
    /// member must not replace an earlier one, and tar must not get instructions from it (see
    /// `Member::is_obeyed`).
    ///
    /// A member within an earlier member's data is always in doubt. Otherwise, if the archive often
    /// repeats names, as appended backups do, a member is in doubt only where the rest of a cut
    /// stored tar file may lie.
    fn is_in_doubt(&self, member: &Member) -> bool {
        match self.origin() {
            _ if member.start < self.copied_end => true,
            Origin::Archive => false,
            _ if self.taken_names.often_repeat() && member.start >= self.reach.stored => false,
            Origin::Doubtful => true,
            Origin::Unknown => self.would_replace(member),
        }
    }

    /// Whether extracting the member would replace an earlier member, or delete files from an
    /// earlier folder of the same name. A folder in an incremental archive can do the latter: it
    /// carries a list of its files, and tar deletes those that the list lacks.
    fn would_replace(&self, member: &Member) -> bool {
        self.taken_names.has(member, false)
            || (!member.is_folder() || member.is_obeyed()) && self.taken_names.has(member, true)
    }

    /// Whether the member should wait to see how its series ends, which shows whether the series
    /// belongs to the archive or to a stored tar file.
    ///
    /// Every member waits until half the backlog's capacity has arrived, counted from the start of
    /// the series. After that, a member waits only if tar would obey it or it would replace an
    /// earlier one, and for at most `LOOK_AHEAD` bytes.
    fn looks_ahead(&mut self, member: &Member) -> bool {
        let Some(series) = self.series.as_ref().filter(|series| series.ending.is_none()) else {
            return false;
        };
        if self.backlog.end() < series.start + self.backlog.capacity() / 2 {
            return true;
        }
        if !member.is_obeyed() && !self.would_replace(member) {
            return false;
        }
        if member.start >= self.look_ahead_end {
            self.look_ahead_end = member.start + LOOK_AHEAD;
        }
        self.backlog.end() < self.look_ahead_end
    }

    /// Warns if the member is the first after a gap and may have lost its long name or pax header
    /// in the gap. Returns whether the member's own header suggests that it has a wrong name.
    fn warn_of_lost_extension(&self, member: &Member) -> bool {
        let is_first = self.resumed_at == Some(member.start);
        let lacks_pax = !member.has_pax && self.previous.as_ref().is_some_and(|it| it.has_pax);
        if is_first && (member.may_lack_extension || lacks_pax) {
            (self.say)(format_args!(
                "member {} may have lost its long name or its pax header",
                quoted(&member.name)
            ));
        }
        is_first && member.may_lack_extension
    }

    /// Chooses the member's name and records it as taken. A member that might wrongly replace an
    /// earlier one moves into a folder `recovered-OFFSET`.
    fn choose_name(&mut self, member: &Member, may_be_misnamed: bool) -> Changes {
        let is_in_doubt = may_be_misnamed || self.is_in_doubt(member);
        if !is_in_doubt || !self.would_replace(member) {
            if member.kind != Kind::Instructions {
                self.taken_names.insert(member);
            }
            return Changes::default();
        }
        // The members of one series share a folder, as long as their names differ.
        let moved_to = |offset: u64| {
            let name = [format!("recovered-{offset}/").as_bytes(), &member.name].concat();
            Member { name, ..member.clone() }
        };
        let shared = self.series.as_ref().map(|series| moved_to(series.start));
        let moved =
            shared.filter(|it| !self.would_replace(it)).unwrap_or_else(|| moved_to(member.start));
        (self.say)(format_args!(
            "member {} is renamed to {}, so that it cannot replace an earlier one",
            quoted(&member.name),
            quoted(&moved.name)
        ));
        self.taken_names.insert(&moved);
        Changes { name: Some(moved.name), ..Changes::default() }
    }

    /// Keeps a member's data from tar, because the data is damaged or may be meant for other files,
    /// and tar would act on it. Such data is a folder's listing, global pax records, a script of
    /// renames, macOS attributes, a sparse map, or the data of an unknown type of member.
    ///
    /// A folder is written as a plain folder, without its listing. Any other member is left out.
    fn disarm(&mut self, member: &Member, is_sound: bool) -> io::Result<()> {
        let name = quoted(&member.name);
        let cause = if is_sound { "may be meant for other files" } else { "is damaged" };
        self.summary.is_repaired = true;
        if !matches!(member.kind, Kind::Listing | Kind::Folder) {
            (self.say)(format_args!(
                "left out member {name}: tar would obey its data, which {cause}"
            ));
            self.summary.left_out_bytes += member.end().min(self.backlog.end()) - member.start;
            return Ok(());
        }
        (self.say)(format_args!("member {name} becomes a plain folder: its listing {cause}"));
        self.summary.shortened_members += 1;
        let changes = Changes { data_len: Some(0), drops_listing: true, name: None };
        self.output.describe(&self.backlog, member, &changes)
    }

    /// Writes, as it arrives, the data of a file that did not fit in the backlog.
    pub(super) fn stream(&mut self, member: Member, edge: Edge) -> io::Result<Step> {
        let stop = member.end().min(self.backlog.end());
        self.output.copy(&self.backlog, mem::replace(&mut self.offset, stop)..stop)?;
        if stop < member.end() && edge.may_go_on() {
            self.state = Position::Streaming(member);
            return Ok(Step::WaitFor(stop + 1));
        }
        if stop < member.data.end {
            let (changes, lost) = (Changes::default(), mem::take(&mut self.gap_capacity));
            self.cut_file = Some(CutFile { member, changes, cut: stop, lost, is_written: true });
            self.begin_search(stop);
            return Ok(Step::Again);
        }
        self.summary.whole_members += 1;
        self.output.pad()?;
        if stop < member.end() {
            self.begin_search(stop);
        }
        self.previous = Some(member);
        Ok(Step::Again)
    }

    /// Writes `cut_file`, if there is one. Zeros replace its missing data if `can_be_filled` allows
    /// that. Otherwise the file is shortened to the data that it has.
    pub(super) fn write_cut_file(&mut self) -> io::Result<()> {
        let Some(file) = self.cut_file.take() else { return Ok(()) };
        let can_be_filled = file.can_be_filled(self.offset);
        let CutFile { member, mut changes, cut, is_written, .. } = file;
        let (name, len, kept) = (quoted(&member.name), member.data_len(), cut - member.data.start);
        if can_be_filled {
            (self.say)(format_args!(
                "member {name} is cut: zeros stand for the last {} of its {len} bytes",
                len - kept
            ));
            self.summary.filled_members += 1;
        } else if is_written {
            return Err(no_room(format_args!("shortening member {name} needs a temporary file")));
        } else {
            (self.say)(format_args!(
                "member {name} is cut: it is shortened to the first {kept} of its {len} bytes"
            ));
            self.summary.shortened_members += 1;
            changes.data_len = Some(kept);
        }
        if !is_written {
            self.output.describe(&self.backlog, &member, &changes)?;
            self.output.copy(&self.backlog, member.data.start..cut)?;
        }
        self.output.zeros(if can_be_filled { len - kept } else { 0 })?;
        self.output.pad()
    }
}
