//! Servers on 127.0.0.1 for one test: rclone's, behind a proxy that counts and spoils requests.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::Workdir;

const KEY: &str = "test-key";
const SECRET: &str = "test-secret";

/// What the proxy does with a request.
#[derive(Clone, Copy)]
pub enum Fate {
    Pass,
    /// Answers 503.
    Busy,
    /// Closes the connection, and the server never hears of the request.
    Drop,
    /// The server acts on it, and half of its answer arrives.
    Cut,
    /// Never answers.
    Stall,
}

type Judge = Box<dyn FnMut(&str) -> Fate + Send>;

#[derive(Default)]
struct Traffic {
    /// The first line of each request, with the bytes in its answer.
    log: Vec<(String, usize)>,
    judge: Option<Judge>,
}

pub struct Server {
    rclone: Child,
    pub port: u16,
    traffic: Arc<Mutex<Traffic>>,
}

fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

impl Server {
    /// Serves the folder `served` of `dir` by `protocol`, `s3` or `http`. It has the bucket `pail`.
    pub fn start(dir: &Workdir, protocol: &str) -> Self {
        dir.script("mkdir -p served/pail");
        let behind = listen().1;
        let mut command = dir.program("rclone");
        command.args([
            "serve",
            protocol,
            "served",
            "--cache-dir",
            "../cache",
            "--dir-cache-time",
            // Tests change the folder behind its back. With 0, it never answers.
            "5ms",
        ]);
        command.args(["--addr", &format!("127.0.0.1:{behind}")]).env("RCLONE_CONFIG", "/dev/null");
        command.args((protocol == "s3").then(|| format!("--auth-key={KEY},{SECRET}")));
        let rclone = command.stderr(Stdio::null()).spawn().expect("rclone is on the path");
        let is_up = |_| {
            std::thread::sleep(Duration::from_millis(50));
            TcpStream::connect((Ipv4Addr::LOCALHOST, behind)).is_ok()
        };
        assert!((0..600).any(is_up), "rclone did not start");

        let ((listener, port), traffic) = (listen(), Arc::<Mutex<Traffic>>::default());
        let shared = traffic.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let traffic = shared.clone();
                std::thread::spawn(move || relay(client, behind, &traffic));
            }
        });
        Self { rclone, port, traffic }
    }

    /// Shell commands after which paqrat knows of this server, its keys and nothing else.
    pub fn environment(&self) -> String {
        format!(
            "unset ${{!AWS_*}} {{http,https,all}}_proxy {{HTTP,HTTPS,ALL}}_PROXY
            export AWS_ENDPOINT_URL=http://127.0.0.1:{} AWS_ACCESS_KEY_ID={KEY} AWS_SECRET_ACCESS_KEY={SECRET}\n",
            self.port
        )
    }

    /// From now on, `judge` is shown the first line of each request.
    pub fn spoil(&self, judge: impl FnMut(&str) -> Fate + Send + 'static) {
        self.traffic.lock().unwrap().judge = Some(Box::new(judge));
    }

    /// The requests since this was last asked.
    pub fn requests(&self) -> Vec<(String, usize)> {
        std::mem::take(&mut self.traffic.lock().unwrap().log)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.rclone.kill();
        _ = self.rclone.wait();
    }
}

/// Passes one request on, and its answer back. Then both sides close.
fn relay(mut client: TcpStream, behind: u16, traffic: &Mutex<Traffic>) -> io::Result<()> {
    let mut input = BufReader::new(client.try_clone()?);
    let head: Vec<String> =
        input.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
    let len = head
        .iter()
        .find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
    let mut body = vec![0; len.unwrap_or(0)];
    input.read_exact(&mut body)?;
    let Some(first) = head.first() else { return Ok(()) };
    let fate = traffic.lock().unwrap().judge.as_mut().map_or(Fate::Pass, |judge| judge(first));
    let mut answer = Vec::new();
    match fate {
        Fate::Busy => answer
            .extend(b"HTTP/1.1 503 Slow Down\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"),
        Fate::Drop => {}
        Fate::Stall => _ = input.read(&mut [0])?,
        Fate::Pass | Fate::Cut => {
            let mut server = TcpStream::connect((Ipv4Addr::LOCALHOST, behind))?;
            server.write_all(
                &[head.join("\r\n").as_bytes(), b"\r\nConnection: close\r\n\r\n", &body].concat(),
            )?;
            server.read_to_end(&mut answer)?;
        }
    }
    traffic.lock().unwrap().log.push((first.clone(), answer.len()));
    client.write_all(
        &answer[..if matches!(fate, Fate::Cut) { answer.len() / 2 } else { answer.len() }],
    )
}
