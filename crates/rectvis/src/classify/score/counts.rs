//! The rounded votes of each class, as a ranking is passed one distance at a time.

use crate::Result;
use crate::runtime::memory::Grow;

/// The votes of the rows that have been passed, and of those at the present distance. Side by side the two would be loaded
/// as one vector, which waits for the store of either.
#[repr(C)]
struct Count {
    nearer: f64,
    class: u32,
    tied: f64,
}

impl Count {
    #[inline(always)]
    fn votes(&self, each: [f64; 2]) -> f64 {
        self.nearer * each[0] + self.tied * each[1]
    }
}

#[derive(Default)]
pub(super) struct Counts {
    counts: Vec<Count>,
    /// For each class, its place among the counts. One that is left from another query holds another class, or none.
    places: Vec<u32>,
}

/// The first class with the most votes, how many more those are than the next has, and the votes of all.
pub(super) struct Lead {
    pub class: u32,
    pub margin: f64,
    pub all: f64,
}

impl Counts {
    /// No votes, for so many classes.
    #[inline]
    pub fn clear(&mut self, classes: usize) -> Result<()> {
        self.counts.clear();
        self.counts.make_room(classes).and(self.places.try_resize(classes, 0))
    }

    #[inline(always)]
    fn place(&self, class: u32) -> Option<usize> {
        let place = *self.places.get(class as usize)? as usize;
        self.counts.get(place).is_some_and(|count| count.class == class).then_some(place)
    }

    /// Adds votes at the present distance.
    #[inline(always)]
    pub fn add(&mut self, class: u32, votes: f64) {
        if let Some(place) = self.place(class) {
            self.counts[place].tied += votes;
        } else {
            self.places[class as usize] = self.counts.len() as u32;
            self.counts.push(Count { class, nearer: 0.0, tied: votes });
        }
    }

    /// Goes on to the next distance.
    #[inline(always)]
    pub fn pass(&mut self) {
        self.counts.iter_mut().for_each(|count| count.nearer += std::mem::take(&mut count.tied));
    }

    /// Those of a class, where `each` has a factor for the nearer rows and one for the tied.
    #[inline(always)]
    pub fn votes(&self, class: u32, each: [f64; 2]) -> f64 {
        self.place(class).map_or(0.0, |place| self.counts[place].votes(each))
    }

    /// The lead, once some votes are taken from one class. Any NaN shows in `all`.
    #[inline(always)]
    pub fn lead(&self, each: [f64; 2], (class, taken): (u32, f64)) -> Lead {
        let (mut winner, mut best, mut rival, mut all) = (u32::MAX, 0.0, 0.0, 0.0);
        for count in &self.counts {
            let votes = count.votes(each) - if count.class == class { taken } else { 0.0 };
            let wins = (votes > best) | ((votes == best) & (count.class < winner));
            let (less, more) = if votes < best { (votes, best) } else { (best, votes) };
            winner = std::hint::select_unpredictable(wins, count.class, winner);
            (best, rival, all) = (more, if less > rival { less } else { rival }, all + votes);
        }
        Lead { class: winner, margin: best - rival, all }
    }

    pub fn classes(&self) -> impl Iterator<Item = u32> {
        self.counts.iter().map(|count| count.class)
    }
}
