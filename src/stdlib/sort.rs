//! Sorting a slice inside one work-item, by insertion. It takes quadratic time.

use std::cmp::Ordering;

use amp_macros::library;

library! {
    fn insertion_sort<T>(elements: &mut [T], is_less: impl FnMut(&T, &T) -> bool) {
        for next in 1..elements.len() {
            let (moving, mut hole) = (elements[next], next);
            while hole > 0 && is_less(&moving, &elements[hole - 1]) {
                elements[hole] = elements[hole - 1];
                hole -= 1;
            }
            elements[hole] = moving;
        }
    }

    fn around<T>(elements: &mut [T], n: usize) -> (&mut [T], &mut T, &mut [T]) {
        let (before, rest) = elements.split_at_mut(n);
        let (own, after) = rest.split_at_mut(1);
        (before, &mut own[0], after)
    }

    impl<T> SortMethods for [T] {
        #[evidence(PartialOrd, T, T)]
        fn sort(&mut self) where T: Ord { insertion_sort(self, |a, b| *a < *b) }
        fn sort_by<F: FnMut(&T, &T) -> Ordering>(&mut self, compare: F) { insertion_sort(self, |a, b| compare(a, b).is_lt()) }
        #[evidence(PartialOrd, K, K)]
        fn sort_by_key<K: Ord, F: FnMut(&T) -> K>(&mut self, key: F) { insertion_sort(self, |a, b| key(a) < key(b)) }

        // These leave open the order of equal elements, and all devices should agree on one.
        #[host(self.sort())]
        #[evidence(PartialOrd, T, T)]
        fn sort_unstable(&mut self) where T: Ord { self.sort() }
        #[host(self.sort_by(compare))]
        fn sort_unstable_by<F: FnMut(&T, &T) -> Ordering>(&mut self, compare: F) { self.sort_by(compare) }
        #[host(self.sort_by_key(key))]
        #[evidence(PartialOrd, K, K)]
        fn sort_unstable_by_key<K: Ord, F: FnMut(&T) -> K>(&mut self, key: F) { self.sort_by_key(key) }

        #[evidence(PartialOrd, T, T)]
        fn select_nth_unstable(&mut self, n: usize) -> (&mut [T], &mut T, &mut [T]) where T: Ord {
            self.sort();
            around(self, n)
        }
        fn select_nth_unstable_by<F: FnMut(&T, &T) -> Ordering>(&mut self, n: usize, compare: F) -> (&mut [T], &mut T, &mut [T]) {
            self.sort_by(compare);
            around(self, n)
        }

        fn is_sorted(&self) -> bool where T: PartialOrd { self.is_sorted_by(|a, b| *a <= *b) }
        fn is_sorted_by<'a, F: FnMut(&'a T, &'a T) -> bool>(&'a self, is_in_order: F) -> bool where T: 'a {
            self.windows(2).all(|pair| is_in_order(&pair[0], &pair[1]))
        }
    }
}
