//! Large buffers.

use bytemuck::Zeroable;

/// A vector of zeros, on huge pages if it is large and the system has them.
///
/// Small pages cost a fault for each 4 kB, and a miss in the address cache for each scattered access.
pub(crate) fn zeros<T: Zeroable + Clone>(len: usize) -> Vec<T> {
    let mut zeros = bytemuck::zeroed_vec(len);
    advise(&mut zeros);
    zeros
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise<T>(buffer: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = buffer.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE_PAGE);
    let bytes = size_of_val(buffer).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if bytes >= 2 * HUGE_PAGE {
        // SAFETY: the range lies inside `buffer`, and this advice changes neither its contents nor its protection. If it
        // fails, the pages stay small. With it, ten million rows take about a quarter less time.
        unsafe { libc::madvise(start.wrapping_add(skip).cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise<T>(_: &mut [T]) {}
