//! A web server on the loopback interface, with the form of apps/form.html.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone)]
pub struct Site {
    pub port: u16,
    /// The HTTP status of every answer.
    pub status: Arc<AtomicU16>,
    said: Arc<Mutex<Vec<String>>>,
}

impl Site {
    /// Serves on `port`, or on any port for 0.
    pub fn start(port: u16, status: u16) -> Self {
        let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
        let site = Self {
            port: listener.local_addr().unwrap().port(),
            status: Arc::new(status.into()),
            said: Arc::default(),
        };
        let server = site.clone();
        thread::spawn(move || {
            for visitor in listener.incoming().flatten() {
                let server = server.clone();
                thread::spawn(move || server.answer(&visitor));
            }
        });
        site
    }

    fn answer(&self, mut visitor: &TcpStream) -> Option<()> {
        let request = Vec::from_iter(
            BufReader::new(visitor)
                .lines()
                .map_while(Result::ok)
                .take_while(|it| !it.is_empty()),
        );
        if let Some(text) = request.first()?.split(' ').nth(1)?.strip_prefix("/say/") {
            let text = [("%20", " "), ("%5B", "["), ("%5D", "]")]
                .iter()
                .fold(text.to_owned(), |it, (a, b)| it.replace(a, b));
            self.said.lock().unwrap().push(text);
        }
        let (status, page) = (self.status.load(Relaxed), include_str!("../apps/form.html"));
        write!(
            visitor,
            "HTTP/1.0 {status} Status\r\nContent-Type: text/html\r\n\r\n{page}"
        )
        .ok()
    }

    /// Takes the oldest of the page's reports that starts with `start`.
    pub fn take(&self, start: &str) -> Option<String> {
        let mut said = self.said.lock().unwrap();
        let index = said.iter().position(|it| it.starts_with(start))?;
        Some(said.remove(index))
    }

    #[track_caller]
    pub fn wait_for(&self, start: &str) -> String {
        vkms_ci::wait_for(&format!("the page to say {start:?}"), || self.take(start))
    }
}
