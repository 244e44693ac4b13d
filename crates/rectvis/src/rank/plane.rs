//! Rows in rank space, where every rule for ties becomes visibility in a permutation.
//!
//! Rows at one location form a *site*. A site's *position* is its rank by x, and its *height* its rank by y. Sites that
//! share a coordinate form a *line*. With ties broken by the other coordinate, a line becomes a rising chain;
//! [`Plane::mirror`] makes it a falling one. Where lines rise, the rising pairs of the permutation are the closed
//! rule's and its falling pairs are the open rule's; where lines fall it is the other way round.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::Result;
use crate::input::MIXED;
use crate::runtime::Run;
use crate::runtime::memory;

/// A row, for ranking by comparison. Unlabelled rows have the class [`MIXED`], which differs even from itself.
#[derive(Clone, Copy)]
pub(crate) struct Row<C> {
    pub at: [C; 2],
    pub row: u32,
    pub class: u32,
}

/// How a row relates to the one before it in the order by x, then y.
pub(super) mod tie {
    pub const NONE: u8 = 0;
    pub const COLUMN: u8 = 1;
    pub const LOCATION: u8 = 2;
}

/// The sites in the order of one axis.
#[derive(Default)]
pub(crate) struct Axis {
    /// The rank on the other axis.
    pub other: Vec<u32>,
    pub class: Vec<u32>,
    /// 1 where a site has the coordinate of the one before, and 0 elsewhere. Empty when none has.
    pub tied: Vec<u8>,
}

impl Axis {
    pub fn is_tied(&self, rank: usize) -> bool {
        self.tied.get(rank).is_some_and(|&tied| tied != 0)
    }

    /// The runs of two or more sites with one coordinate.
    pub fn lines(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let mut rank = 1;
        std::iter::from_fn(move || {
            let start = rank + first_with(self.tied.get(rank..)?, true) - 1;
            rank = start + 1 + first_with(&self.tied[start + 1..], false);
            (rank > start + 1).then_some(start..rank)
        })
    }

    /// Reverses each line in `values`, which has an entry for each rank.
    pub fn reverse_lines<T>(&self, values: &mut [T]) {
        self.lines().for_each(|line| values[line].reverse());
    }

    /// Reverses each line, and returns the new rank of each old one, which is also the old rank of each new one.
    fn mirror(&mut self) -> Result<Vec<u32>> {
        let mut ranks = memory::collect(0..self.other.len() as u32)?;
        let (mut other, mut class) = (std::mem::take(&mut self.other), std::mem::take(&mut self.class));
        for line in self.lines() {
            for (low, high) in line.clone().take(line.len() / 2).zip(line.rev()) {
                (ranks[low], ranks[high]) = (high as u32, low as u32);
                other.swap(low, high);
                class.swap(low, high);
            }
        }
        (self.other, self.class) = (other, class);
        Ok(ranks)
    }
}

