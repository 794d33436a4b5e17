//! What one thread's tiles leave for the rest of the network: each step's events and recorded values.

use super::population::Recipe;

#[derive(Default)]
pub struct Log {
    steps: usize,
    fired: Vec<Vec<u32>>,
    /// A neuron and a value for each of the observer's columns in turn.
    seen: Vec<Vec<(u32, f64)>>,
}

impl Log {
    pub fn clear(&mut self, recipe: &Recipe, steps: usize) {
        fn clear<T>(lists: &mut Vec<Vec<T>>, count: usize) {
            lists.resize_with(count.max(lists.len()), Vec::new);
            lists.iter_mut().filter(|list| !list.is_empty()).for_each(Vec::clear);
        }
        self.steps = steps;
        clear(&mut self.fired, recipe.events.len() * steps);
        clear(&mut self.seen, recipe.observers.len() * steps);
    }

    pub fn fired(&mut self, event: usize, step: usize) -> &mut Vec<u32> {
        &mut self.fired[event * self.steps + step]
    }

    pub fn seen(&mut self, observer: usize, step: usize) -> &mut Vec<(u32, f64)> {
        &mut self.seen[observer * self.steps + step]
    }
}
