//! The only code that calls MPI.

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use stilla_solvers::{Letter, Post, Ranks};

use super::parts;
use crate::error::Error;

/// In bytes: half of what MPI can count.
const LONGEST_PART: usize = 1 << 30;

struct World;

impl Post for World {
    fn trade(&self, letters: &[Letter], sources: &[usize]) -> Vec<Vec<u8>> {
        let world = SimpleCommunicator::world();
        let process = |rank: usize| world.process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            let sends = letters.iter().flat_map(|(to, message)| {
                parts::split(message, LONGEST_PART)
                    .map(|part| process(*to).immediate_send(scope, part))
            });
            let sends: Vec<_> = sends.collect();
            let receive =
                |&source: &usize| parts::join(LONGEST_PART, || process(source).receive_vec().0);
            let received = sources.iter().map(receive).collect();
            sends.into_iter().for_each(|send| send.wait_without_status());
            received
        })
    }

    fn abort(&self) -> ! {
        SimpleCommunicator::world().abort(1)
    }
}

/// No rank leaves before all have done their `work`, since a launcher kills the rest when one fails.
pub fn join<T>(work: impl FnOnce(Result<Ranks, Error>) -> T) -> T {
    // The calls come one at a time, but from a thread of the pool.
    let joined = mpi::initialize_with_threading(Threading::Serialized);
    let Some((universe, _)) = joined.as_ref().filter(|&&(_, given)| given >= Threading::Serialized)
    else {
        return work(Err(Error::failed("this MPI library cannot be called from a second thread")));
    };
    let world = universe.world();
    if world.size() == 1 {
        return work(Err(Error::bad_input(
            "the launcher has started several ranks, but the MPI library sees only one; start them \
             with the launcher of the library that stilla was built with",
        )));
    }
    let ranks = Ranks::new(world.rank() as usize, world.size() as usize, Box::new(World));
    let outcome = work(Ok(ranks.clone()));
    ranks.all(true);
    outcome
}
