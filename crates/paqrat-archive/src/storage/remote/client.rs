//! Blocking calls on an object store, with limits on how long they take and how often they try.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use object_store::path::Path as Key;
use object_store::{BackoffConfig, ClientOptions, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::runtime::{Builder, Runtime};

use crate::error::{Error, IoContext, Result};
use crate::escape::escape;

/// A request gets so long for its answer, and a second more for each `SLOWEST` bytes that it moves.
const PATIENCE: Duration = Duration::from_secs(20);
const SLOWEST: usize = 32 << 10;
/// How often a request is made whose answer never comes or breaks off. Every request of ours can
/// be repeated without harm.
const TRIES: u32 = 3;

pub fn text_of(path: &std::path::Path) -> Result<&str> {
    path.to_str().ok_or_else(|| Error::usage("an address must be UTF-8"))
}

/// For refused connections and the statuses that mean "later", which the library retries itself.
pub fn retries() -> RetryConfig {
    let backoff = BackoffConfig { max_backoff: Duration::from_secs(4), ..BackoffConfig::default() };
    RetryConfig { backoff, max_retries: 8, retry_timeout: Duration::from_secs(15) }
}

/// Its one timeout cannot suit both a listing and a large file, so [`Client::run`] sets the time.
pub fn options() -> ClientOptions {
    // A program that has chosen its own provider keeps it.
    #[allow(
        deprecated,
        reason = "it lacks post-quantum key exchange, but the other needs a large C library"
    )]
    let provider = rustls::crypto::ring::default_provider();
    _ = provider.install_default();
    ClientOptions::new().with_timeout_disabled()
}

pub struct Client {
    pub store: Arc<dyn ObjectStore>,
    /// `None` only while it is dropped.
    runtime: Option<Runtime>,
}

impl Client {
    pub fn new(store: object_store::Result<impl ObjectStore>) -> Result<Self> {
        let store = Arc::new(store.map_err(|cause| failure("connect", &cause))?);
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
        Ok(Self { store, runtime: Some(runtime.doing("start a thread")?) })
    }

    /// Makes the `request`, which moves about `len` bytes. `action` follows the word "cannot".
    pub fn run<T, F>(
        &self,
        action: &str,
        len: usize,
        request: impl Fn(Arc<dyn ObjectStore>) -> F,
    ) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let runtime = self.runtime.as_ref().ok_or_else(Error::cancelled)?;
        let patience = PATIENCE + Duration::from_secs((len / SLOWEST) as u64);
        let mut last = Error::cancelled();
        for _ in 0..TRIES {
            // Waiting on a channel works on any thread, also inside a caller's own runtime.
            let (answer, answered) = std::sync::mpsc::channel();
            let future = request(self.store.clone());
            let task = runtime.spawn(async move { _ = answer.send(future.await) });
            last = match answered.recv_timeout(patience) {
                Ok(Ok(value)) => return Ok(value),
                Ok(Err(cause)) if is_broken_off(&cause) => failure(action, &cause),
                Ok(Err(cause)) => return Err(failure(action, &cause)),
                Err(_) => Error::io(
                    action,
                    io::Error::new(io::ErrorKind::TimedOut, "the server does not answer"),
                ),
            };
            task.abort();
        }
        Err(last)
    }

    /// Fills `buffer` from `offset` of the object at `key`.
    pub fn read_at(&self, key: &Key, buffer: &mut [u8], offset: u64) -> Result<()> {
        let range = offset..offset + buffer.len() as u64;
        let bytes = self.run("read", buffer.len(), |store| {
            let (key, range) = (key.clone(), range.clone());
            async move { store.get_range(&key, range).await }
        })?;
        if bytes.len() != buffer.len() {
            return Err(Error::io(
                "read",
                io::Error::other("the server sent another range than was asked for"),
            ));
        }
        buffer.copy_from_slice(&bytes);
        Ok(())
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

fn causes(error: &object_store::Error) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source())
}

/// Whether a connection was made, and then lost.
fn is_broken_off(error: &object_store::Error) -> bool {
    use object_store::client::{HttpError, HttpErrorKind::Connect};
    causes(error)
        .filter_map(|cause| cause.downcast_ref::<HttpError>())
        .any(|it| it.kind() != Connect)
}

/// One line that names the cause. The library's own message has the whole request and answer.
fn failure(action: &str, error: &object_store::Error) -> Error {
    use object_store::Error::{NotFound, NotSupported, PermissionDenied, Unauthenticated};
    let text = error.to_string();
    // S3 explains itself in XML.
    let element = |name: &str| Some(text.split_once(&format!("<{name}>"))?.1.split_once('<')?.0);
    let status = text.split_once("status code: ").and_then(|it| it.1.split(':').next());
    let innermost = causes(error).last().map(ToString::to_string).unwrap_or_default();
    let said = match (element("Code"), element("Message"), status) {
        (Some(code), Some(message), _) => format!("{message} ({code})"),
        (Some(code), ..) | (_, _, Some(code)) => format!("the server answers {code}"),
        _ => innermost,
    };
    let (kind, said) = match error {
        NotFound { .. } => (io::ErrorKind::NotFound, said),
        NotSupported { .. } => (
            io::ErrorKind::Unsupported,
            "the server does not serve ranges; download the file".into(),
        ),
        PermissionDenied { .. } | Unauthenticated { .. } => {
            (io::ErrorKind::Other, format!("access is denied: {said}"))
        }
        _ => (io::ErrorKind::Other, said),
    };
    Error::io(
        action,
        io::Error::new(kind, escape(said.chars().take(300).collect::<String>().as_bytes())),
    )
}
