//! Turns an address as a person writes it into a URL.

use std::net::Ipv4Addr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_encode, utf8_percent_encode};

const NOT_IN_A_PATH: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');
const PAGE_ENDINGS: [&str; 5] = [".html", ".htm", ".xhtml", ".svg", ".pdf"];

/// An `http`, `https` or `file` URL.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address(String);

/// The host and port at the start of `text`, without a user's name and password.
fn authority(text: &str) -> &str {
    let authority = text.split(['/', '?', '#']).next().unwrap_or_default();
    authority.rsplit('@').next().unwrap_or_default()
}

fn of_file(path: &Path) -> Result<Address> {
    let mut file = path
        .canonicalize()
        .with_context(|| format!("cannot open {path:?}"))?;
    if file.is_dir() {
        file.push("index.html");
        ensure!(file.exists(), "the folder {path:?} has no index.html");
    }
    Ok(Address(format!(
        "file://{}",
        percent_encode(file.as_os_str().as_bytes(), NOT_IN_A_PATH)
    )))
}

impl Address {
    /// Takes a URL, an address without a scheme, or the path of a file or a folder.
    pub fn parse(typed: &str) -> Result<Self> {
        let text = typed.trim();
        ensure!(!text.is_empty(), "the address is empty");
        let scheme = text
            .split_once("://")
            .filter(|it| it.0.chars().all(|c| c.is_ascii_alphanumeric()));
        let (scheme, rest) = match scheme {
            Some((scheme, rest)) => (scheme.to_ascii_lowercase(), rest),
            None if Path::new(typed).exists() => return of_file(typed.as_ref()),
            None if text.starts_with(['/', '.', '~'])
                || PAGE_ENDINGS.iter().any(|it| authority(text).ends_with(it)) =>
            {
                return of_file(text.as_ref());
            }
            None => {
                let (host, port) = authority(text)
                    .rsplit_once(':')
                    .unwrap_or((authority(text), "443"));
                ensure!(
                    host.starts_with('[') || port.parse::<u16>().is_ok(),
                    "{text:?} is neither a web address nor a file"
                );
                // Machines on a local network seldom have a certificate.
                let is_local = !host.contains('.')
                    || host.ends_with(".local")
                    || host.parse::<Ipv4Addr>().is_ok();
                let is_plain = is_local && !authority(text).ends_with(":443") || port != "443";
                (if is_plain { "http" } else { "https" }.into(), text)
            }
        };
        match (scheme.as_str(), authority(rest)) {
            ("file", _) => {}
            ("http" | "https", host) if !host.is_empty() && !host.contains(char::is_whitespace) => {
            }
            ("http" | "https", _) => bail!("{text:?} names no host"),
            _ => bail!("{scheme}:// cannot be shown; give an http, https or file address"),
        }
        let encode = |c: char| match c.is_control() {
            true => utf8_percent_encode(c.encode_utf8(&mut [0; 4]), CONTROLS).to_string(),
            false => c.into(),
        };
        Ok(Self(format!(
            "{scheme}://{}",
            String::from_iter(rest.chars().map(encode))
        )))
    }

    /// The URL.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The path of a `file` URL.
    pub fn path(&self) -> Option<std::borrow::Cow<'_, str>> {
        Some(
            percent_encoding::percent_decode_str(self.0.strip_prefix("file://")?)
                .decode_utf8_lossy(),
        )
    }

    /// For a file, the URL of its folder. The page may use the files there, and no others.
    pub(crate) fn folder(&self) -> Option<&str> {
        let url = self
            .0
            .split(['?', '#'])
            .next()
            .filter(|it| it.starts_with("file://"))?;
        match url.rsplit_once('/')?.0 {
            "file://" => Some(url),
            folder => Some(&url[..=folder.len()]),
        }
    }
}

/// `url` without its password, query and fragment, any of which may be a secret.
pub(crate) fn public_part(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let rest = rest.split(['?', '#']).next().unwrap_or_default();
    format!(
        "{scheme}://{}{}",
        authority(rest),
        rest.find('/').map_or("", |at| &rest[at..])
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_means_what_its_writer_meant() {
        for (typed, url) in [
            ("example.org", "https://example.org"),
            (
                " www.example.org/a.html?b=http://c\r\n",
                "https://www.example.org/a.html?b=http://c",
            ),
            ("HTTP://Example.org/a\nb", "http://Example.org/a%0Ab"),
            ("localhost:3000", "http://localhost:3000"),
            ("192.168.1.5/sign", "http://192.168.1.5/sign"),
            ("[::1]:8080", "http://[::1]:8080"),
            ("kiosk.local", "http://kiosk.local"),
            ("intranet:443", "https://intranet:443"),
        ] {
            assert_eq!(Address::parse(typed).unwrap().as_str(), url);
        }
        for (typed, cause) in [
            ("", "empty"),
            ("https://", "no host"),
            ("ftp://a", "ftp:// cannot"),
            ("javascript:alert(1)", "neither"),
            ("missing.html", "cannot open"),
            ("/missing/page", "cannot open"),
        ] {
            assert!(
                Address::parse(typed)
                    .unwrap_err()
                    .to_string()
                    .contains(cause),
                "{typed}"
            );
        }
    }

    #[test]
    fn a_folder_gives_its_index_and_opens_nothing_above_it() {
        let folder = tempfile::tempdir().unwrap();
        let site = folder.path().join("a #1?");
        std::fs::create_dir(&site).unwrap();
        std::fs::write(site.join("index.html"), "").unwrap();
        let address = Address::parse(site.to_str().unwrap()).unwrap();
        assert!(address.as_str().ends_with("/a%20%231%3F/index.html"));
        assert!(address.folder().unwrap().ends_with("/a%20%231%3F/"));
        assert_eq!(
            Address::parse("file:///page.html").unwrap().folder(),
            Some("file:///page.html")
        );
    }

    #[test]
    fn secrets_are_left_out() {
        assert_eq!(
            public_part("https://me:secret@example.org:8/a@b?token=1#c"),
            "https://example.org:8/a@b"
        );
    }
}
