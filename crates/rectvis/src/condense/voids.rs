//! The *voids* of a grid: the connected sets of cells with so few rows that a large ball may cover them.

use crate::Result;
use crate::runtime::memory::Grow;

/// Gives `visit` the cells of each void. The grid is stored in lines of `stride` cells, and its outermost ring is sparse.
pub(super) fn each_void(mut sparse: Vec<bool>, stride: usize, mut visit: impl FnMut(&[u32])) -> Result<()> {
    let mut void = Vec::new();
    for start in 0..sparse.len() {
        if !std::mem::take(&mut sparse[start]) {
            continue;
        }
        void.clear();
        void.try_push(start as u32)?;
        let mut next = 0;
        while let Some(cell) = void.get(next).map(|&cell| cell as usize) {
            next += 1;
            // A step off the end of a line leads from the ring to the ring, which is one void anyway.
            for beside in [cell.wrapping_sub(stride), cell.wrapping_sub(1), cell + 1, cell + stride] {
                if sparse.get_mut(beside).is_some_and(std::mem::take) {
                    void.try_push(beside as u32)?;
                }
            }
        }
        visit(&void);
    }
    Ok(())
}
