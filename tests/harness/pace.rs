//! How much input and room each call gets.

use super::rng::Rng;

#[derive(Clone, Copy, Debug)]
pub enum Size {
    Exactly(usize),
    /// Any size up to this one, 0 included. The limit doubles now and then, to bound the calls.
    UpTo(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub input: Size,
    pub room: Size,
    pub seed: u64,
}

const CALLS_PER_DOUBLING: usize = 1000;

impl Pace {
    pub const AMPLE: Self = Self::fixed(1 << 30, 1 << 16);
    pub const BYTEWISE: Self = Self::fixed(1, 1);
    /// As `BZFILE` and the bzip2 program call.
    pub const STDIO: Self = Self::fixed(5000, 5000);

    pub const fn fixed(input: usize, room: usize) -> Self {
        Self { input: Size::Exactly(input), room: Size::Exactly(room), seed: 0 }
    }

    pub fn random(rng: &mut Rng) -> Self {
        let mut size = || match rng.below(4) {
            0 => Size::Exactly(rng.pick(&[1 << 17, 8192, 5000, 4096])),
            _ => Size::UpTo(rng.pick(&[1 << 18, 20_000, 1000, 70, 9, 1])),
        };
        Self { input: size(), room: size(), seed: rng.byte().into() }
    }

    /// Mostly steady, because each call without input has a threaded decoder wait for its workers.
    pub fn any(rng: &mut Rng) -> Self {
        if rng.one_in(3) {
            return Self::random(rng);
        }
        let input = rng.pick(&[1 << 30, 1 << 16, 5000, 5000, 613, 13, 1]);
        Self::fixed(input, rng.pick(&[1 << 20, 1 << 16, 5000, 5000, 100]))
    }

    /// Gives `(input, room)` for one call after another.
    pub fn sizes(self) -> impl FnMut() -> (usize, usize) {
        let mut rng = Rng::new(self.seed);
        let mut calls = 0;
        move || {
            calls += 1;
            let mut draw = |size| match size {
                Size::Exactly(size) => size,
                Size::UpTo(most) => {
                    rng.size((most << (calls / CALLS_PER_DOUBLING).min(12)).min(1 << 18))
                }
            };
            (draw(self.input), draw(self.room))
        }
    }
}
