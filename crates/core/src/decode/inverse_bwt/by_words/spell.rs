//! Makes the text from a walk's tokens, by copying each one's word. Every copy has the size of the
//! longest word, and the next one overwrites what was too much.

use super::links::WordLinks;
use super::towers::{Towers, WORD};
use crate::decode::inverse_bwt::walk::{LINE, Walk};
use crate::simd::{Simd, prefetch, window_mut};

/// Words that are copied after one check of the room.
const GROUP: usize = 8;
/// The text must have so many bytes free before a group is copied. That is enough for any `u8`
/// lengths, so the compiler can drop the check of bounds on each copy.
pub const SLACK: usize = GROUP << u8::BITS;
/// Words whose numbers are gathered from the walk's lines before they are copied, so that the loop
/// that copies them has a predictable length.
const GATHERED: usize = 1024;
/// How far ahead of the writing the text's memory is fetched.
const FETCH_AHEAD: usize = 1024;

/// Copies the words of up to `GROUP` numbers to `text` at `end`, and gives the new end.
#[inline(always)]
fn copy_words(towers: &Towers, numbers: &[u16], text: &mut [u8], end: usize) -> usize {
    // The mask changes no number, but spares the checks of bounds.
    let mask = towers.words.len().checked_sub(1).unwrap();
    let (words, lens) = (&towers.words[..=mask], &towers.word_lens[..=mask]);
    let (room, mut len) = (window_mut::<u8, SLACK>(text, end), 0);
    prefetch(room, FETCH_AHEAD);
    for &number in numbers {
        *window_mut::<u8, WORD>(room, len) = words[usize::from(number) & mask];
        len += usize::from(lens[usize::from(number) & mask]);
    }
    end + len
}

#[inline(always)]
fn spell_on(
    _: impl Simd,
    walk: &Walk<u16>,
    format: WordLinks,
    towers: &Towers,
    text: &mut [u8],
    mut end: usize,
) -> usize {
    let (mut numbers, mut len) = ([0; GATHERED + LINE], 0);
    walk.for_each_line(
        #[inline(always)]
        |line, count| {
            for (number, &token) in window_mut::<u16, LINE>(&mut numbers, len).iter_mut().zip(line)
            {
                *number = format.word_of_token(token);
            }
            len += count;
            if len >= GATHERED {
                for group in numbers[..GATHERED].as_chunks::<GROUP>().0 {
                    end = copy_words(towers, group, text, end);
                }
                numbers.copy_within(GATHERED.., 0);
                len -= GATHERED;
            }
        },
    );
    for group in numbers[..len].chunks(GROUP) {
        end = copy_words(towers, group, text, end);
    }
    end
}

per_tier! {
    /// Copies the word of each token of `walk` to `text`, from `start` on, and gives the end.
    pub fn spell(walk: &Walk<u16>, format: WordLinks, towers: &Towers, text: &mut [u8], start: usize)
        -> usize = spell_on, up_to = avx2
}
