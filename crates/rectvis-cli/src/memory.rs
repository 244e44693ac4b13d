//! Allocations that grow with the input. Each fails with an error where the usual one would abort.

use crate::failure::Result;

pub fn collect<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let (items, mut vector) = (items.into_iter(), Vec::new());
    vector.try_reserve_exact(items.size_hint().0)?;
    for item in items {
        push(&mut vector, item)?;
    }
    Ok(vector)
}

#[inline]
pub fn push<T>(vector: &mut Vec<T>, item: T) -> Result<()> {
    vector.try_reserve(1)?;
    vector.push(item);
    Ok(())
}

/// Whether the system would give so many bytes now.
pub fn is_available(bytes: usize) -> bool {
    let mut room = Vec::<u8>::new();
    // The compiler may otherwise leave out an allocation that nothing uses.
    std::hint::black_box(&mut room).try_reserve_exact(bytes).is_ok() && std::hint::black_box(room).capacity() >= bytes
}

pub fn string(text: &str) -> Result<String> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len())?;
    copy.push_str(text);
    Ok(copy)
}

/// Grows by a quarter at a time, so that a table that fits under a memory limit is not refused for its spare room.
#[inline]
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    if vector.capacity() - vector.len() < more {
        vector.try_reserve_exact(more.max(vector.len() / 4))?;
    }
    Ok(())
}

/// These rows of a matrix whose rows have `width` items.
pub fn select<T: Copy>(matrix: &[T], width: usize, rows: &[usize]) -> Result<Vec<T>> {
    collect((0..rows.len() * width).map(|index| matrix[rows[index / width] * width + index % width]))
}
