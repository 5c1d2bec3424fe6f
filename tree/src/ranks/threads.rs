//! Ranks that are threads of one process, so that tests need no MPI.

use std::panic::resume_unwind;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use super::{Letter, Post, Ranks};

/// To and from each rank. One that panics hangs up, and so makes those that wait for it panic too.
struct Channels {
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Post for Channels {
    fn trade(&self, letters: &[Letter], sources: &[usize]) -> Vec<Vec<u8>> {
        const GONE: &str = "another rank has ended";
        letters.iter().for_each(|(to, message)| self.to[*to].send(message.clone()).expect(GONE));
        let from = self.from.lock().expect(GONE);
        sources.iter().map(|&source| from[source].recv().expect(GONE)).collect()
    }

    fn abort(&self) -> ! {
        panic!("a rank has aborted")
    }
}

impl Ranks {
    /// Runs `work` as each of `count` ranks, on a thread of its own.
    pub fn on_threads<R: Send>(count: usize, work: impl Fn(Self) -> R + Sync) -> Vec<R> {
        let mut senders = vec![Vec::new(); count];
        let mut receivers_of_a_rank = || {
            let connect = |senders: &mut Vec<_>| {
                let (sender, receiver) = channel();
                senders.push(sender);
                receiver
            };
            Mutex::new(senders.iter_mut().map(connect).collect())
        };
        let receivers: Vec<_> = (0..count).map(|_| receivers_of_a_rank()).collect();
        let run = &|rank: usize, channels: Channels| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread");
            pool.install(|| work(Self::new(rank, count, Box::new(channels))))
        };
        std::thread::scope(|scope| {
            let start = |(rank, (to, from))| scope.spawn(move || run(rank, Channels { to, from }));
            let threads: Vec<_> =
                senders.into_iter().zip(receivers).enumerate().map(start).collect();
            let results = threads.into_iter().map(|thread| thread.join());
            results.map(|result| result.unwrap_or_else(|panic| resume_unwind(panic))).collect()
        })
    }
}