/// The place of the first flag that is set, or clear, or else their number. It looks at eight at a time.
#[inline(always)]
fn first_with(flags: &[u8], set: bool) -> usize {
    let (words, rest) = flags.as_chunks::<8>();
    for (index, &word) in words.iter().enumerate() {
        let found = u64::from_le_bytes(word) ^ if set { 0 } else { u64::from_le_bytes([1; 8]) };
        if found != 0 {
            return 8 * index + found.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + rest.iter().take_while(|&&flag| (flag != 0) != set).count()
}

/// Which rows stand at which site, where some site has several. A *part* is the rows of one site with one class.
struct SiteRows {
    /// Where each site's parts begin, and the last one's end.
    sites: Vec<u32>,
    /// Where each part's rows begin, and the last one's end.
    parts: Vec<u32>,
    classes: Vec<u32>,
}

/// Ranked sites and their rows.
pub(crate) struct Plane {
    pub x: Axis,
    pub y: Axis,
    /// Sorted by x, y, class and row.
    rows: Vec<u32>,
    copies: Option<SiteRows>,
    /// After mirroring, the position that each site had before.
    unmirrored: Option<Vec<u32>>,
}

impl Plane {
    /// Ranks by two comparison sorts.
    pub fn by_comparison<C: Ord>(rows: impl IntoIterator<Item = Row<C>>) -> Result<Self> {
        let mut rows = memory::collect(rows)?;
        rows.sort_unstable_by(|a, b| (&a.at, a.class, a.row).cmp(&(&b.at, b.class, b.row)));
        let mut ties = memory::filled(tie::NONE, rows.len())?;
        for (tie, pair) in ties.iter_mut().skip(1).zip(rows.windows(2)) {
            if pair[0].at[0] == pair[1].at[0] {
                *tie = if pair[0].at[1] == pair[1].at[1] { tie::LOCATION } else { tie::COLUMN };
            }
        }
        let numbers = memory::collect(rows.iter().map(|row| row.row))?;
        let classes = memory::collect(rows.iter().map(|row| row.class))?;
        let mut heights = memory::collect(rows.into_iter().map(|Row { at: [_, y], .. }| y))?;
        let mut plane = Self::from_columns(numbers, classes, ties, &mut heights)?;

        let mut by_y = memory::collect(heights.into_iter().zip(0..plane.len() as u32))?;
        by_y.sort_unstable();
        plane.set_order_by_y(&by_y, |site| site.1, |a, b| a.0 == b.0)?;
        Ok(plane)
    }

    /// Fills in the heights and the y axis from the sites, sorted by y and then by `position`.
    pub(super) fn set_order_by_y<T>(
        &mut self,
        sites: &[T],
        position: impl Fn(&T) -> u32,
        same_y: impl Fn(&T, &T) -> bool,
    ) -> Result<()> {
        let (other, mut tied) = (memory::collect(sites.iter().map(position))?, memory::zeros::<u8>(sites.len())?);
        tied.iter_mut()
            .skip(1)
            .zip(sites.windows(2))
            .for_each(|(tied, pair)| *tied = same_y(&pair[0], &pair[1]).into());
        self.x.other = memory::zeros(sites.len())?;
        other.iter().zip(0..).for_each(|(&position, height)| self.x.other[position as usize] = height);
        let class = memory::collect(other.iter().map(|&position| self.x.class[position as usize]))?;
        self.y = Axis { other, class, tied: if tied.contains(&1) { tied } else { Vec::new() } };
        Ok(())
    }

    /// Gathers rows, sorted by x, y, class and row, into sites, and moves one of `ys` for each to the front. `ties` may
    /// be empty if there are none. The heights are still to be filled in.
    pub(super) fn from_columns<Y>(
        rows: Vec<u32>,
        mut class: Vec<u32>,
        mut ties: Vec<u8>,
        ys: &mut [Y],
    ) -> Result<Self> {
        let copies = ties.contains(&tie::LOCATION).then(|| {
            let (mut sites, mut parts) = (1, 1);
            for (&tie, pair) in ties[1..].iter().zip(class.windows(2)) {
                sites += u32::from(tie != tie::LOCATION);
                parts += u32::from((tie != tie::LOCATION) | (pair[0] != pair[1]));
            }
            let room = |len: u32| memory::zeros(len as usize + 1);
            let mut copies = SiteRows { sites: room(sites)?, parts: room(parts)?, classes: room(parts)? };
            // Each row is written as if it began a site and a part, since a branch on that would often be mispredicted.
            let (mut site, mut part, mut last, mut joined) = (0, 0, 0, 0);
            for index in 0..rows.len() {
                let (own, tie) = (class[index], ties[index]);
                let (is_site, is_other) = (tie != tie::LOCATION, own != std::mem::replace(&mut last, own));
                (copies.sites[site], copies.parts[part], copies.classes[part]) = (part as u32, index as u32, own);
                ties[site] = tie;
                ys.swap(site, index);
                (site, part) = (site + usize::from(is_site), part + usize::from(is_site | is_other));
                joined = select_unpredictable(is_site, own, select_unpredictable(is_other, MIXED, joined));
                class[site - 1] = joined;
            }
            (copies.sites[site], copies.parts[part]) = (part as u32, rows.len() as u32);
            copies.classes.truncate(part);
            class.truncate(site);
            ties.truncate(site);
            Ok(copies)
        });
        let copies = copies.transpose()?;
        let tied = if ties.contains(&tie::COLUMN) { ties } else { Vec::new() };
        Ok(Self { x: Axis { other: Vec::new(), class, tied }, y: Axis::default(), rows, copies, unmirrored: None })
    }

    /// The number of sites.
    pub fn len(&self) -> usize {
        self.x.class.len()
    }

    /// Gives row `i` the number `numbers[i]`; these ascend.
    pub fn renumber(&mut self, numbers: &[u32]) {
        self.rows.iter_mut().for_each(|row| *row = numbers[*row as usize]);
    }

    /// A number above every row's.
    pub fn row_bound(&self) -> usize {
        self.rows.iter().max().map_or(0, |&row| row as usize + 1)
    }

    pub fn has_lines(&self) -> bool {
        !(self.x.tied.is_empty() && self.y.tied.is_empty())
    }

    pub fn has_copies(&self) -> bool {
        self.copies.is_some()
    }

    /// The number of parts, less the number of sites.
    pub fn extra_parts(&self) -> usize {
        self.copies.as_ref().map_or(0, |copies| copies.classes.len() - self.len())
    }

    pub fn is_mirrored(&self) -> bool {
        self.unmirrored.is_some()
    }

    /// Visits the rows of the sites from `first` on, some twice, each with its site's item. Sites are numbered as
    /// before mirroring. It takes about half the time of [`rows`](Self::rows) for each site.
    #[inline(always)]
    pub fn each_row<T: Copy>(&self, first: usize, items: impl Iterator<Item = T>, mut visit: impl FnMut(T, u32)) {
        let Some(copies) = &self.copies else {
            return items.zip(&self.rows[first..]).for_each(|(item, &row)| visit(item, row));
        };
        let mut start = copies.parts[copies.sites[first] as usize] as usize;
        for (item, &part) in items.zip(&copies.sites[first + 1..]) {
            let end = copies.parts[part as usize] as usize;
            // Most sites have one or two rows, so visiting the first and the last leaves a branch that is seldom taken.
            visit(item, self.rows[start]);
            visit(item, self.rows[end - 1]);
            if end - start > 2 {
                self.rows[start + 1..end - 1].iter().for_each(|&row| visit(item, row));
            }
            start = end;
        }
    }

    /// Turns rising lines into falling ones. Call it once at most.
    pub fn mirror(&mut self, run: &Run) -> Result<()> {
        const CHUNK: usize = 1 << 16;
        let (positions, heights) = (self.x.mirror()?, self.y.mirror()?);
        let renumber = self.x.other.chunks_mut(CHUNK).map(|chunk| (chunk, &heights));
        let renumber = renumber.chain(self.y.other.chunks_mut(CHUNK).map(|chunk| (chunk, &positions)));
        let apply = |(ranks, new): (&mut [u32], &Vec<u32>)| {
            ranks.iter_mut().for_each(|rank| *rank = new[*rank as usize]);
            Ok(())
        };
        if positions.len() <= CHUNK {
            renumber.into_iter().try_for_each(apply)?;
        } else {
            run.map("ranking", renumber, apply)?;
        }
        self.unmirrored = Some(positions);
        Ok(())
    }

    /// The position before mirroring.
    #[inline(always)]
    fn site(&self, position: usize) -> usize {
        self.unmirrored.as_ref().map_or(position, |sites| sites[position] as usize)
    }

    /// All rows, site after site.
    pub fn all_rows(&self) -> &[u32] {
        &self.rows
    }

    /// Where the rows of a position are among [`all_rows`](Self::all_rows).
    #[inline(always)]
    pub fn span(&self, position: usize) -> Range<usize> {
        let site = self.site(position);
        let Some(copies) = &self.copies else { return site..site + 1 };
        let start = |site: usize| copies.parts[copies.sites[site] as usize] as usize;
        start(site)..start(site + 1)
    }

    /// The classes at a position, ascending, each with the place of its rows.
    #[inline(always)]
    pub fn spans(&self, position: usize) -> impl Iterator<Item = (u32, Range<usize>)> + Clone {
        let site = self.site(position);
        let parts = self.copies.as_ref().map_or(site..site + 1, |c| c.sites[site] as usize..c.sites[site + 1] as usize);
        parts.map(move |part| match &self.copies {
            None => (self.x.class[position], part..part + 1),
            Some(c) => (c.classes[part], c.parts[part] as usize..c.parts[part + 1] as usize),
        })
    }

    /// The rows at a position, by class and then by number.
    #[inline(always)]
    pub fn rows(&self, position: usize) -> &[u32] {
        &self.rows[self.span(position)]
    }

    /// The classes at a position, ascending, each with its rows.
    #[inline(always)]
    pub fn parts(&self, position: usize) -> impl Iterator<Item = (u32, &[u32])> + Clone {
        self.spans(position).map(|(class, span)| (class, &self.rows[span]))
    }
}
