//! Threads whose failures, panics included, come back as errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use crate::context::Context;
use crate::error::{Error, ErrorKind, IoContext, Result};

/// Locks `mutex` even after a panic elsewhere, which its [`WorkerPool`] has already recorded.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Threads that stop together at the first failure, which is the one reported.
pub struct WorkerPool<'a> {
    pub context: &'a Context<'a>,
    failed: AtomicBool,
    failure: Mutex<Option<Error>>,
}

impl<'a> WorkerPool<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self { context, failed: false.into(), failure: None.into() }
    }

    /// Fails once the work is cancelled or another thread has failed.
    pub fn check(&self) -> Result<()> {
        if self.failed.load(Relaxed) {
            return Err(Error::cancelled());
        }
        self.context.check_cancelled()
    }

    /// Runs `work` on this thread, and records its failure.
    pub fn run(&self, work: impl FnOnce() -> Result<()>) {
        let panicked = |_| Err(Error::new(ErrorKind::Internal, "a worker failed; this is a bug"));
        if let Err(error) = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked) {
            // A thread that only gave up because of another may get here first.
            let mut failure = lock(&self.failure);
            if failure.as_ref().is_none_or(|first| first.kind() == ErrorKind::Cancelled) {
                *failure = Some(error);
            }
            self.failed.store(true, Relaxed);
        }
    }

    pub fn spawn<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> Result<()> + Send + 'scope,
    ) -> Result<()> {
        let thread = thread::Builder::new().spawn_scoped(scope, || self.run(work));
        thread.map(drop).doing("start a thread")
    }

    /// Calls `work` on each of `tasks`, in order, on up to `threads` threads.
    pub fn for_each<T: Sync>(
        &self,
        threads: usize,
        tasks: &[T],
        work: impl Fn(&T) -> Result<()> + Sync,
    ) -> Result<()> {
        let next = AtomicUsize::new(0);
        let take_tasks = || {
            while let Some(task) = tasks.get(next.fetch_add(1, Relaxed)) {
                self.check()?;
                work(task)?;
            }
            Ok(())
        };
        thread::scope(|scope| {
            self.run(|| {
                (1..threads.min(tasks.len())).try_for_each(|_| self.spawn(scope, take_tasks))?;
                take_tasks()
            });
        });
        self.outcome()
    }

    /// The first failure. Ask when all threads have ended.
    pub fn outcome(&self) -> Result<()> {
        lock(&self.failure).take().map_or(Ok(()), Err)
    }
}
