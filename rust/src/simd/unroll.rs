//! Loops that check an index for each element, which the compiler neither vectorises nor unrolls by itself.

/// Calls `each` with the pairs of two slices, in order, until one fails.
#[inline(always)]
pub fn try_pairs<A, B, E>(left: &[A], right: &[B], mut each: impl FnMut(&A, &B) -> Result<(), E>) -> Result<(), E> {
    let len = left.len().min(right.len());
    let ((lefts, left_rest), (rights, right_rest)) = (left[..len].as_chunks::<8>(), right[..len].as_chunks::<8>());
    for (left, right) in lefts.iter().zip(rights) {
        for lane in 0..8 {
            each(&left[lane], &right[lane])?;
        }
    }
    left_rest.iter().zip(right_rest).try_for_each(|(left, right)| each(left, right))
}
