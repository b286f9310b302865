//! Sorting and storing millions of terms quickly.

/// Reorders the items by rising `bucket`, each below `buckets`, and keeps the order of equals.
pub(super) fn counting_sort<T: Copy>(items: &mut [T], buckets: usize, bucket: impl Fn(&T) -> usize) {
    let mut places = vec![0_u32; buckets];
    items.iter().for_each(|item| places[bucket(item)] += 1);
    places.iter_mut().fold(0, |start, place| start + std::mem::replace(place, start));
    for item in Vec::from(&*items) {
        let place = &mut places[bucket(&item)];
        items[*place as usize] = item;
        *place += 1;
    }
}

/// Makes room for `more` items. Large arrays ask for large pages, since filling small ones spends a third of a big
/// reformulation's time in page faults.
#[inline]
pub(crate) fn reserve<T: Copy>(items: &mut Vec<T>, more: usize) {
    if items.len() + more > items.capacity() {
        grow(items, more);
    }
}

#[cold]
fn grow<T: Copy>(items: &mut Vec<T>, more: usize) {
    // Below one large page, rounding up to it wastes more memory than the faults cost time.
    const LARGE: usize = 2 << 20;
    const AMPLE: usize = 16 * LARGE;
    let needed = items.len() + more;
    if !cfg!(target_os = "linux") {
        return items.reserve(more);
    }
    if needed * size_of::<T>() < LARGE {
        let doubled = (2 * items.capacity()).min(LARGE / size_of::<T>());
        return items.reserve_exact(needed.max(doubled) - items.len());
    }
    if items.capacity() * size_of::<T>() >= AMPLE / 2 {
        items.reserve(more);
        return ask_for_large_pages(items);
    }
    // Only the pages that are touched take memory, so ample room is free and saves moving again.
    let mut roomy = Vec::with_capacity(needed.max(AMPLE / size_of::<T>() + 1));
    ask_for_large_pages(&mut roomy);
    roomy.extend_from_slice(items);
    *items = roomy;
}

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"), not(miri))))]
fn ask_for_large_pages<T>(_: &mut Vec<T>) {}

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
#[allow(unsafe_code)]
fn ask_for_large_pages<T>(items: &mut Vec<T>) {
    unsafe extern "C" {
        fn madvise(start: *mut u8, bytes: usize, advice: i32) -> i32;
    }
    const MADV_HUGEPAGE: i32 = 14;
    let start = items.as_mut_ptr().cast::<u8>();
    let before = start.addr() % 4096;
    // SAFETY: this advice changes how pages are backed, never their contents or who may use them, and the pages are
    // those that the vector lies in. A refusal is harmless.
    unsafe { madvise(start.wrapping_sub(before), before + items.capacity() * size_of::<T>(), MADV_HUGEPAGE) };
}
