//! Holds the heap, with all its sharing, to a model in which everything is a copy.

use fastrand::Rng;
use lockstep_bytecode::tag;

use super::*;

/// A heap and its roots, each with what the model says that it is.
struct Trial<T> {
    heap: Heap,
    roots: Vec<(Value, T)>,
    rng: Rng,
}

impl<T: Clone> Trial<T> {
    fn new(seed: u64, first: impl FnOnce(&mut Heap) -> (Value, T)) -> Self {
        let (mut heap, mut rng) = (Heap::default(), Rng::with_seed(seed));
        heap.set_limit(if rng.bool() { 1 << 19 } else { 1 << 30 });
        Trial { roots: vec![first(&mut heap)], heap, rng }
    }

    /// Mostly the latest.
    fn choose(&mut self) -> usize {
        if self.rng.u8(..4) > 0 { self.roots.len() - 1 } else { self.rng.usize(..self.roots.len()) }
    }

    fn keep(&mut self, value: Value, model: T) {
        if self.roots.len() > 5 {
            self.roots.remove(self.rng.usize(..self.roots.len()));
        }
        self.roots.push((value, model));
    }

    /// Does for an operation what the reference would, and now and then collects for no reason.
    fn complete<R>(&mut self, operation: impl Fn(&mut Heap) -> Result<R, Fault>) -> R {
        let cells: Vec<_> = self.roots.iter().flat_map(|(value, _)| value.cells()).collect();
        let mut cause = (self.rng.u8(..40) == 0).then_some(Cause::Collect(0));
        loop {
            cause = match cause {
                Some(Cause::Collect(bytes)) => {
                    assert!(self.heap.collect(&[&cells], 0, bytes));
                    None
                }
                Some(Cause::Revive(array)) => self.heap.revive(array).err().map(|fault| *fault.0),
                Some(other) => panic!("{other:?}"),
                None => match operation(&mut self.heap) {
                    Ok(result) => return result,
                    Err(fault) => Some(*fault.0),
                },
            }
        }
    }
}

#[test]
fn arrays_keep_their_items_however_they_share_them() {
    let mut stale = 0;
    for seed in 0..60 {
        let length = 1 + 5 * seed as usize;
        let mut trial = Trial::new(seed, |heap| {
            (Value::array(heap.repeat(Value::NULL, length).unwrap()), vec![Value::NULL; length])
        });
        for step in 0..300 {
            let (at, item) = (trial.choose(), Value::int(step));
            let (Value { payload, .. }, model) = trial.roots[at].clone();
            match trial.rng.u8(..16) {
                0 if model.len() > 1 => {
                    let rest = trial.complete(|heap| heap.rest(payload)).unwrap();
                    trial.keep(Value::array(rest), model[1..].into());
                }
                ..8 => {
                    let pushed = trial.complete(|heap| heap.push(payload, item));
                    trial.keep(Value::array(pushed), [&model[..], &[item]].concat());
                }
                _ => {
                    let index = trial.rng.usize(..model.len());
                    trial.complete(|heap| heap.set_item(payload, index as u64, item));
                    trial.roots[at].1[index] = item;
                }
            }
            for (array, model) in &trial.roots {
                assert_eq!(trial.heap.contents(array.payload), &model[..], "seed {seed}, step {step}");
                stale += usize::from(trial.heap.length(array.payload).is_none());
            }
        }
    }
    assert!(stale > 1000, "{stale}");
}

#[test]
fn strings_keep_their_text_however_they_share_it() {
    for seed in 0..40 {
        let mut trial = Trial::new(seed, |heap| (heap.new_string(b"start").unwrap(), b"start".to_vec()));
        for step in 0..300 {
            let (at, text) = (trial.choose(), format!("{step} ").into_bytes());
            let mut parts = [trial.roots[at].clone(), (trial.heap.new_string(&text).unwrap(), text)];
            trial.rng.shuffle(&mut parts);
            let joined = trial.complete(|heap| heap.concatenate(parts[0].0.payload, parts[1].0.payload));
            let whole = [&parts[0].1[..], &parts[1].1].concat();
            trial.keep(Value::string(joined), whole.clone());
            if trial.rng.u8(..16) == 0 {
                let (separator, at) = (trial.heap.new_string(b"7").unwrap().payload, trial.rng.usize(..));
                let array = trial.complete(|heap| heap.split(joined, separator));
                let (pieces, models) =
                    (trial.heap.contents(array), whole.split(|&byte| byte == b'7').collect::<Vec<_>>());
                assert_eq!(pieces.len(), models.len());
                let piece = pieces[at % models.len()];
                trial.keep(piece, models[at % models.len()].into());
            }
            assert!(
                trial.roots.iter().all(|(string, model)| *trial.heap.text(string.payload) == **model),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_name_that_is_made_again_is_the_same_string_while_that_lives() {
    let mut heap = Heap::default();
    let [first, second] = [(); 2].map(|()| heap.new_string(b"identifier").unwrap());
    assert_eq!(first, second);
    assert!(heap.collect(&[], 0, 0));
    let [other, third] = [b"other name", b"identifier"].map(|text| heap.new_string(text).unwrap());
    assert_eq!([&*heap.text(other.payload), &*heap.text(third.payload)], [b"other name", b"identifier"]);
}

#[test]
fn splitting_counts_only_the_parts_that_are_long() {
    let mut heap = Heap::default();
    let [text, comma] = [&("ab,".repeat(1000) + "the one long part"), ","]
        .map(|text| heap.new_string(text.as_bytes()).unwrap().payload);
    let before = heap.used();
    heap.split(text, comma).unwrap();
    assert_eq!(heap.used() - before, Heap::array_size(1001) + strings::OVERHEAD);
}

#[test]
fn hashes_keep_their_order_as_keys_come_and_go() {
    for seed in 0..40 {
        let mut trial = Trial::new(seed, |heap| {
            (Value { payload: heap.new_hash(&[]).unwrap(), tag: tag::HASH }, Vec::new())
        });
        let (hash, spacing) = (trial.roots[0].0.payload, [1, -3, 8, 1 << 40][seed as usize % 4]);
        for step in 0..600 {
            let (key, value) =
                (Value::int(spacing * trial.rng.i64(0..4 + 3 * seed as i64)), Value::int(step));
            let found = trial.roots[0].1.iter().position(|entry: &[Value; 2]| entry[0] == key);
            if trial.rng.u8(..8) < [1, 7][step as usize / 150 % 2] {
                assert_eq!(trial.heap.delete(hash, key), found.map(|at| trial.roots[0].1.remove(at)[1]));
            } else {
                trial.complete(|heap| heap.insert(hash, key, value));
                match found {
                    Some(at) => trial.roots[0].1[at][1] = value,
                    None => trial.roots[0].1.push([key, value]),
                }
            }
            let (heap, model) = (&trial.heap, &trial.roots[0].1);
            assert_eq!((&heap.pairs(hash).collect::<Vec<_>>(), heap.count(hash)), (model, model.len()));
            assert!(model.iter().all(|&[key, value]| heap.lookup(hash, key) == Some(value)));
        }
    }
}

#[test]
fn two_heaps_hash_a_key_differently() {
    let hashes = [(); 2].map(|()| Heap::default().strings.hash(Value::int(1)));
    assert_ne!(hashes[0], hashes[1]);
}
