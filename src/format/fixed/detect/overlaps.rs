//! Finds the columns that share bytes with others, as those under a REDEFINES do. Their bytes may
//! be another column's value, and so are weak evidence of anything.

use std::ops::Range;

/// For each of `ranges`, whether it overlaps another.
pub fn find(ranges: &[Range<usize>]) -> Vec<bool> {
    let mut order: Vec<_> = (0..ranges.len()).collect();
    order.sort_by_key(|&index| ranges[index].start);
    let mut overlaps = vec![false; ranges.len()];
    let mut reached = 0;
    for (position, &index) in order.iter().enumerate() {
        let range = &ranges[index];
        let next = order.get(position + 1).map(|&next| ranges[next].start);
        overlaps[index] = range.start < reached || next.is_some_and(|start| start < range.end);
        reached = reached.max(range.end);
    }
    overlaps
}

#[test]
fn a_range_overlaps_those_that_it_shares_a_byte_with() {
    let found = find(&[0..2, 5..6, 2..8, 3..4, 8..9]);
    assert_eq!(found, [false, true, true, true, false]);
}
