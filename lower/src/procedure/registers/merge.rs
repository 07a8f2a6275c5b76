//! Chooses what the registers hold at the start of a block. Each way into it is later brought into line with that.

use super::cache::{Cache, FLOATS, members};
use super::walk::Allocator;
use crate::procedure::body::BlockId;

/// A variable that some ways lack is loaded on those only if it is at least this urgent.
const WORTH_LOADING: u8 = 48;
/// The registers of each class that the top of a loop leaves for temporaries.
const ELBOW_ROOM: u32 = 1;

impl Allocator<'_> {
    /// `arrivals` are the earlier blocks that lead to it, each with about how much a move on that edge would cost.
    pub fn state_at(&mut self, block: BlockId, arrivals: &[(BlockId, f32)]) -> Cache {
        let (live, urgency) = (self.liveness.live_in[block], self.outlook.before(block));
        let end = |source: BlockId| &self.out.states[source][1];
        let likeliest = arrivals.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let mut cache = likeliest.map_or(Cache::EMPTY, |&(source, _)| *end(source));
        for register in members(cache.used) {
            let variable = cache.variable(register);
            let places = arrivals
                .iter()
                .map(|&(source, _)| end(source).find(variable).map(|at| end(source).is_dirty(at)));
            let (is_everywhere, is_dirty) = places.fold((true, false), |(all, any), place| {
                (all && place.is_some(), any || place == Some(true))
            });
            match self.liveness.bit(variable).filter(|bit| live >> bit & 1 == 1) {
                Some(bit) if is_everywhere || urgency[usize::from(bit)] >= WORTH_LOADING => {
                    cache.hold(register, variable, is_dirty)
                }
                _ => cache.release(register),
            }
        }
        if self.body.blocks[block].latch.is_some() {
            [0, FLOATS].into_iter().for_each(|class| self.suit_loop(block, class, &mut cache));
        }
        cache
    }

    /// Gives the registers of a class to the variables that a loop needs soonest. Others stay only if there is room to spare.
    fn suit_loop(&mut self, block: BlockId, class: u8, cache: &mut Cache) {
        let (activity, urgency) = (self.outlook.activity[block], self.outlook.before(block));
        let (offered, liveness) = (self.offered & (0xFFFF << class), self.liveness);
        let room = (offered.count_ones() - ELBOW_ROOM) as usize;
        let is_of_class =
            |&bit: &usize| self.variables[liveness.tracked[bit] as usize].is_float == (class == FLOATS);
        let among =
            |cells: u128| (0..urgency.len()).filter(move |bit| cells >> bit & 1 == 1).filter(is_of_class);

        let least = if activity.calls { WORTH_LOADING } else { 1 };
        let mut wanted: Vec<_> =
            among(activity.reads & liveness.live_in[block]).filter(|&bit| urgency[bit] >= least).collect();
        wanted.sort_by_key(|&bit| std::cmp::Reverse(urgency[bit]));
        wanted.truncate(room);
        let wanted: Vec<_> = wanted.into_iter().map(|bit| liveness.tracked[bit]).collect();

        let busy = among(activity.reads | activity.writes).count() + 1;
        let mut spare = if activity.calls { 0 } else { room.saturating_sub(busy) };
        for register in members(cache.used & offered) {
            if !wanted.contains(&cache.variable(register)) {
                spare.checked_sub(1).map_or_else(|| cache.release(register), |fewer| spare = fewer);
            }
        }
        for &variable in &wanted {
            let held = cache.find(variable);
            let free = offered & !cache.used;
            let hint = self.variables[variable as usize].hint.filter(|hint| free >> hint & 1 == 1);
            let Some(register) = held.or(hint).or_else(|| members(free).next()) else { continue };
            // What the loop only reads is stored once before it, and not at each of its calls.
            let stays_dirty = held.is_some_and(|held| cache.is_dirty(held)) && !activity.calls;
            cache.hold(register, variable, stays_dirty || activity.writes & liveness.set_of(variable) != 0);
            self.variables[variable as usize].hint = Some(register);
        }
    }
}
